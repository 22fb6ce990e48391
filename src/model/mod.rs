//! What is minimised, in the working frame:
//!
//! ```text
//! Σ w_k·|A(X)_k − b_k|² + the prior's penalty,     X = L·Rᴴ + offsets,     under a constraint
//! ```
//!
//! A model is immutable. A fold, or any other reweighting, is a view that shares its parts. Its
//! products are complete, however many processes share the rows.

pub(crate) mod census;
pub(crate) mod constraint;
pub(crate) mod data;
mod exactness;
pub(crate) mod fit;
pub(crate) mod frame;
pub(crate) mod graph;
pub(crate) mod grid;
pub(crate) mod noise;
pub(crate) mod prior;
mod products;
pub(crate) mod quantile;
pub(crate) mod rigidity;
mod scales;
pub(crate) mod squares;
pub(crate) mod survey;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

pub(crate) use constraint::Constraint;
pub(crate) use fit::Fit;
pub(crate) use products::Measured;

use crate::error::{Result, ensure};
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::vector::{blend, largest, weighted_norm2};
use crate::memory;
use crate::operator::linear::{Linear, Structure, Workspace};
use crate::scalar::Field;
use census::Census;
use data::Data;
use fit::Offsets;
use frame::{Frame, weighted_mean};
use scales::Scales;
use std::cell::RefCell;
use std::rc::Rc;
use survey::{Survey, members};

/// An offset is as certain as a strong factor, and so gets this share of the factors' ridge.
const OFFSET_SHARE: f64 = 0.25;
/// Imaginary parts below this share of the data are rounding.
const REAL: f64 = 1e-9;

/// The operator of one solve: what every view of a model has in common.
pub(crate) struct Apparatus<'a, T> {
    cx: &'a Context<'a>,
    op: &'a dyn Linear<T>,
    workspace: RefCell<Workspace<'a, T>>,
    pub(crate) survey: Survey,
}

impl<'a, T: Field> Apparatus<'a, T> {
    pub(crate) fn new(
        cx: &'a Context<'a>,
        op: &'a dyn Linear<T>,
        constraint: Constraint,
    ) -> Result<Self> {
        let mut workspace = Workspace::new(cx);
        if op.is_foreign() {
            crate::operator::callback::check_adjoint(op, &mut workspace)?;
        }
        let survey = Survey::take(op, &mut workspace, constraint)?;
        ensure!(
            (1e-200..1e200).contains(&survey.mean_norm2),
            InvalidArgument,
            "the operator multiplies the norm of a typical X by {:e}; it must be nonzero, and scaled to between 1e-100 and 1e100",
            survey.mean_norm2.sqrt()
        );
        Ok(Self { cx, op, workspace: RefCell::new(workspace), survey })
    }
}

/// What a model with offsets holds fixed.
#[derive(Clone, Copy)]
pub(crate) struct OffsetPrior<T> {
    pub(crate) global: T,
    /// The offsets' ridge over the factors'. An offset has the units of b, and a factor their root.
    pub(crate) ridge_ratio: f64,
}

#[derive(Clone)]
pub(crate) struct Model<'a, T> {
    pub(crate) cx: &'a Context<'a>,
    pub(crate) op: &'a dyn Linear<T>,
    apparatus: Rc<Apparatus<'a, T>>,
    pub(crate) frame: Frame<'a, T>,
    pub(crate) data: Data<T>,
    pub(crate) constraint: Constraint,
    pub(crate) offsets: Option<OffsetPrior<T>>,
    /// The rows of all processes.
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    /// Measurements of positive weight.
    pub(crate) used: f64,
    /// The distinct ones among them: repeats and mirror images count once.
    pub(crate) count: f64,
    /// p, the mean of ‖A(X)‖²/‖X‖² over random X: for sampled entries, the sampling rate.
    pub(crate) gain: f64,
    pub(crate) scales: Scales,
    pub(crate) census: Option<Rc<Census>>,
    /// Each measurement is one real number, even if X is complex.
    real_data: bool,
}

impl<'a, T: Field> Model<'a, T> {
    pub(crate) fn new(
        apparatus: impl Into<Rc<Apparatus<'a, T>>>,
        frame: Frame<'a, T>,
        data: Data<T>,
        constraint: Constraint,
    ) -> Result<Self> {
        let apparatus: Rc<Apparatus<'a, T>> = apparatus.into();
        let Apparatus { cx, op, ref survey, .. } = *apparatus;
        let is_used = |&(k, _): &(usize, bool)| data.weight(k) > 0.0;
        let surplus = || survey.classes().flat_map(|class| members(class).filter(is_used).skip(1));
        let (used, stiffness) = match data.weights() {
            None => (data.b.len() as f64, data.b.len() as f64 * survey.mean_norm2),
            Some(_) => data.used().fold((0.0, 0.0), |(used, stiffness), (k, weight)| {
                (used + 1.0, stiffness + weight * survey.norm2(k))
            }),
        };
        let [rows, used, repeats, stiffness] =
            cx.total([op.shape().rows as f64, used, surplus().count() as f64, stiffness])?;
        ensure!(
            used > 0.0 && stiffness > 0.0,
            InvalidArgument,
            "there is no measurement of positive weight; give at least one"
        );

        let census = op.entries().map(|entries| {
            let mut census = Census::take(cx, entries, data.weights(), surplus().map(|(k, _)| k))?;
            if constraint.is_hermitian() {
                census.mirror();
            }
            Ok(Rc::new(census))
        });
        let real = |limit: f64| data.b.iter().all(|b| b.im().abs() <= limit);
        Ok(Self {
            cx,
            op,
            frame,
            constraint,
            offsets: None,
            rows: rows as usize,
            cols: op.shape().cols,
            used,
            count: used - repeats,
            gain: stiffness / (rows * op.shape().cols as f64),
            scales: Scales::measure(cx, &data, survey, used, stiffness / used)?,
            census: census.transpose()?,
            real_data: T::COMPLEX && constraint.is_hermitian() && real(REAL * largest(&data.b)),
            data,
            apparatus,
        })
    }

    /// A view with other measurements.
    pub(crate) fn with_data(&self, data: Data<T>) -> Result<Self> {
        let view = Self::new(Rc::clone(&self.apparatus), self.frame, data, self.constraint)?;
        Ok(Self { offsets: self.offsets, ..view })
    }

    /// A view with other weights.
    pub(crate) fn with_weights(&self, weight: impl Fn(usize) -> f64) -> Result<Self> {
        let weights = memory::collect((0..self.data.b.len()).map(weight))?;
        self.with_data(Data::new(self.data.b.clone(), Some(weights)))
    }

    /// A view that leaves out these measurements, which are ascending.
    pub(crate) fn without(&self, left_out: &[usize]) -> Result<Self> {
        let weight =
            |k: usize| f64::from(left_out.binary_search(&k).is_err()) * self.data.weight(k);
        if self.cx.any(!left_out.is_empty())? {
            self.with_weights(weight)
        } else {
            Ok(self.clone())
        }
    }

    /// A view with or without offsets. The global one is the weighted mean of b.
    pub(crate) fn with_offsets(&self, offsets: bool) -> Result<Self> {
        let prior = || {
            let values = self.data.used().map(|(k, weight)| (self.data.b[k], weight));
            let global = weighted_mean(self.cx, values.clone())?;
            let variance = weighted_mean(self.cx, values.map(|(b, w)| ((b - global).abs2(), w)))?;
            Ok(OffsetPrior { global, ridge_ratio: OFFSET_SHARE / variance.sqrt().max(1e-100) })
        };
        Ok(Self { offsets: offsets.then(prior).transpose()?, ..self.clone() })
    }

    /// A view in which every measurement that is used is as stiff as a typical one is here. It has
    /// the same exact fits.
    pub(crate) fn equilibrated(&self) -> Result<Self> {
        /// Their mean gives each ‖A_k‖² to about a third.
        const PROBES: usize = 16;
        let mut norms2 = memory::collect(self.data.b.iter().map(|_| self.survey().mean_norm2))?;
        if !self.survey().is_even() {
            let draws = Context::new(1, 0);
            norms2.fill(0.0);
            for _ in 0..PROBES {
                let image = survey::probe(self.op, &mut self.workspace(), &draws, self.constraint)?;
                norms2.iter_mut().zip(image).for_each(|(sum, a)| *sum += a.abs2() / PROBES as f64);
            }
        }
        let typical = self.scales.evenness * self.gain * self.cells() / self.used;
        self.with_weights(|k| {
            let weight = typical / norms2[k];
            if self.data.weight(k) > 0.0 && weight.is_finite() { weight } else { 0.0 }
        })
    }

    pub(crate) fn mean_weight(&self) -> Result<f64> {
        let own =
            self.data.weights().map_or(self.data.b.len() as f64, |weights| weights.iter().sum());
        Ok(self.cx.total([own])?[0] / self.used)
    }

    /// The geometric mean of the positive weights.
    pub(crate) fn typical_weight(&self) -> Result<f64> {
        let logs = self.data.weights().map_or(0.0, |_| self.data.used().map(|(_, w)| w.ln()).sum());
        Ok((self.cx.total([logs])?[0] / self.used).exp())
    }

    pub(crate) fn survey(&self) -> &Survey {
        &self.apparatus.survey
    }

    pub(crate) fn cells(&self) -> f64 {
        self.rows as f64 * self.cols as f64
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.rows.min(self.cols)
    }

    /// The degrees of freedom of an X of this rank, offsets included, counted in measurements.
    pub(crate) fn dof(&self, rank: usize) -> f64 {
        let matrices = |rows: usize, cols: usize| {
            let rank = rank.min(rows).min(cols);
            rank as f64 * (rows + cols - rank) as f64
        };
        // Distances do not see where the points' centre is.
        let is_map =
            matches!(self.op.structure(), Structure::Distances(pairs) if pairs.others == 0);
        let unseen = usize::from(is_map && self.constraint.is_hermitian());
        let (general, rank) =
            (matrices(self.rows - unseen, self.cols - unseen), rank.min(self.cols - unseen));
        let hermitian = match (T::COMPLEX, self.real_data) {
            (true, true) => general,
            (true, false) => general / 2.0,
            (false, _) => (general + rank as f64) / 2.0,
        };
        if self.constraint.is_hermitian() {
            hermitian - f64::from(self.constraint.trace().is_some())
        } else if self.offsets.is_some() {
            (self.rows + self.cols - 1) as f64 + matrices(self.rows - 1, self.cols - 1)
        } else {
            general
        }
    }

    /// The share of X's unknowns that the measurements cannot pin down without the rank bound.
    pub(crate) fn unseen(&self) -> f64 {
        (1.0 - self.count / self.dof(self.max_rank()).max(1.0)).max(0.0)
    }

    /// The unknowns for each measurement, less the share of X that is seen outright. It says how
    /// far A is from an isometry on the matrices near one of this rank.
    pub(crate) fn load_factor(&self, rank: usize) -> f64 {
        (self.dof(rank) / self.count).min(1.0) * self.unseen()
    }

    /// Whether least squares would put more error on what is unseen than the noise has itself: for
    /// sparse sampling, at an oversampling below 2.
    pub(crate) fn is_thin(&self, rank: usize) -> bool {
        self.dof(rank) * self.unseen() > self.count - self.dof(rank)
    }

    /// Whether the measurements are cells of a table, each seen once, that is so narrow or so full
    /// that every row can be conditioned on its own gaps.
    pub(crate) fn is_table(&self) -> Result<bool> {
        /// Multiply-adds for each entry: those of a sweep of the factor model at 16 components.
        const AFFORDABLE: f64 = 1000.0;
        let plain =
            !self.frame.is_fourier() && !self.constraint.is_hermitian() && self.count == self.used;
        let Some(census) = self.census.as_ref().filter(|_| plain) else { return Ok(false) };
        let [rows, cols] = self.frame.oriented([&census.rows, &census.cols]);
        let cols = cols.counts.len() as f64;
        let of_row = |count: &f64| cols * cols + (cols - count).powi(3) / 2.0;
        let [cost] = self.cx.total([rows.counts.iter().map(of_row).sum()])?;
        Ok(cost + cols.powi(3) <= AFFORDABLE * self.count)
    }

    /// X without its row and column means.
    pub(crate) fn centred(&self, mut x: Factors<T>) -> Result<Factors<T>> {
        for (factor, lines) in [(&mut x.left, self.rows), (&mut x.right, self.cols)] {
            let mut mean = memory::zeros::<T>(factor.width())?;
            factor.rows().for_each(|row| blend(1.0, &mut mean, (lines as f64).recip(), row));
            factor.sum_over_rows(self.cx, &mut mean)?;
            factor.rows_mut().for_each(|row| blend(1.0, row, -1.0, &mean));
        }
        Ok(x)
    }

    pub(crate) fn zeros(&self, width: usize) -> Result<Factors<T>> {
        Factors::zeros(self.op.shape().rows, self.cols, width)
    }

    /// A zero for each measurement.
    pub(crate) fn vector(&self) -> Result<Vec<T>> {
        self.cx.team.zeros(self.data.b.len())
    }

    /// This low-rank part, with the global offset alone if the model has offsets.
    pub(crate) fn fit_of(&self, x: Factors<T>) -> Result<Fit<T>> {
        let offsets = self.offsets.map(|OffsetPrior { global, .. }| {
            let rows = memory::zeros(self.op.shape().rows)?;
            Ok(Offsets { global, rows, cols: memory::zeros(self.cols)? })
        });
        Ok(Fit { x, offsets: offsets.transpose()? })
    }

    /// Σ w_k·|values_k|², over all processes.
    pub(crate) fn weighted_norm2(&self, values: &[T]) -> Result<f64> {
        Ok(self.cx.total([weighted_norm2(self.data.weights(), values)])?[0])
    }

    pub(crate) fn workspace(&self) -> std::cell::RefMut<'_, Workspace<'a, T>> {
        self.apparatus.workspace.borrow_mut()
    }
}
