//! How X was measured: the public handle, over one file for each kind of measurement.

mod build;
mod cache;
pub(crate) mod callback;
mod coils;
pub(crate) mod dense;
mod distances;
pub(crate) mod entries;
mod fourier;
pub(crate) mod linear;
pub(crate) mod on_cells;
pub(crate) mod pairs;
mod pauli;
mod rank_one;
pub(crate) mod sampling;
mod settings;
mod sparse;
pub(crate) mod sweeps;
#[cfg(test)]
mod tests;
mod whole;

use crate::error::{Error, Result};
use crate::input::{check_finite, check_len};
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::team::Team;
use crate::memory;
use crate::scalar::{Field, Scalar};
use linear::{Linear, Shape, Structure, Workspace};
use num_complex::Complex64;
use sampling::Sampling;
use std::any::Any;
use std::sync::Arc;

/// A linear map A from `rows`×`cols` matrices to `count` measurements.
///
/// It is immutable: threads may share it, and a clone is another handle to the same operator.
#[derive(Clone)]
pub struct Operator {
    shape: Shape,
    kind: Arc<Kind>,
}

enum Kind {
    /// Serves real and complex data alike, unless it holds a Fourier transform.
    Sampling(Box<Sampling>),
    Real(Box<dyn Linear<f64>>),
    Complex(Box<dyn Linear<Complex64>>),
}

impl Operator {
    /// The rows of X.
    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    /// The columns of X.
    pub fn cols(&self) -> usize {
        self.shape.cols
    }

    /// The number of measurements.
    pub fn count(&self) -> usize {
        self.shape.count
    }

    /// Whether X is complex whatever the measurements are.
    pub fn is_complex(&self) -> bool {
        match &*self.kind {
            Kind::Sampling(sampling) => sampling.is_fourier(),
            Kind::Real(_) => false,
            Kind::Complex(_) => true,
        }
    }

    /// A(X), for X in column-major order.
    pub fn apply<T: Scalar>(&self, x: &[T]) -> Result<Vec<T>> {
        let mut b = memory::zeros(self.count())?;
        self.apply_into(x, &mut b).map(|()| b)
    }

    /// A*(w) = Σ w_k·A_k, in column-major order.
    pub fn adjoint<T: Scalar>(&self, w: &[T]) -> Result<Vec<T>> {
        let mut x = memory::zeros(self.cells())?;
        self.adjoint_into(w, &mut x).map(|()| x)
    }

    pub(crate) fn cells(&self) -> usize {
        self.rows().saturating_mul(self.cols())
    }

    #[inline(never)]
    pub(crate) fn apply_into<T: Field>(&self, x: &[T], b: &mut [T]) -> Result<()> {
        check_len("x", x.len(), self.cells())?;
        check_finite("x", x)?;
        let cx = Context::new(1, 0);
        let op = self.bind::<T>(&cx.team)?;
        match self.sampling() {
            Some(sampling) => sampling.apply(&cx.team, x, b),
            None => op.apply(&mut Workspace::new(&cx), x, b),
        }
    }

    #[inline(never)]
    pub(crate) fn adjoint_into<T: Field>(&self, w: &[T], x: &mut [T]) -> Result<()> {
        check_len("w", w.len(), self.count())?;
        check_finite("w", w)?;
        let cx = Context::new(1, 0);
        let op = self.bind::<T>(&cx.team)?;
        match self.sampling() {
            Some(sampling) => sampling.adjoint(&cx.team, w, x),
            None => op.adjoint(&mut Workspace::new(&cx), w, x),
        }
    }

    /// b = A(X), without forming X.
    pub(crate) fn apply_factors<T: Field>(&self, mut x: Factors<T>, b: &mut [T]) -> Result<()> {
        let cx = Context::new(1, 0);
        let (op, ws) = (self.bind::<T>(&cx.team)?, &mut Workspace::new(&cx));
        let (Some(sampling), Some(entries)) = (self.sampling(), op.entries()) else {
            return op.forward(ws, &x.left, &x.right, b);
        };
        let mut sorted = memory::zeros(b.len())?;
        sampling.enter(&mut x)?;
        op.forward(ws, &x.left, &x.right, &mut sorted)?;
        for (k, b) in b.iter_mut().enumerate() {
            *b = sampling.reframed(sorted[entries.pattern.slot(k)]);
        }
        Ok(())
    }

    pub(crate) fn sampling(&self) -> Option<&Sampling> {
        match &*self.kind {
            Kind::Sampling(sampling) => Some(sampling),
            _ => None,
        }
    }

    pub(crate) fn structure(&self) -> Structure<'_> {
        match &*self.kind {
            Kind::Sampling(_) => Structure::General,
            Kind::Real(op) => op.structure(),
            Kind::Complex(op) => op.structure(),
        }
    }

    /// The operator in its working frame, for X of scalar type `T`.
    pub(crate) fn bind<T: Field>(&self, team: &Team) -> Result<&dyn Linear<T>> {
        let typed: &dyn Any = match &*self.kind {
            Kind::Sampling(sampling) if T::COMPLEX || !sampling.is_fourier() => {
                return Ok(sampling.entries(team)?);
            }
            Kind::Sampling(_) => &(),
            Kind::Real(op) => op,
            Kind::Complex(op) => op,
        };
        let mismatch = match T::COMPLEX {
            true => {
                "the operator is real, but the data or the start is complex; build the operator with complex values"
            }
            false => {
                "the operator is complex, but the arrays are real; use the complex form of this call"
            }
        };
        typed
            .downcast_ref::<Box<dyn Linear<T>>>()
            .map(|op| &**op)
            .ok_or_else(|| Error::Unsupported(mismatch.into()))
    }
}

impl std::fmt::Debug for Operator {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Operator({} measurements of {}×{})", self.count(), self.rows(), self.cols())
    }
}
