//! What the caller sets before a solve.

use super::equalities::Equalities;
use super::options::{self, Key, Options, Value};
use crate::error::{Result, ensure};
use crate::input::{Values, check_finite};
use crate::keys::text;
use crate::likelihood::foreign::Foreign;
use crate::linalg::group::Group;
use crate::memory;
use crate::operator::Operator;
use crate::scalar::Scalar;
use crate::solution::Solution;
use std::sync::Arc;

/// Options, weights and a start. Solving does not change it, so threads may share one.
#[derive(Clone, Default, Debug)]
pub struct Solver {
    pub(crate) options: Options,
    pub(super) weights: Option<Arc<Vec<f64>>>,
    pub(super) start: Option<Solution>,
    pub(super) equalities: Option<Arc<Equalities>>,
}

/// The caller's part in one solve. All of it runs on the calling thread.
#[derive(Default)]
pub(crate) struct Hooks<'a> {
    /// True stops the solve.
    pub(crate) on_iteration: Option<&'a dyn Fn(&Solution) -> bool>,
    /// The same, but is not shown the iterate.
    pub(crate) interrupt: Option<&'a dyn Fn() -> bool>,
    pub(crate) log: Option<&'a dyn Fn(&str)>,
    /// The caller's own link or loss.
    pub(crate) foreign: Option<Foreign<'a>>,
    pub(crate) group: Option<&'a Group<'a>>,
}

impl Solver {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The key and the description of every option.
    pub fn options() -> impl Iterator<Item = (&'static str, &'static str)> {
        options::TABLE.iter().map(|spec| (text(spec.key), text(spec.description)))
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

    /// Requires C(X) = d exactly, for any operator `c` of X's shape.
    pub fn set_equalities<T: Scalar>(&mut self, c: &Operator, d: &[T]) -> Result<&mut Self> {
        self.equalities = Some(Arc::new(Equalities::new(c, Values::of(d))?));
        Ok(self)
    }

    /// Undoes [`Self::set_equalities`].
    pub fn clear_equalities(&mut self) -> &mut Self {
        self.equalities = None;
        self
    }

    /// Whether it asks for a Hankel matrix or an exact constraint.
    pub(super) fn splits(&self) -> bool {
        let keys = [Key::Structure, Key::Diagonal, Key::Nonnegative];
        self.equalities.is_some() || keys.into_iter().any(|key| self.options.asks(key))
    }

    /// Starts from this X⁰, of any rank.
    pub fn set_start(&mut self, start: Option<&Solution>) -> &mut Self {
        self.start = start.cloned();
        self
    }
}
