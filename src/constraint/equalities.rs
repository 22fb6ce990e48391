//! C(X) = d, for any operator C. The projection is X − C*·(C·C*)⁺·(C(X) − d).

use super::Constraint;
use crate::error::{Result, ensure};
use crate::linalg::cg::{Cg, Stop, System};
use crate::linalg::dense::Dense;
use crate::linalg::vector::{blend, largest, norm2, weigh};
use crate::memory;
use crate::operator::on_cells::OnCells;
use crate::scalar::Field;
use std::time::Instant;

/// Past this many equalities, conjugate gradients take the place of a factorisation.
const MOST_TO_FACTOR: usize = 1024;
/// Added to C·C*, whose diagonal is near 1, so that equalities may repeat one another. What it
/// inflates lies in the null space of C*.
const SHIFT: f64 = 1e-12;
/// Conjugate gradients stop at this share of C(X), which is its rounding.
const ROUNDING: f64 = 1e-14;
/// Equalities that no X meets to this share of d contradict one another.
const CONSISTENT: f64 = 1e-9;
/// Random images from which the lengths of C's rows are judged.
const PROBES: usize = 8;

pub(crate) struct Equalities<'a, T> {
    gram: Gram<'a, T>,
    d: Vec<T>,
    cholesky: Option<Dense<T>>,
}

/// S·C·C*·S + shift, where S brings the rows of C to about unit length.
struct Gram<'a, T> {
    map: OnCells<'a, T>,
    scales: Vec<f64>,
    deadline: Option<Instant>,
}

impl<T: Field> Gram<'_, T> {
    /// C*·S·w.
    fn adjoint(&self, w: &[T]) -> Result<Vec<T>> {
        let mut scaled = memory::copy(w)?;
        weigh(Some(&self.scales), &mut scaled);
        self.map.adjoint(&scaled)
    }

    /// None if it would be too large, or take too long.
    fn factor(&mut self) -> Result<Option<Dense<T>>> {
        let count = self.scales.len();
        if count > MOST_TO_FACTOR {
            return Ok(None);
        }
        let (mut gram, mut column) = (Dense::zeros(count, count)?, Vec::new());
        for k in 0..count {
            if self.interrupted()? {
                return Ok(None);
            }
            let unit = memory::collect((0..count).map(|l| T::from_re(f64::from(l == k))))?;
            self.apply(&unit, &mut column)?;
            gram.values[k * count..][..count].copy_from_slice(&column);
        }
        Ok(gram.cholesky()?.then_some(gram))
    }
}

impl<T: Field> System<T> for Gram<'_, T> {
    type Vector = Vec<T>;

    fn apply(&mut self, w: &Vec<T>, out: &mut Vec<T>) -> Result<()> {
        *out = self.map.apply(&self.adjoint(w)?)?;
        weigh(Some(&self.scales), out);
        blend(1.0, out, SHIFT, w);
        Ok(())
    }

    fn interrupted(&mut self) -> Result<bool> {
        Ok(self.deadline.is_some_and(|deadline| Instant::now() >= deadline))
    }
}

impl<'a, T: Field> Equalities<'a, T> {
    /// `d` is in the units of `map`.
    pub(crate) fn new(map: OnCells<'a, T>, d: Vec<T>, deadline: Option<Instant>) -> Result<Self> {
        let mut scales = memory::zeros::<f64>(d.len())?;
        for draw in 0..PROBES {
            let image = map.probe(draw)?;
            scales.iter_mut().zip(image).for_each(|(sum, z)| *sum += z.abs2() / PROBES as f64);
        }
        scales.iter_mut().for_each(|s| *s = if *s > 0.0 { s.sqrt().recip() } else { 1.0 });
        let mut gram = Gram { map, scales, deadline };
        let mut set = Self { cholesky: gram.factor()?, gram, d };

        let mut x = memory::zeros(set.gram.map.op.cells())?;
        let whole = largest(&set.scaled_residual(&x)?);
        // Each pass refines the last.
        (0..3).try_for_each(|_| set.project(&mut x, 1.0))?;
        let left = largest(&set.scaled_residual(&x)?);
        ensure!(
            left <= CONSISTENT * whole || set.gram.interrupted()?,
            InvalidArgument,
            "the equalities cannot be met: they contradict one another, or nearly so, and the best X misses by {:.1e} of `d`; drop or correct those that depend on the others",
            left / whole
        );
        Ok(set)
    }

    fn residual(&self, x: &[T]) -> Result<Vec<T>> {
        let mut residual = self.gram.map.apply(x)?;
        blend(1.0, &mut residual, -1.0, &self.d);
        Ok(residual)
    }

    fn scaled_residual(&self, x: &[T]) -> Result<Vec<T>> {
        let mut residual = self.residual(x)?;
        weigh(Some(&self.gram.scales), &mut residual);
        Ok(residual)
    }
}

impl<T: Field> Constraint<T> for Equalities<'_, T> {
    fn project(&mut self, x: &mut [T], _mu: f64) -> Result<()> {
        let mut w = self.scaled_residual(x)?;
        if let Some(cholesky) = &self.cholesky {
            cholesky.cholesky_solve(&mut w)?;
        } else {
            let mut cg = Cg::new(|| memory::zeros::<T>(w.len()))?;
            let residual = ROUNDING * (norm2(x) / norm2(&w)).sqrt().max(1.0);
            cg.residual = w;
            cg.solve(&mut self.gram, &Stop { max_iter: 2000, residual, gain: 0.0 })?;
            w = cg.solution;
        }
        blend(1.0, x, -1.0, &self.gram.adjoint(&w)?);
        Ok(())
    }

    fn violation(&mut self, x: &[T]) -> Result<f64> {
        let most = self.residual(x)?.iter().map(|miss| miss.abs2()).fold(0.0, f64::max);
        Ok(most.sqrt() * self.gram.map.unit)
    }
}
