//! What the caller has asked for, in the caller's units, and each method's settings for it.

use crate::likelihood::family::Family;
use crate::method::admm;
use crate::method::monitor::Monitor;
use crate::method::projection::Svd;
use crate::method::stopping::{Reference, Rules, Tolerance};
use crate::model::Model;
use crate::scalar::Field;
use crate::select::score::Choice;
use crate::solution::Solution;
use crate::strategy::accuracy;
use crate::strategy::task::{Settings, Task};

/// Up to here the paper's methods truncate by an exact SVD.
const DENSE_SVD_CELLS: usize = 25_600;
/// The defaults of the paper's Table 1, and of its nuclear-norm baseline.
const PAPER_MAX_ITER: usize = 500;
pub(crate) const PAPER_TOL: f64 = 1e-4;
const PAPER_MU: f64 = 1.0;
const NUCLEAR_MU: f64 = 1e-4;
const NUCLEAR_RIDGE: f64 = 0.5;
/// A ridge of this many times the data leaves X = 0, and a larger one could overflow.
const MOST_RIDGE: f64 = 1e100;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    Auto,
    Admm,
    Niht,
    NnAdmm,
}

/// None is left to the data, or to the method's default.
pub(crate) struct Request<'a> {
    pub(crate) method: Method,
    pub(crate) rank: Option<usize>,
    pub(crate) ridge: Option<f64>,
    pub(crate) offsets: Option<bool>,
    pub(crate) tune: bool,
    pub(crate) loss: Family,
    pub(crate) loss_scale: Option<f64>,
    /// No loss is named, so gross outliers may be set aside.
    pub(crate) screen: bool,
    pub(crate) standardize: Option<bool>,
    /// Of the caller's rows and columns.
    pub(crate) smooth: Option<[bool; 2]>,
    /// The entries may be series, with a model of their lags.
    pub(crate) lags: bool,
    pub(crate) window: Option<usize>,
    pub(crate) patch: Option<usize>,
    pub(crate) start: Option<&'a Solution>,
    pub(crate) restarts: usize,
    pub(crate) polish: bool,
    pub(crate) svd: Option<Svd>,
    pub(crate) mu: Option<f64>,
    pub(crate) tol: Option<f64>,
    pub(crate) multiplier_tol: f64,
    pub(crate) max_iter: Option<usize>,
}

impl Request<'_> {
    /// Whether it asks for what only a learnt model has.
    pub(crate) fn needs_learning(&self) -> bool {
        self.standardize == Some(true) || self.is_smooth()
    }

    pub(crate) fn is_smooth(&self) -> bool {
        self.smooth.is_some_and(|smooth| smooth != [false; 2])
    }

    pub(crate) fn never_stops(&self) -> bool {
        self.tol == Some(0.0)
    }

    /// Ends tuning, unless that was halted, and sets the iteration limit for the run that follows.
    pub(crate) fn begin_run<T>(&self, monitor: &mut Monitor<'_, T>) {
        let limited = self.method != Method::Auto || self.never_stops();
        let default = if limited { monitor.status.iterations + PAPER_MAX_ITER } else { usize::MAX };
        monitor.max_iter = self.max_iter.unwrap_or(default);
        monitor.status.tuning &= monitor.is_halted();
    }

    /// What is fitted if nothing is tuned.
    pub(crate) fn given<T: Field>(&self, model: &Model<'_, T>) -> Choice {
        let ridge = self.ridge.or((self.method == Method::NnAdmm).then_some(NUCLEAR_RIDGE));
        // Shrinking a Gram matrix folds its map.
        let ridge = ridge.or(model.pairs().map(|_| 0.0));
        let most = MOST_RIDGE * model.gain.sqrt();
        Choice {
            rank: self.rank.unwrap_or(1),
            ridge: ridge.map(|ridge| model.frame.enter_gradient(ridge).min(most)),
            offsets: self.offsets == Some(true),
        }
    }

    /// `loss_scale` in the working units.
    pub(crate) fn threshold<T: Field>(&self, model: &Model<'_, T>) -> Option<f64> {
        self.loss_scale.map(|scale| (scale / model.frame.unit).clamp(1e-100, 1e100))
    }

    pub(crate) fn paper<T: Field>(&self, model: &Model<'_, T>, choice: Choice) -> admm::Settings {
        let mu = if self.method == Method::NnAdmm { NUCLEAR_MU } else { PAPER_MU };
        let small = model.cx.group.is_none() && model.cells() <= DENSE_SVD_CELLS as f64;
        admm::Settings {
            rank: choice.rank,
            mu: self.mu.unwrap_or(mu) / model.frame.weight_unit,
            ridge: choice.ridge.unwrap_or(0.0),
            svd: self.svd.unwrap_or(if small { Svd::Dense } else { Svd::Subspace }),
            rules: Rules {
                change: self.tol.unwrap_or(PAPER_TOL),
                multiplier: model.frame.enter_gradient(self.multiplier_tol),
            },
        }
    }

    /// The default method's task of fitting this choice.
    pub(crate) fn task<'a, 'p, 'm, T: Field>(
        &self,
        model: &'a Model<'p, T>,
        monitor: &'a mut Monitor<'m, T>,
        Choice { rank, ridge, .. }: Choice,
    ) -> Task<'a, 'p, 'm, T> {
        let usual = accuracy::of_answers(model, rank, self.ridge);
        let given =
            |of_data| Tolerance { of_data, reference: Reference::Whole, of_noise: 0.0, ..usual };
        let multiplier = model.frame.enter_gradient(self.multiplier_tol);
        let settings = Settings {
            rank,
            ridge,
            polish: self.polish,
            mu: self
                .mu
                .filter(|_| self.method == Method::Auto)
                .map(|mu| mu / model.frame.weight_unit),
            svd: self.svd.unwrap_or(Svd::Subspace),
            tolerance: Tolerance { multiplier, ..self.tol.map_or(usual, given) },
        };
        Task { model, monitor, settings }
    }
}
