//! The options, checked against the problem and turned into each method's settings.

use super::options::{Key, Options};
use crate::error::{Result, ensure};
use crate::method::problem::{Constraint, Problem};
use crate::method::projection::Svd;
use crate::method::stopping::{Rules, Tolerance};
use crate::method::{admm, auto};
use crate::operator::Operator;
use crate::scalar::Field;

/// Up to here the paper's methods truncate by an exact SVD.
const DENSE_SVD_CELLS: usize = 25_600;
const PAPER_MAX_ITER: usize = 500;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Auto,
    Admm,
    Niht,
    NnAdmm,
}

/// What is fitted, once tuning has had its say. The ridge is in the problem's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Model {
    pub(super) rank: usize,
    pub(super) ridge: Option<f64>,
    pub(super) offsets: bool,
}

pub(super) struct Plan<'a> {
    pub(super) options: &'a Options,
    pub(super) method: Method,
    /// None is left to tuning.
    pub(super) rank: Option<usize>,
    pub(super) offsets: Option<bool>,
    pub(super) tune: bool,
    in_group: bool,
}

impl<'a> Plan<'a> {
    /// `rows` counts those of every process.
    pub(super) fn new(
        options: &'a Options,
        op: &Operator,
        rows: usize,
        in_group: bool,
    ) -> Result<Self> {
        let method = match options.text(Key::Method) {
            "admm" => Method::Admm,
            "niht" => Method::Niht,
            "nn-admm" => Method::NnAdmm,
            _ => Method::Auto,
        };
        let (cols, psd) = (op.cols(), options.is_on(Key::Psd));
        let rank = if method == Method::NnAdmm {
            Some(1)
        } else {
            options.size(Key::Rank).filter(|&rank| rank > 0)
        };
        ensure!(
            rank.is_none_or(|rank| rank <= rows.min(cols)),
            InvalidArgument,
            "`rank` is {}, but a {rows}x{cols} matrix has rank at most {}; lower it",
            rank.unwrap_or(0),
            rows.min(cols)
        );
        let sampling = op.sampling();
        ensure!(
            !psd || rows == cols,
            Unsupported,
            "`psd` needs a square matrix, but this one is {rows}x{cols}"
        );
        ensure!(
            !psd || !sampling.is_some_and(|sampling| sampling.is_fourier()),
            Unsupported,
            "`psd` does not go with a Fourier operator; turn it off"
        );
        ensure!(
            psd || options.real(Key::Trace).is_none(),
            Unsupported,
            "`trace` needs `psd`; set `psd` to 1"
        );
        ensure!(
            method != Method::NnAdmm || !options.is_on(Key::Tune),
            Unsupported,
            "`tune` does not go with method \"nn-admm\"; set `ridge` yourself, or use \"auto\""
        );
        if in_group {
            ensure!(
                sampling.is_some_and(|sampling| sampling.shard),
                Unsupported,
                "a group of processes solves only sampled entries; make the operator with rcadmm_operator_entries_shard"
            );
            ensure!(
                !psd,
                Unsupported,
                "`psd` is not supported in a group of processes; turn it off"
            );
            ensure!(
                options.text(Key::Svd) != "dense",
                Unsupported,
                "`svd` \"dense\" is not supported in a group of processes; use \"subspace\""
            );
        }

        let obstacles = [
            (sampling.is_none_or(|sampling| sampling.is_fourier()), "are for sampled entries only"),
            (method != Method::Auto, "need method \"auto\""),
            (!options.is_on(Key::Polish), "are fitted by the polish, so they need `polish` 1"),
            (psd, "do not go with `psd`"),
        ];
        let obstacle =
            obstacles.into_iter().find_map(|(present, reason)| present.then_some(reason));
        ensure!(
            obstacle.is_none() || !options.is_on(Key::Offsets),
            Unsupported,
            "`offsets` {}",
            obstacle.unwrap_or_default()
        );
        let tune = rank.is_none() || options.is_on(Key::Tune);
        let offsets = options
            .int(Key::Offsets)
            .map(|on| on == 1)
            .or((obstacle.is_some() || !tune).then_some(false));
        Ok(Self { options, method, rank, offsets, tune, in_group })
    }

    pub(super) fn constraint(&self, unit: f64) -> Constraint {
        if self.options.is_on(Key::Psd) {
            Constraint::Psd(self.options.real(Key::Trace).map(|trace| trace / unit))
        } else {
            Constraint::None
        }
    }

    pub(super) fn ridge<T: Field>(&self, problem: &Problem<'_, T>) -> Option<f64> {
        self.options.real(Key::Ridge).map(|ridge| {
            (ridge / problem.unit / problem.weight_unit).min(1e100 * problem.gain.sqrt())
        })
    }

    pub(super) fn never_stops(&self) -> bool {
        self.options.real(Key::Tol) == Some(0.0)
    }

    /// The iteration limit for a run of the method that begins after `done` iterations.
    pub(super) fn max_iter(&self, done: usize) -> usize {
        let default = if self.method != Method::Auto || self.never_stops() {
            done + PAPER_MAX_ITER
        } else {
            usize::MAX
        };
        self.options.size(Key::MaxIter).unwrap_or(default)
    }

    fn svd<T: Field>(&self, problem: &Problem<'_, T>, exact_if_small: bool) -> Svd {
        match self.options.text(Key::Svd) {
            "dense" => Svd::Dense,
            "auto"
                if exact_if_small
                    && !self.in_group
                    && problem.rows.saturating_mul(problem.cols) <= DENSE_SVD_CELLS =>
            {
                Svd::Dense
            }
            _ => Svd::Subspace,
        }
    }

    fn multiplier_tol<T: Field>(&self, problem: &Problem<'_, T>) -> f64 {
        self.options.real(Key::MultiplierTol).unwrap_or(0.0) / problem.unit / problem.weight_unit
    }

    /// The defaults are the paper's Table 1.
    pub(super) fn paper<T: Field>(&self, problem: &Problem<'_, T>, model: Model) -> admm::Settings {
        let (mu, ridge) = if self.method == Method::NnAdmm {
            (1e-4, (0.5 / problem.unit / problem.weight_unit).min(1e200))
        } else {
            (1.0, 0.0)
        };
        admm::Settings {
            rank: model.rank,
            mu: self.options.real(Key::Mu).unwrap_or(mu) / problem.weight_unit,
            ridge: model.ridge.unwrap_or(ridge),
            svd: self.svd(problem, true),
            rules: Rules {
                change: self.options.real(Key::Tol).unwrap_or(1e-4),
                multiplier: self.multiplier_tol(problem),
            },
        }
    }

    pub(super) fn auto<T: Field>(&self, problem: &Problem<'_, T>, model: Model) -> auto::Settings {
        // A caller who states the ridge asks for one definite optimum, and where there are few
        // measurements more digits cost nothing. Otherwise noise sets the accuracy worth having.
        let (given, count) = (self.options.real(Key::Ridge), problem.count);
        let (of_data, of_noise) = match self.options.real(Key::Tol) {
            Some(tol) => (tol, 0.0),
            None if count <= 100.0 => (1e-13, 1e-9),
            None if given.is_some_and(|ridge| count <= if ridge == 0.0 { 1e5 } else { 1e4 }) => {
                (1e-10, 1e-8)
            }
            None if count <= 1000.0 => (1e-9, 1e-4),
            None if given == Some(0.0) => (1e-7, 1e-3),
            None if given.is_some() => (1e-7, 0.01),
            // With little oversampling, the same slope leaves a larger error.
            None => (1e-7, 0.06 * (1.0 - problem.load_factor(model.rank)).max(0.3)),
        };
        auto::Settings {
            rank: model.rank,
            ridge: model.ridge,
            offsets: model.offsets,
            polish: self.options.is_on(Key::Polish),
            mu: self
                .options
                .real(Key::Mu)
                .filter(|_| self.method == Method::Auto)
                .map(|mu| mu / problem.weight_unit),
            svd: self.svd(problem, false),
            tolerance: Tolerance { of_data, of_noise, multiplier: self.multiplier_tol(problem) },
        }
    }
}
