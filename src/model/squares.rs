//! The weighted squares f(X) = ‖A(X) − b‖² as a function of the whole of X, for splitting.

use crate::error::Result;
use crate::linalg::cg::{Cg, Stop, System};
use crate::linalg::vector::{blend, dot, norm2, scale, weigh, weighted_norm2};
use crate::memory;
use crate::operator::on_cells::OnCells;
use crate::scalar::Field;
use std::time::Instant;

/// Conjugate gradients take at most this many steps for one X.
const MOST_CG_STEPS: usize = 200;

/// In working units. X is column-major.
pub(crate) struct Squares<'a, T> {
    pub(crate) map: &'a OnCells<'a, T>,
    pub(crate) b: &'a [T],
    pub(crate) weights: Vec<f64>,
    /// Present for sampled entries.
    pub(crate) pooled: Option<Pooled<T>>,
    /// The mean eigenvalue of A*·W·A; for sampled entries, the share that is seen.
    pub(crate) gain: f64,
    /// f(0).
    pub(crate) energy: f64,
}

/// f(X) = Σ weight·|x − mean|² + scatter, over the cells.
pub(crate) struct Pooled<T> {
    pub(crate) weights: Vec<f64>,
    pub(crate) means: Vec<T>,
    pub(crate) scatter: f64,
}

impl<T: Field> Pooled<T> {
    fn new(len: usize, cells: &[usize], b: &[T], of_b: &[f64]) -> Result<Self> {
        let (mut weights, mut means) = (memory::zeros::<f64>(len)?, memory::zeros::<T>(len)?);
        let mut scatter = 0.0;
        // Welford's update.
        for ((&cell, &b), &weight) in cells.iter().zip(b).zip(of_b).filter(|(_, w)| **w > 0.0) {
            let (step, share) = (b - means[cell], weight / (weights[cell] + weight));
            scatter += weights[cell] * share * step.abs2();
            weights[cell] += weight;
            means[cell] += step.scaled(share);
        }
        Ok(Self { weights, means, scatter })
    }
}

impl<'a, T: Field> Squares<'a, T> {
    pub(crate) fn new(map: &'a OnCells<'a, T>, b: &'a [T], weights: Vec<f64>) -> Result<Self> {
        let len = map.op.cells();
        let pooled = map.cells.as_ref().map(|cells| Pooled::new(len, cells, b, &weights));
        let trace = match pooled {
            Some(_) => weights.iter().sum(),
            None => weighted_norm2(Some(&weights), &map.probe(1)?),
        };
        let gain = if trace > 0.0 { trace / len as f64 } else { 1.0 };
        let energy = weighted_norm2(Some(&weights), b);
        Ok(Self { map, b, weights, pooled: pooled.transpose()?, gain, energy })
    }

    /// The same measurements, less those that are `left_out`.
    pub(crate) fn without(&self, left_out: impl Fn(usize) -> bool) -> Result<Self> {
        let kept = self.weights.iter().enumerate().map(|(k, &w)| if left_out(k) { 0.0 } else { w });
        Self::new(self.map, self.b, memory::collect(kept)?)
    }

    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.map.op.rows(), self.map.op.cols()]
    }

    /// The measurements with a weight; repeats of an entry count once.
    pub(crate) fn count(&self) -> usize {
        let weights = self.pooled.as_ref().map_or(&self.weights, |pooled| &pooled.weights);
        weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    /// B, if f is a multiple of ‖X − B‖² but for a constant.
    pub(crate) fn nearest_to(&self) -> Option<&[T]> {
        let is_even = |pooled: &&Pooled<T>| pooled.weights.iter().all(|&w| w == pooled.weights[0]);
        self.pooled.as_ref().filter(is_even).map(|pooled| &pooled.means[..])
    }

    /// The ‖X‖² that changes are relative to: its own, or what the data suggests.
    pub(crate) fn size2(&self, x: &[T]) -> f64 {
        norm2(x).max(self.energy / self.gain)
    }

    /// A(X) − b.
    pub(crate) fn residual(&self, x: &[T]) -> Result<Vec<T>> {
        let mut residual = self.map.apply(x)?;
        blend(1.0, &mut residual, -1.0, self.b);
        Ok(residual)
    }

    pub(crate) fn value(&self, x: &[T]) -> Result<f64> {
        match &self.pooled {
            Some(Pooled { weights, means, scatter }) => {
                let cells = x.iter().zip(means).zip(weights);
                Ok(cells.fold(*scatter, |sum, ((&x, &mean), w)| sum + w * (x - mean).abs2()))
            }
            None => Ok(weighted_norm2(Some(&self.weights), &self.residual(x)?)),
        }
    }

    /// Writes half the gradient, A*·W·(A(X) − b), and returns f(X).
    pub(crate) fn slope(&self, x: &[T], out: &mut [T]) -> Result<f64> {
        let Some(Pooled { weights, means, scatter }) = &self.pooled else {
            let mut residual = self.residual(x)?;
            let value = weighted_norm2(Some(&self.weights), &residual);
            weigh(Some(&self.weights), &mut residual);
            out.copy_from_slice(&self.map.adjoint(&residual)?);
            return Ok(value);
        };
        /// Cells that stay in the first-level cache for all three passes.
        const PIECE: usize = 512;
        let data = means.chunks(PIECE).zip(weights.chunks(PIECE));
        let pieces = out.chunks_mut(PIECE).zip(x.chunks(PIECE)).zip(data);
        Ok(pieces.fold(*scatter, |total, ((out, x), (means, weights))| {
            out.iter_mut().zip(x).zip(means).for_each(|((out, &x), &mean)| *out = x - mean);
            let value = weighted_norm2(Some(weights), out);
            weigh(Some(weights), out);
            total + value
        }))
    }

    /// A*·W·b over the gain: X itself, in the mean over random operators.
    pub(crate) fn back_projection(&self) -> Result<Vec<T>> {
        if let Some(Pooled { weights, means, .. }) = &self.pooled {
            // Weights say how far to trust a cell, and not how large it is.
            let seen = weights.iter().filter(|&&weight| weight > 0.0).count().max(1);
            let inverse_share = weights.len() as f64 / seen as f64;
            return memory::collect(means.iter().map(|mean| mean.scaled(inverse_share)));
        }
        let mut weighted = memory::copy(self.b)?;
        weigh(Some(&self.weights), &mut weighted);
        let mut x = self.map.adjoint(&weighted)?;
        // The best multiple, since an operator may be far from an isometry.
        let image = self.map.apply(&x)?;
        let curvature = weighted_norm2(Some(&self.weights), &image);
        scale(&mut x, if curvature > 0.0 { dot(&image, &weighted) / curvature } else { 0.0 });
        Ok(x)
    }

    /// X ← argmin f(X) + μ/2·‖X − centre‖², which is (4.6). Conjugate gradients start from X, and
    /// cut their residual to `accuracy` times the first.
    pub(crate) fn proximal(
        &self,
        x: &mut [T],
        centre: &[T],
        mu: f64,
        (accuracy, deadline): (f64, Option<Instant>),
    ) -> Result<()> {
        let shift = mu / 2.0;
        if let Some(Pooled { weights, means, .. }) = &self.pooled {
            for ((x, &centre), (&mean, &w)) in
                x.iter_mut().zip(centre).zip(means.iter().zip(weights))
            {
                *x = centre + (mean - centre).scaled(w / (w + shift));
            }
            return Ok(());
        }
        let mut cg = Cg::new(|| memory::zeros::<T>(x.len()))?;
        self.slope(x, &mut cg.residual)?;
        blend(-1.0, &mut cg.residual, shift, centre);
        blend(1.0, &mut cg.residual, -shift, x);
        let stop = Stop { max_iter: MOST_CG_STEPS, residual: accuracy, gain: 0.0 };
        cg.solve(&mut Normal { squares: self, shift, deadline }, &stop)?;
        blend(1.0, x, 1.0, &cg.solution);
        Ok(())
    }
}

/// A*·W·A + shift·I.
struct Normal<'a, 'p, T> {
    squares: &'a Squares<'p, T>,
    shift: f64,
    deadline: Option<Instant>,
}

impl<T: Field> System<T> for Normal<'_, '_, T> {
    type Vector = Vec<T>;

    fn apply(&mut self, x: &Vec<T>, out: &mut Vec<T>) -> Result<()> {
        let mut image = self.squares.map.apply(x)?;
        weigh(Some(&self.squares.weights), &mut image);
        *out = self.squares.map.adjoint(&image)?;
        blend(1.0, out, self.shift, x);
        Ok(())
    }

    fn interrupted(&mut self) -> Result<bool> {
        Ok(self.deadline.is_some_and(|deadline| Instant::now() >= deadline))
    }
}
