//! The measurements of one exponential, as the columns of a real least-squares problem.

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{largest, weigh};
use crate::memory;
use crate::model::grid::Grid;
use crate::model::squares::Squares;
use crate::scalar::{Field, doubles_mut};
use num_complex::Complex64;
use std::ops::Range;

pub(crate) struct Design<'a, T> {
    pub(crate) f: &'a Squares<'a, T>,
    pub(crate) grid: Grid,
    pub(super) groups: Vec<Group<T>>,
    /// The real numbers that were measured.
    pub(crate) count: usize,
    /// The size that an amplitude is expected to have.
    pub(super) peak: f64,
}

/// Measurements that depend on the amplitudes of these channels alone.
pub(super) struct Group<T> {
    pub(super) channels: Range<usize>,
    /// The row and column of each, if they are sampled entries.
    cells: Vec<[usize; 2]>,
    /// √w, and √w·b.
    roots: Vec<f64>,
    pub(super) target: Vec<T>,
}

impl<'a, T: Field> Design<'a, T> {
    pub(crate) fn new(f: &'a Squares<'a, T>, grid: Grid) -> Result<Self> {
        let group = |channels, cells, weights: Vec<f64>, mut target: Vec<T>| {
            let roots = memory::collect(weights.iter().map(|weight| weight.sqrt()))?;
            weigh(Some(&roots), &mut target);
            Ok(Group { channels, cells, roots, target })
        };
        let (mut groups, rows) = (memory::with_capacity(grid.channels)?, grid.size[0]);
        let peak = if let Some(pooled) = &f.pooled {
            for channel in 0..grid.channels {
                let mut seen =
                    memory::collect(channel * grid.samples()..(channel + 1) * grid.samples())?;
                seen.retain(|&cell| pooled.weights[cell] > 0.0);
                groups.push(group(
                    channel..channel + 1,
                    memory::collect(seen.iter().map(|cell| [cell % rows, cell / rows]))?,
                    memory::collect(seen.iter().map(|&cell| pooled.weights[cell]))?,
                    memory::collect(seen.iter().map(|&cell| pooled.means[cell]))?,
                )?);
            }
            largest(&pooled.means)
        } else {
            let (weights, b) = (memory::copy(&f.weights)?, memory::copy(f.b)?);
            groups.push(group(0..grid.channels, Vec::new(), weights, b)?);
            largest(&f.back_projection()?).max((f.energy / f.gain / f.map.op.cells() as f64).sqrt())
        };
        Ok(Self { f, grid, groups, count: f.count() * T::PARTS, peak })
    }

    /// Writes √W·A(direction·u·vᵀ) for each direction, one after another. A real X is the real part.
    pub(super) fn columns(
        &self,
        group: &Group<T>,
        (u, v): (impl Fn(usize) -> Complex64, impl Fn(usize) -> Complex64),
        directions: &[Complex64],
        out: &mut [f64],
    ) -> Result<()> {
        let image = match self.f.pooled {
            Some(_) => memory::collect(group.cells.iter().map(|&[i, j]| u(i) * v(j)))?,
            None => self.measure(&u, &v)?,
        };
        let columns = bytemuck::cast_slice_mut::<f64, T>(out).chunks_mut(image.len().max(1));
        for (column, direction) in columns.zip(directions) {
            let terms = column.iter_mut().zip(&image).zip(&group.roots);
            terms.for_each(|((out, z), root)| *out = (z * direction * root).cast());
        }
        Ok(())
    }

    /// A(u·vᵀ). A real operator takes the real and the imaginary part in turn.
    fn measure(
        &self,
        u: &dyn Fn(usize) -> Complex64,
        v: &dyn Fn(usize) -> Complex64,
    ) -> Result<Vec<Complex64>> {
        let ([rows, cols], turns) = (self.f.shape(), [Complex64::ONE, Complex64::I]);
        let turns = &turns[..2 / T::PARTS];
        let mut x = Factors::<T>::zeros(rows, cols, turns.len())?;
        let mut image = memory::zeros::<Complex64>(self.f.b.len())?;
        x.right.fill(|j, a| (v(j).conj() * turns[a].conj()).cast());
        for turn in turns {
            x.left.fill(|i, a| (u(i) * turn.conj() * turns[a].conj()).cast());
            let part = self.f.map.apply_factors(&x)?;
            image.iter_mut().zip(part).for_each(|(z, part)| *z += turn * part.cast::<Complex64>());
        }
        Ok(image)
    }

    /// A*·√W·r, for the residuals of the groups.
    pub(super) fn back_project<'r>(
        &self,
        residuals: impl Iterator<Item = &'r [f64]>,
    ) -> Result<Vec<T>> {
        let mut x = memory::zeros(self.f.map.op.cells())?;
        for (group, residual) in self.groups.iter().zip(residuals) {
            let mut weighted = memory::zeros::<T>(group.roots.len())?;
            doubles_mut(&mut weighted).copy_from_slice(residual);
            weigh(Some(&group.roots), &mut weighted);
            if self.f.pooled.is_none() {
                return self.f.map.adjoint(&weighted);
            }
            let cells = group.cells.iter().zip(weighted);
            cells.for_each(|([i, j], value)| x[i + j * self.grid.size[0]] = value);
        }
        Ok(x)
    }
}
