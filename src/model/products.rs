//! The products with A and A* that methods need, weighted and summed over all processes.

use super::{Fit, Model};
use crate::error::{Error, Result};
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::Factors;
use crate::linalg::kernel::descent::Pull;
use crate::linalg::tall::Tall;
use crate::linalg::vector::{blend, dot, largest, norm2, scale, unit_for};
use crate::operator::entries::Entries;
use crate::operator::linear::{Piece, Sums, Sweep};
use crate::operator::sweeps::Scales;
use crate::scalar::Field;

/// V, and where A*(w)·V goes.
type Product<'b, T> = Option<(&'b Tall<T>, &'b mut Tall<T>)>;

/// A value for each measurement. Products with it are taken in its own precision.
#[derive(Clone, Copy)]
pub(crate) enum Measured<'a, T> {
    Double(&'a [T]),
    /// Only where [`Model::gains_by_singles`].
    Single(&'a [f32]),
}

impl<'a, T, V: AsRef<[T]> + ?Sized> From<&'a V> for Measured<'a, T> {
    fn from(values: &'a V) -> Self {
        Self::Double(values.as_ref())
    }
}

impl<T: Field> Model<'_, T> {
    pub(crate) fn sweep(&self, sweep: Sweep<'_, T>) -> Result<Sums> {
        let sums = self.op.sweep(&mut self.workspace(), sweep)?;
        self.cx.total(sums)
    }

    /// Whether products of this width are quicker in single precision. Uneven weights may be beyond
    /// its range.
    pub(crate) fn gains_by_singles(&self, width: usize) -> Result<bool> {
        let gains = self.op.entries().is_some_and(|entries| entries.gains_by_singles::<T>(width));
        Ok(self.cx.any(gains)? && !self.is_uneven())
    }

    fn entries_for_singles(&self) -> Result<&Entries> {
        self.op.entries().ok_or_else(|| Error::Internal("only sampled entries take singles".into()))
    }

    /// The product is with the right factor.
    pub(crate) fn sweep_singles(
        &self,
        x: &Factors<T>,
        scales: Scales<'_>,
        vectors: [&mut [f32]; 2],
        pull: Pull<'_>,
        product: &mut Tall<T>,
    ) -> Result<Sums> {
        let (entries, factors) = (self.entries_for_singles()?, [&x.left, &x.right]);
        let sums = entries.sweep_singles(
            &mut self.workspace(),
            factors,
            scales,
            vectors,
            pull,
            product,
        )?;
        self.cx.total(sums)
    }

    /// The first sum of `rule`, in a sweep without memory.
    fn sweep_sum(
        &self,
        [left, right]: [&Tall<T>; 2],
        w: &mut [T],
        product: Product<'_, T>,
        rule: &(dyn Fn(Piece<'_, T>) -> Sums + Sync),
    ) -> Result<f64> {
        let product = product.map(|(v, out)| (v, &mut *out));
        Ok(self.sweep(Sweep { left, right, w, memory: &mut [], rule, product })?[0])
    }

    /// out = A(X).
    pub(crate) fn predict(&self, fit: &Fit<T>, out: &mut [T]) -> Result<()> {
        fit.with_factors(|x| self.op.forward(&mut self.workspace(), &x.left, &x.right, out))
    }

    /// A(X) − b.
    pub(crate) fn errors(&self, fit: &Fit<T>) -> Result<Vec<T>> {
        let mut errors = self.vector()?;
        self.predict(fit, &mut errors)?;
        blend(1.0, &mut errors, -1.0, &self.data.b);
        Ok(errors)
    }

    /// w = the weighted residual; returns the objective.
    pub(crate) fn residual(
        &self,
        fit: &Fit<T>,
        w: &mut [T],
        product: Product<'_, T>,
    ) -> Result<f64> {
        fit.with_factors(|x| self.residual_of(x, w, product))
    }

    /// Like [`Self::residual`], for factors of the whole of X.
    pub(crate) fn residual_of(
        &self,
        x: &Factors<T>,
        w: &mut [T],
        product: Product<'_, T>,
    ) -> Result<f64> {
        let data = &self.data;
        self.sweep_sum([&x.left, &x.right], w, product, &|piece| data.keep_residual(piece))
    }

    pub(crate) fn objective(&self, fit: &Fit<T>) -> Result<f64> {
        self.residual(fit, &mut self.vector()?, None)
    }

    /// w = the weighted A(left·rightᴴ); returns its weighted squared norm.
    pub(crate) fn image(
        &self,
        left: &Tall<T>,
        right: &Tall<T>,
        w: &mut [T],
        product: Product<'_, T>,
    ) -> Result<f64> {
        let data = &self.data;
        self.sweep_sum([left, right], w, product, &|mut piece| {
            data.keep_weighted(&mut piece);
            [dot(piece.sampled, piece.w), 0.0, 0.0, 0.0]
        })
    }

    /// ‖A(X)‖².
    pub(crate) fn seen(&self, x: &Factors<T>, scratch: &mut [T]) -> Result<f64> {
        self.image(&x.left, &x.right, scratch, None)
    }

    pub(crate) fn load<'w>(&self, w: impl Into<Measured<'w, T>>) -> Result<()> {
        match w.into() {
            Measured::Double(w) => self.op.load(&mut self.workspace(), w),
            Measured::Single(_) => Ok(()),
        }
    }

    /// out = A*(w)·v, once w is loaded.
    pub(crate) fn times<'w>(
        &self,
        w: impl Into<Measured<'w, T>>,
        v: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let ws = &mut self.workspace();
        match w.into() {
            Measured::Double(w) => self.op.times(ws, w, v, out),
            Measured::Single(w) => self.entries_for_singles()?.times_singles(ws, w, v, out),
        }
    }

    /// out = A*(w)ᴴ·u, once w is loaded.
    pub(crate) fn adjoint_times<'w>(
        &self,
        w: impl Into<Measured<'w, T>>,
        u: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        match w.into() {
            Measured::Double(w) => self.op.adjoint_times(&mut self.workspace(), w, u, out)?,
            Measured::Single(w) => return self.adjoint_times_singles(w, u, [None; 2], out),
        }
        self.cx.sum(out.values_mut())
    }

    /// out = R·A*(w)ᴴ·L·u, for the `scales` L and R.
    pub(crate) fn adjoint_times_singles(
        &self,
        w: &[f32],
        u: &Tall<T>,
        scales: Scales<'_>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        let entries = self.entries_for_singles()?;
        entries.adjoint_times_singles(&mut self.workspace(), w, u, scales, out)?;
        self.cx.sum(out.values_mut())
    }

    /// The real parts of `values`, rounded.
    pub(crate) fn narrowed(&self, values: &[T]) -> Result<Vec<f32>> {
        self.cx.team.collect_runs(values.len(), |run| values[run].iter().map(|x| x.re() as f32))
    }

    /// g, if there are no weights and G = g·I, on every process.
    pub(crate) fn gram_scale(&self) -> Result<Option<f64>> {
        let scale = self.op.gram_scale().filter(|_| self.data.weights().is_none());
        Ok(if self.cx.any(scale.is_none())? { None } else { scale })
    }

    /// ‖Λ‖_F = 2‖A*(residual)‖_F at a fixed point, as if G were a multiple of the identity.
    pub(crate) fn typical_multiplier(&self, objective: f64) -> f64 {
        2.0 * (objective * self.gain * self.cells() / self.count).sqrt()
    }

    /// ‖A*(w)‖_F. Where that costs too much, it is estimated to about a tenth from random columns.
    pub(crate) fn adjoint_norm(&self, w: &mut [T]) -> Result<f64> {
        const PROBES: usize = 32;
        // Very uneven weights can make the squares of w vanish.
        let unit = unit_for(self.cx.max(largest(w))?);
        scale(w, unit.recip());
        let square = if let Some(scale) = self.op.gram_scale() {
            scale * norm2(w)
        } else if self.op.has_fast_gram() || self.cols <= 2 * PROBES {
            self.op.adjoint_norm2(&mut self.workspace(), w, &mut self.vector()?)?
        } else {
            let mut probe = self.zeros(PROBES)?;
            probe.right.fill_normal(&Context::new(1, 0));
            self.load(&*w)?;
            self.times(&*w, &probe.right, &mut probe.left)?;
            norm2(probe.left.values()) / PROBES as f64
        };
        scale(w, unit);
        let norm = unit * self.cx.total([square])?[0].sqrt();
        if norm.is_finite() { Ok(norm) } else { Err(overflow()) }
    }
}
