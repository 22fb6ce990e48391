//! The configuration of a solve, and the trip from there to a solution.

mod agreement;
mod complete;
mod diagnostics;
mod drive;
mod log;
pub(crate) mod options;
mod plan;
mod publish;
mod setup;
mod tuning;

use crate::error::{Result, ensure};
use crate::input::{Values, check_finite};
use crate::linalg::group::Group;
use crate::memory;
use crate::operator::Operator;
use crate::scalar::Scalar;
use crate::solution::Solution;
use options::{Options, Value};
use std::ops::ControlFlow;
use std::sync::Arc;

/// Options, weights and a start. Solving does not change it, so threads may share one.
#[derive(Clone, Default, Debug)]
pub struct Solver {
    pub(crate) options: Options,
    weights: Option<Arc<Vec<f64>>>,
    start: Option<Solution>,
}

/// The caller's part in one solve. All of it runs on the calling thread.
#[derive(Default)]
pub(crate) struct Hooks<'a> {
    /// True stops the solve.
    pub(crate) on_iteration: Option<&'a dyn Fn(&Solution) -> bool>,
    pub(crate) log: Option<&'a dyn Fn(&str)>,
    pub(crate) group: Option<&'a Group<'a>>,
}

impl Solver {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an option; `docs/options.md` lists them. A refused value leaves it as it was.
    pub fn set<'a>(&mut self, key: &str, value: impl Into<Value<'a>>) -> Result<&mut Self> {
        self.options.set(key, value.into()).map(|()| self)
    }

    /// Returns an option to its default.
    pub fn reset(&mut self, key: &str) -> Result<&mut Self> {
        self.options.reset(key).map(|()| self)
    }

    /// An option's value, or `None` while it is unset.
    pub fn get(&self, key: &str) -> Result<Option<Value<'static>>> {
        self.options.get(key)
    }

    /// Makes the objective Σ w_k·|A(X)_k − b_k|². A weight of zero leaves its measurement out.
    pub fn set_weights(&mut self, weights: Option<&[f64]>) -> Result<&mut Self> {
        if let Some(weights) = weights {
            check_finite("weights", weights)?;
            let negative = weights.iter().position(|&weight| weight < 0.0);
            ensure!(
                negative.is_none(),
                InvalidArgument,
                "`weights[{0}]` is {1}, but must not be negative",
                negative.unwrap_or(0),
                weights[negative.unwrap_or(0)]
            );
        }
        self.weights = weights.map(memory::copy).transpose()?.map(Arc::new);
        Ok(self)
    }

    /// Starts from this X⁰, of any rank.
    pub fn set_start(&mut self, start: Option<&Solution>) -> &mut Self {
        self.start = start.cloned();
        self
    }

    /// Minimises ‖A(X) − b‖². X is complex if the operator or `b` is.
    pub fn solve<T: Scalar>(&self, op: &Operator, b: &[T]) -> Result<Solution> {
        self.run(op, Values::of(b), &Hooks::default())
    }

    /// Like [`Self::solve`], showing each iterate to `on_iteration`, which may stop the solve.
    pub fn solve_with<T: Scalar>(
        &self,
        op: &Operator,
        b: &[T],
        on_iteration: impl FnMut(&Solution) -> ControlFlow<()>,
    ) -> Result<Solution> {
        let on_iteration = std::cell::RefCell::new(on_iteration);
        let on_iteration = |current: &Solution| on_iteration.borrow_mut()(current).is_break();
        self.run(
            op,
            Values::of(b),
            &Hooks { on_iteration: Some(&on_iteration), ..Hooks::default() },
        )
    }

    #[inline(never)]
    pub(crate) fn run(&self, op: &Operator, b: Values<'_>, hooks: &Hooks<'_>) -> Result<Solution> {
        if op.is_complex() || b.is_complex() {
            drive::solve::<num_complex::Complex64>(self, op, b, hooks)
        } else {
            drive::solve::<f64>(self, op, b, hooks)
        }
    }
}
