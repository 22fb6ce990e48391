//! What every engine hands back.

use crate::likelihood::misfit::Misfit;
use crate::method::outcome::Outcome;
use crate::model::Model;
use crate::select::score::{Choice, Point};
use crate::select::screen::Code;
use crate::solution::posterior::Posterior;
use crate::solution::report::Structure;

/// A fit, and the problem that it answers.
pub(crate) struct Answer<'p, T> {
    /// Under a loss other than squares, its expansion at the fit.
    pub(crate) model: Model<'p, T>,
    pub(crate) choice: Choice,
    pub(crate) outcome: Outcome<T>,
    pub(crate) curve: Vec<Point>,
    pub(crate) scores: Scores,
    pub(crate) learnt: Option<Learnt<T>>,
    pub(crate) loss: Option<UnderLoss<'p, T>>,
    /// The measurements that were set aside, ascending, each with its b − A(X).
    pub(crate) outliers: Vec<(usize, T)>,
    /// If gross outliers were screened for: any code among them, and what new rows are held to.
    pub(crate) code: Option<Code>,
    pub(crate) limits: Vec<[f64; 3]>,
}

/// On the held-out measurements; zeros where they are not known.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scores {
    /// The root mean weighted squared errors of the choice and of the column means.
    pub(crate) rmse: [f64; 2],
    /// The same, with each column in its own deviations.
    pub(crate) relative: [f64; 2],
}

/// What a learnt answer knows besides X.
pub(crate) struct Learnt<T> {
    pub(crate) posterior: Posterior<T>,
    pub(crate) structure: Structure,
    /// The entries vary, but no component was found in them.
    pub(crate) is_means: bool,
    /// Gaps are filled from their lags, so an empty row is a gap like any other.
    pub(crate) is_series: bool,
}

pub(crate) struct UnderLoss<'p, T> {
    pub(crate) misfit: Misfit<'p, T>,
    /// Σ w_k·ℓ_k, in the working units.
    pub(crate) value: f64,
}

impl<'p, T> Answer<'p, T> {
    /// Of least squares. Its score is the best that the curve has for its rank and offsets.
    pub(crate) fn new(
        model: Model<'p, T>,
        choice: Choice,
        outcome: Outcome<T>,
        curve: Vec<Point>,
    ) -> Self {
        let is_chosen = |Point { choice: own, .. }: &&Point| {
            (own.rank, own.offsets) == (choice.rank, choice.offsets)
        };
        let score = curve.iter().filter(is_chosen).map(|point| point.rmse).reduce(f64::min);
        let scores = Scores { rmse: [score.unwrap_or(0.0), 0.0], ..Scores::default() };
        Self {
            model,
            choice,
            outcome,
            curve,
            scores,
            learnt: None,
            loss: None,
            outliers: Vec::new(),
            code: None,
            limits: Vec::new(),
        }
    }
}
