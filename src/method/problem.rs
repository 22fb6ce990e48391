//! The problem as methods see it: minimise Σ w_k·|A(X)_k − b_k|², in the operator's working frame
//! and with b scaled to about 1. Its products are complete, however many processes share the rows.

use super::census::Census;
use crate::error::{Result, ensure};
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::Factors;
use crate::linalg::kernel::{prefetch_onward, vectorized};
use crate::linalg::tall::Tall;
use crate::linalg::vector::{dot, norm2, weigh, weighted_norm2};
use crate::operator::linear::{Linear, Piece, Shape, Sums, Sweep, Workspace};
use crate::scalar::{Field, doubles, doubles_mut};
use std::cell::{RefCell, RefMut};

/// What X must be, besides low-rank.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Constraint {
    None,
    /// Hermitian positive semidefinite, with this trace if there is one.
    Psd(Option<f64>),
}

/// The measurements, apart from the problem so that worker threads can read them.
pub(crate) struct Data<T> {
    pub(crate) b: Vec<T>,
    pub(crate) weights: Option<Vec<f64>>,
}

impl<T: Field> Data<T> {
    #[inline]
    pub(crate) fn weight(&self, k: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[k])
    }

    /// The weights of `len` measurements from `start` on.
    #[inline]
    pub(crate) fn weights_at(&self, start: usize, len: usize) -> Option<&[f64]> {
        self.weights.as_deref().map(|weights| &weights[start..start + len])
    }

    /// Turns the piece's A(X) into A(X) + mean − b, and returns its weighted squared norm.
    #[inline]
    pub(crate) fn subtract(&self, piece: &mut Piece<'_, T>, mean: T) -> f64 {
        let b = &self.b[piece.start..][..piece.sampled.len()];
        prefetch_onward(b);
        vectorized(
            #[inline(always)]
            || piece.sampled.iter_mut().zip(b).for_each(|(value, &b)| *value += mean - b),
        );
        weighted_norm2(self.weights_at(piece.start, piece.sampled.len()), piece.sampled)
    }

    /// The piece as plain doubles: A(X) and b, then w and the memory.
    #[inline]
    pub(crate) fn lanes<'a>(&'a self, piece: Piece<'a, T>) -> ([&'a [f64]; 2], [&'a mut [f64]; 2]) {
        let b = &self.b[piece.start..][..piece.sampled.len()];
        prefetch_onward(b);
        ([doubles(piece.sampled), doubles(b)], [doubles_mut(piece.w), doubles_mut(piece.memory)])
    }

    /// w = the weighted residual of X + mean. The first sum is the objective.
    #[inline]
    pub(crate) fn keep_residual(&self, mut piece: Piece<'_, T>, mean: T) -> Sums {
        let objective = self.subtract(&mut piece, mean);
        self.keep_weighted(&mut piece);
        [objective, 0.0, 0.0, 0.0]
    }

    /// w = the piece's values, weighted.
    #[inline]
    fn keep_weighted(&self, piece: &mut Piece<'_, T>) {
        piece.w.copy_from_slice(piece.sampled);
        weigh(self.weights_at(piece.start, piece.w.len()), piece.w);
    }
}

pub(crate) struct Problem<'a, T> {
    pub(crate) cx: &'a Context<'a>,
    pub(crate) op: &'a dyn Linear<T>,
    ws: RefCell<Workspace<'a, T>>,
    pub(crate) data: Data<T>,
    pub(crate) constraint: Constraint,
    /// One unit of b and X here, in the caller's units.
    pub(crate) unit: f64,
    /// One unit of weight here, in the caller's units.
    pub(crate) weight_unit: f64,
    /// X here is the adjoint of the caller's.
    pub(crate) flipped: bool,
    /// The rows of all processes.
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    /// Measurements of positive weight.
    pub(crate) count: f64,
    /// p, the mean of ‖A(X)‖²/‖X‖² over random X: for sampled entries, the sampling rate.
    pub(crate) gain: f64,
    /// ‖b‖².
    pub(crate) energy: f64,
    pub(crate) census: Option<Census>,
    /// Each measurement is one real number, even if X is complex.
    real_data: bool,
}

impl<'a, T: Field> Problem<'a, T> {
    pub(crate) fn new(
        cx: &'a Context<'a>,
        op: &'a dyn Linear<T>,
        data: Data<T>,
        constraint: Constraint,
    ) -> Result<Self> {
        let [rows] = cx.total([op.shape().rows as f64])?;
        let mut problem = Self {
            cx,
            op,
            ws: RefCell::new(Workspace::new(cx)),
            real_data: T::COMPLEX && data.b.iter().all(|b| b.im().abs() <= 1e-9),
            data,
            constraint,
            unit: 1.0,
            weight_unit: 1.0,
            flipped: false,
            rows: rows as usize,
            cols: op.shape().cols,
            count: 0.0,
            gain: 0.0,
            energy: 0.0,
            census: None,
        };
        if op.is_foreign() {
            crate::operator::callback::check_adjoint(op, &mut problem.workspace())?;
        }
        problem.survey()?;
        Ok(problem)
    }

    /// Exchanges the weights for others, as holding measurements out does.
    pub(crate) fn swap_weights(&mut self, weights: &mut Option<Vec<f64>>) -> Result<()> {
        std::mem::swap(&mut self.data.weights, weights);
        self.survey()
    }

    fn survey(&mut self) -> Result<()> {
        let (weights, cells) = (self.data.weights.as_deref(), self.rows as f64 * self.cols as f64);
        let count = weights.map_or(self.data.b.len(), |weights| {
            weights.iter().filter(|&&weight| weight > 0.0).count()
        });
        [self.count, self.energy] = self.cx.total([count as f64, self.energy_here()])?;
        ensure!(
            self.count > 0.0,
            InvalidArgument,
            "there is no measurement of positive weight; give at least one"
        );
        self.census =
            self.op.entries().map(|entries| Census::take(self.cx, entries, weights)).transpose()?;
        self.gain = match (&self.census, self.op.gram_scale(), weights) {
            (Some(census), ..) => census.cols.weights.iter().sum::<f64>() / cells,
            (None, Some(scale), None) => scale * self.count / cells,
            _ => {
                let (mut probe, draws) = (self.zeros(4)?, Context::new(1, 0));
                probe.left.fill_normal(&draws);
                probe.right.fill_normal(&draws);
                self.seen(&probe, &mut self.vector()?)? / probe.norm2(self.cx)?
            }
        };
        ensure!(
            (1e-200..1e200).contains(&self.gain),
            InvalidArgument,
            "the operator multiplies the norm of a typical X by {:e}; it must be nonzero, and scaled to between 1e-100 and 1e100",
            self.gain.sqrt()
        );
        Ok(())
    }

    fn energy_here(&self) -> f64 {
        let data = &self.data;
        let of_run = |start: usize, b: &[T]| weighted_norm2(data.weights_at(start, b.len()), b);
        self.cx.team.map_runs(&data.b, of_run).into_iter().sum()
    }

    pub(crate) fn workspace(&self) -> RefMut<'_, Workspace<'a, T>> {
        self.ws.borrow_mut()
    }

    pub(crate) fn local_shape(&self) -> Shape {
        self.op.shape()
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.rows.min(self.cols)
    }

    pub(crate) fn zeros(&self, width: usize) -> Result<Factors<T>> {
        Factors::zeros(self.local_shape().rows, self.cols, width)
    }

    /// A zero for each measurement.
    pub(crate) fn vector(&self) -> Result<Vec<T>> {
        self.cx.team.zeros(self.data.b.len())
    }

    /// The degrees of freedom of a matrix of this rank, counted in measurements.
    pub(crate) fn dof(&self, rank: usize) -> f64 {
        let general = rank as f64 * (self.rows + self.cols - rank) as f64;
        match self.constraint {
            Constraint::Psd(trace) if !self.real_data => {
                (general + if T::COMPLEX { 0.0 } else { rank as f64 }) / 2.0
                    - f64::from(trace.is_some())
            }
            Constraint::Psd(trace) => general - f64::from(trace.is_some()),
            Constraint::None => general,
        }
    }

    /// The share of X's entries that the measurements cannot pin down without the rank bound.
    pub(crate) fn unseen(&self) -> f64 {
        (1.0 - self.count / (self.rows as f64 * self.cols as f64)).max(0.0)
    }

    /// The unknowns for each measurement, less the share of X that is seen outright. It says how
    /// far A is from an isometry on the matrices near one of this rank.
    pub(crate) fn load_factor(&self, rank: usize) -> f64 {
        (self.dof(rank) / self.count).min(1.0) * self.unseen()
    }

    pub(crate) fn sweep(&self, sweep: Sweep<'_, T>) -> Result<Sums> {
        let sums = self.op.sweep(&mut self.workspace(), sweep)?;
        self.cx.total(sums)
    }

    /// w = the weighted residual of X + mean; returns the objective.
    pub(crate) fn residual(
        &self,
        x: &Factors<T>,
        mean: T,
        w: &mut [T],
        product: Option<(&Tall<T>, &mut Tall<T>)>,
    ) -> Result<f64> {
        let data = &self.data;
        let rule = &|piece: Piece<'_, T>| data.keep_residual(piece, mean);
        let product = product.map(|(v, out)| (v, &mut *out));
        Ok(self.sweep(Sweep {
            left: &x.left,
            right: &x.right,
            w,
            memory: &mut [],
            rule,
            product,
        })?[0])
    }

    /// w = the weighted A(left·rightᴴ); returns its weighted squared norm.
    pub(crate) fn image(
        &self,
        left: &Tall<T>,
        right: &Tall<T>,
        w: &mut [T],
        product: Option<(&Tall<T>, &mut Tall<T>)>,
    ) -> Result<f64> {
        let data = &self.data;
        let rule = &|mut piece: Piece<'_, T>| {
            data.keep_weighted(&mut piece);
            [dot(piece.sampled, piece.w), 0.0, 0.0, 0.0]
        };
        let product = product.map(|(v, out)| (v, &mut *out));
        Ok(self.sweep(Sweep { left, right, w, memory: &mut [], rule, product })?[0])
    }

    /// ‖A(X)‖².
    pub(crate) fn seen(&self, x: &Factors<T>, scratch: &mut [T]) -> Result<f64> {
        self.image(&x.left, &x.right, scratch, None)
    }

    pub(crate) fn load(&self, w: &[T]) -> Result<()> {
        self.op.load(&mut self.workspace(), w)
    }

    /// out = A*(w)·v, once w is loaded.
    pub(crate) fn times(&self, w: &[T], v: &Tall<T>, out: &mut Tall<T>) -> Result<()> {
        self.op.times(&mut self.workspace(), w, v, out)
    }

    /// out = A*(w)ᴴ·u, once w is loaded.
    pub(crate) fn adjoint_times(&self, w: &[T], u: &Tall<T>, out: &mut Tall<T>) -> Result<()> {
        self.op.adjoint_times(&mut self.workspace(), w, u, out)?;
        self.cx.sum(out.values_mut())
    }

    /// g, if G = g·I on every process.
    pub(crate) fn gram_scale(&self) -> Result<Option<f64>> {
        let scale = self.op.gram_scale();
        Ok(if self.cx.any(scale.is_none())? { None } else { scale })
    }

    /// Whether X, with these singular values, is so large that rounding it would spoil the fit.
    pub(crate) fn is_beyond_resolution(&self, s: &[f64]) -> bool {
        self.energy > 0.0 && self.gain * norm2(s) > 1e16 * self.energy
    }

    /// ‖Λ‖_F = 2‖A*(residual)‖_F at a fixed point, as if G were a multiple of the identity.
    pub(crate) fn typical_multiplier(&self, objective: f64) -> f64 {
        2.0 * (objective * self.gain * self.rows as f64 * self.cols as f64 / self.count).sqrt()
    }

    /// ‖A*(w)‖_F. Where that costs too much, it is estimated to about a tenth from random columns.
    pub(crate) fn adjoint_norm(&self, w: &[T]) -> Result<f64> {
        const PROBES: usize = 32;
        let square = if let Some(scale) = self.op.gram_scale() {
            scale * norm2(w)
        } else if self.op.has_fast_gram() || self.cols <= 2 * PROBES {
            self.op.adjoint_norm2(&mut self.workspace(), w, &mut self.vector()?)?
        } else {
            let mut probe = self.zeros(PROBES)?;
            probe.right.fill_normal(&Context::new(1, 0));
            self.load(w)?;
            self.times(w, &probe.right, &mut probe.left)?;
            norm2(probe.left.values()) / PROBES as f64
        };
        Some(self.cx.total([square])?[0].sqrt())
            .filter(|norm| norm.is_finite())
            .ok_or_else(overflow)
    }
}
