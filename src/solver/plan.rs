//! The options, checked against the problem and turned into a request to an engine.

use super::config::{Hooks, Solver};
use super::options::{Key, Options};
use super::route::{self, Engine, Fact};
use crate::engine::answer::Answer;
use crate::engine::request::{Method, Request};
use crate::error::{Result, ensure};
use crate::likelihood::family::Family;
use crate::method::projection::Svd;
use crate::model::Constraint;
use crate::operator::Operator;
use crate::operator::linear::Structure;
use crate::solution::response::Response;

pub(super) struct Plan<'a> {
    pub(super) options: &'a Options,
    pub(super) request: Request<'a>,
    /// A model is to be learnt, unless the plain one holds.
    pub(super) learns: bool,
    pub(super) response: Response,
}

impl<'a> Plan<'a> {
    /// `rows` counts those of every process.
    pub(super) fn new(
        solver: &'a Solver,
        op: &Operator,
        rows: usize,
        hooks: &Hooks<'_>,
    ) -> Result<Self> {
        let (options, cols, sampling) = (&solver.options, op.cols(), op.sampling());
        let mut request = request(solver, hooks);
        ensure!(
            request.rank.is_none_or(|rank| rank <= rows.min(cols)),
            InvalidArgument,
            "`rank` is {}, but a {rows}x{cols} matrix has rank at most {}; lower it",
            request.rank.unwrap_or(0),
            rows.min(cols)
        );
        let on_entries = sampling.is_some_and(|sampling| !sampling.is_fourier());
        check_rules(solver, op, rows, hooks)?;
        ensure!(
            hooks.group.is_none() || sampling.is_some_and(|sampling| sampling.shard),
            Unsupported,
            "a group of processes solves only sampled entries; make the operator with rcadmm_operator_entries_shard"
        );

        // Offsets and a learnt model are possible on the same problems.
        let hermitian = options.asks(Key::Psd) || options.asks(Key::Symmetric);
        let possible = on_entries && request.method == Method::Auto && request.polish && !hermitian;
        let of_residuals = request.loss == Family::SQUARES || request.loss.resists_outliers();
        let open =
            request.rank.is_none() && request.ridge.is_none() && request.loss_scale.is_none();
        let learns = request.needs_learning() || (possible && of_residuals && open);
        if !(learns || (possible && request.tune)) {
            request.offsets.get_or_insert(false);
        }
        let response = Response {
            mean: if sampling.is_some() {
                request.loss.likelihood(true).mean()
            } else {
                Default::default()
            },
            bounds: [
                options.real(Key::Lower).unwrap_or(f64::NEG_INFINITY),
                options.real(Key::Upper).unwrap_or(f64::INFINITY),
            ],
        };
        Ok(Self { options, request, learns, response })
    }

    /// A trace is given in units of `unit`.
    pub(super) fn constraint(&self, unit: f64) -> Constraint {
        if self.options.is_on(Key::Psd) {
            Constraint::Psd(self.options.real(Key::Trace).map(|trace| trace / unit))
        } else if self.options.is_on(Key::Symmetric) {
            Constraint::Symmetric
        } else {
            Constraint::None
        }
    }

    /// The engine that gave this answer.
    pub(super) fn engine<T>(&self, answer: &Answer<'_, T>) -> Engine {
        match self.request.method {
            Method::Admm => Engine::Admm,
            Method::Niht => Engine::Niht,
            Method::NnAdmm => Engine::NnAdmm,
            Method::Auto if answer.learnt.as_ref().is_some_and(|own| own.is_series) => Engine::Lags,
            Method::Auto if answer.learnt.is_some() => Engine::Posterior,
            Method::Auto if answer.outcome.shrunk => Engine::Proximal,
            Method::Auto if answer.loss.is_some() => Engine::Reweighted,
            Method::Auto => Engine::Point,
        }
    }
}

/// Refuses options that do not go together.
pub(super) fn check_rules(
    solver: &Solver,
    op: &Operator,
    rows: usize,
    hooks: &Hooks<'_>,
) -> Result<()> {
    let (options, cols, sampling) = (&solver.options, op.cols(), op.sampling());
    let on_entries = sampling.is_some_and(|sampling| !sampling.is_fourier());
    let on_images = options.asks(Key::Patch) && matches!(op.structure(), Structure::Images(_));
    route::check(|fact| match fact {
        Fact::Asks(key) => options.asks(key),
        Fact::Is(key, value) => options.text(key) == value,
        Fact::Callback => hooks.foreign.is_some(),
        Fact::Threshold => request(solver, hooks).loss.resists_outliers(),
        Fact::Entries => on_entries,
        Fact::Fourier => on_images || (sampling.is_some() && !on_entries),
        Fact::Square => rows == cols,
        Fact::Equalities => solver.equalities.is_some(),
        Fact::Constrained => solver.splits(),
        Fact::Group => hooks.group.is_some(),
    })
}

fn request<'a>(solver: &'a Solver, hooks: &Hooks<'_>) -> Request<'a> {
    let options = &solver.options;
    let (switch, size) = (
        |key| options.int(key).map(|on| on == 1),
        |key| options.size(key).filter(|&size| size > 0),
    );
    let (loss, smooth) = (options.text(Key::Loss), options.text(Key::Smooth));
    let method = match options.text(Key::Method) {
        "admm" => Method::Admm,
        "niht" => Method::Niht,
        "nn-admm" => Method::NnAdmm,
        _ => Method::Auto,
    };
    let rank = if method == Method::NnAdmm { Some(1) } else { size(Key::Rank) };
    Request {
        method,
        rank,
        ridge: options.real(Key::Ridge),
        offsets: switch(Key::Offsets),
        tune: rank.is_none() || options.is_on(Key::Tune),
        loss: if hooks.foreign.is_some() { Family::CALLBACK } else { Family::named(loss) },
        loss_scale: options.real(Key::LossScale),
        screen: loss.is_empty(),
        standardize: switch(Key::Standardize),
        smooth: (!smooth.is_empty())
            .then(|| ["rows", "cols"].map(|axis| smooth == axis || smooth == "both")),
        lags: options.text(Key::Structure).is_empty(),
        window: size(Key::Window),
        patch: size(Key::Patch),
        start: solver.start.as_ref(),
        restarts: size(Key::Restarts).unwrap_or(0),
        polish: options.is_on(Key::Polish),
        svd: match options.text(Key::Svd) {
            "dense" => Some(Svd::Dense),
            "subspace" => Some(Svd::Subspace),
            _ => None,
        },
        mu: options.real(Key::Mu),
        tol: options.real(Key::Tol),
        multiplier_tol: options.real(Key::MultiplierTol).unwrap_or(0.0),
        max_iter: options.size(Key::MaxIter),
    }
}
