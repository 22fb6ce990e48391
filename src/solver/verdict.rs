//! What may be claimed of an answer. Nothing else decides `stop_reason`, `converged` or `certified`.

use crate::engine::answer::Answer;
use crate::engine::request::{Method, PAPER_TOL, Request};
use crate::error::Result;
use crate::likelihood::family::Family;
use crate::linalg::dense::Dense;
use crate::linalg::factors::ORTHONORMAL;
use crate::linalg::vector::dot;
use crate::method::monitor::StopReason;
use crate::method::projection::{self, Iterate};
use crate::model::Model;
use crate::scalar::Field;
use crate::solution::effective_rank;

/// A certificate proves that no X has an objective lower by this share: of itself, or of the
/// data's detail if that is less.
const GAP: f64 = 1e-6;
/// The paper's rules see only that a step was short, which a large μ can bring about anywhere. The
/// slope must also be within this many times their tolerance, and within these bounds.
const PAPER_SLOPE: (f64, [f64; 2]) = (100.0, [1e-10, 1e-2]);
/// The gradient's spectrum is computed up to this many columns, where it takes a tenth of a second.
const MOST_COLUMNS: usize = 512;

pub(super) struct Verdict {
    pub(super) stop: StopReason,
    pub(super) converged: bool,
    pub(super) certified: bool,
    /// The fit meets the measurements.
    pub(super) exact: bool,
    /// ‖Λ‖_F = 2‖A*(W·residual)‖_F.
    pub(super) multiplier: f64,
}

pub(super) fn judge<T: Field>(
    request: &Request<'_>,
    answer: &Answer<'_, T>,
    halted: Option<StopReason>,
) -> Result<Verdict> {
    let Answer { model, choice, outcome, .. } = answer;
    let ended = matches!(outcome.stop, StopReason::Tolerance | StopReason::Multiplier);
    let stop = match halted {
        Some(StopReason::MaxIter) if ended => outcome.stop,
        halted => halted.unwrap_or(outcome.stop),
    };

    // A ridge that only guards the fit was not asked for, and so earns no certificate. Nor
    // does one that a halted solve had chosen but not reached, since it is not the one reported.
    let ridge = choice.ridge.unwrap_or(0.0);
    let ridge = if halted.is_some() { ridge.min(outcome.progress.ridge) } else { ridge };
    // Nor is a tuned one that is too large for the caller's units.
    let is_given = request.ridge.is_some();
    let ridge = if is_given || model.frame.leave_gradient(ridge) < f64::MAX { ridge } else { 0.0 };
    let (exact, resolved) = (outcome.is_exact(model, choice.rank)?, model.is_resolved(&outcome.s));
    let mut gradient = Gradient::at(answer)?;
    // A view has the loss's gradient, which proves something only if the loss is convex. And an
    // exact view says nothing of the measurements that it leaves out.
    let convex = request.loss.likelihood(true).is_convex();
    let meets_all = answer.loss.as_ref().is_none_or(|loss| {
        request.loss != Family::CALLBACK && loss.value <= model.negligible(choice.rank, &outcome.s)
    });
    // A learnt model's ridge and loss are in each column's units, and not those of the view.
    let stated = answer.learnt.is_none() || (answer.loss.is_none() && request.ridge.is_none());
    // A fill of series has full rank, and so can meet any entries.
    let stated = stated && answer.learnt.as_ref().is_none_or(|learnt| !learnt.is_series);
    let zero = exact && ridge == 0.0 && meets_all;
    let optimal = stated && resolved && (zero || (convex && gradient.proves_optimal(ridge)?));

    let stationary = match (stop, request.method) {
        (StopReason::Callback | StopReason::TimeLimit | StopReason::MaxIter, _) => false,
        _ if optimal => true,
        (stop, Method::Auto) => stop == StopReason::Tolerance,
        (StopReason::Tolerance, _) => has_small_slope(answer, request.tol)?,
        _ => has_small_slope(answer, None)?,
    };
    let converged = stationary && resolved;
    // An optimiser that can gain no more at a proven minimum has met its tolerance.
    let stop = if converged && stop == StopReason::Stalled { StopReason::Tolerance } else { stop };
    // The objective still counts the outliers that the model has set aside.
    let certified = !model.cx.any(!answer.outliers.is_empty())? && optimal;
    Ok(Verdict { stop, converged, certified, exact, multiplier: 2.0 * gradient.norm })
}

fn has_small_slope<T: Field>(answer: &Answer<'_, T>, tol: Option<f64>) -> Result<bool> {
    let (Answer { model, outcome, .. }, (factor, [least, most])) = (answer, PAPER_SLOPE);
    let mut y = Iterate { x: outcome.fit.x.duplicate()?, s: outcome.s.clone() };
    let slope = projection::slope(model, &mut y, outcome.progress.ridge)?;
    let tolerance = (factor * tol.unwrap_or(PAPER_TOL)).clamp(least, most);
    Ok(slope <= tolerance.powi(2) * model.scales.detail * model.scales.evenness)
}

/// G = A*(W·residual), half the gradient of the objective in X.
struct Gradient<'a, 'p, T> {
    answer: &'a Answer<'p, T>,
    /// W·residual and the objective, once they have been needed.
    weighted: Option<(Vec<T>, f64)>,
    norm: f64,
}

impl<'a, 'p, T: Field> Gradient<'a, 'p, T> {
    fn at(answer: &'a Answer<'p, T>) -> Result<Self> {
        let Answer { model, outcome, .. } = answer;
        if let Some(scale) = model.gram_scale()? {
            let norm = (scale * outcome.progress.objective).sqrt();
            return Ok(Self { answer, weighted: None, norm });
        }
        let mut weighted = weighted_residual(answer)?;
        let norm = model.adjoint_norm(&mut weighted.0)?;
        Ok(Self { answer, weighted: Some(weighted), norm })
    }

    /// Whether X minimises the objective even without the bound on its rank. That problem is
    /// convex, so no Y with ‖Y‖_* ≤ R is lower by more than the Frank–Wolfe gap
    ///
    /// ```text
    /// 2·(⟨G, X⟩ + λ‖X‖_* + R·max(0, descent − λ)),      descent = max −⟨G, Y⟩ over feasible ‖Y‖_* = 1
    /// ```
    ///
    /// R is twice the larger of X and the data. Under a fixed trace it is that, and the max goes.
    fn proves_optimal(&mut self, ridge: f64) -> Result<bool> {
        let Answer { model, choice, outcome, .. } = self.answer;
        let slack = choice.rank == model.max_rank() || effective_rank(&outcome.s) < choice.rank;
        // A state's rank is chosen as that of the convex optimum.
        let slack = slack || model.constraint.trace().is_some();
        // Where the bound is active, only a gradient that vanishes altogether is a proof.
        if outcome.fit.offsets.is_some() || !(slack || self.weighted.is_some()) {
            return Ok(false);
        }
        let (w, objective) =
            self.weighted.take().map_or_else(|| weighted_residual(self.answer), Ok)?;
        let [along_b] = model.cx.total([dot(&w, &model.data.b)])?;
        // The outcome's own singular values are only estimates if it was halted.
        let s = outcome.fit.x.duplicate()?.decompose(model.cx, ORTHONORMAL)?;
        let (along_x, nuclear) = (objective + along_b, s.iter().sum::<f64>());
        let radius = 2.0 * nuclear.max(size_of_data(model)?);
        let gap = |descent: f64| match model.constraint.trace() {
            Some(trace) => 2.0 * (along_x + trace * descent),
            None => 2.0 * (along_x + ridge * nuclear + radius * (descent - ridge).max(0.0)),
        };
        let value = outcome.penalized(if model.constraint.trace().is_some() { 0.0 } else { ridge });
        let of_loss = self.answer.loss.as_ref().map(|loss| loss.value + 2.0 * ridge * nuclear);
        let allowed = GAP * value.min(model.scales.detail).min(of_loss.unwrap_or(value));
        // The descent is within ±‖G‖_F, which settles most cases without its spectrum.
        if gap(self.norm) <= allowed {
            return Ok(true);
        }
        let undecided = slack && gap(-self.norm) <= allowed;
        Ok(undecided && model.cols <= MOST_COLUMNS && gap(steepest_descent(model, &w)?) <= allowed)
    }
}

/// The ‖X‖_F that b suggests. Stiff measurements must not hide large values among the others.
fn size_of_data<T: Field>(model: &Model<'_, T>) -> Result<f64> {
    let size = |model: &Model<'_, T>| (model.scales.energy / model.gain).sqrt();
    Ok(size(model).max(if model.is_uneven() { size(&model.equilibrated()?) } else { 0.0 }))
}

fn weighted_residual<T: Field>(answer: &Answer<'_, T>) -> Result<(Vec<T>, f64)> {
    let mut weighted = answer.model.vector()?;
    answer
        .model
        .residual(&answer.outcome.fit, &mut weighted, None)
        .map(|objective| (weighted, objective))
}

/// The largest −⟨A*(w), Y⟩ over feasible Y with ‖Y‖_* = 1, from A*(w) a slab of columns at a time.
fn steepest_descent<T: Field>(model: &Model<'_, T>, w: &[T]) -> Result<f64> {
    const SLAB: usize = 32;
    let (cols, hermitian) = (model.cols, model.constraint.is_hermitian());
    // G itself if X is Hermitian, and else Gᴴ·G, which a group can sum.
    let (mut square, mut slab) = (Dense::<T>::zeros(cols, cols)?, model.zeros(SLAB.min(cols))?);
    model.load(w)?;
    for first in (0..cols).step_by(SLAB) {
        slab.right.fill(|j, a| if j == first + a { T::ONE } else { T::ZERO });
        model.times(w, &slab.right, &mut slab.left)?;
        if !hermitian {
            model.adjoint_times(w, &slab.left, &mut slab.right)?;
        }
        for (i, row) in if hermitian { &slab.left } else { &slab.right }.rows().enumerate() {
            (first..cols).zip(row).for_each(|(j, &value)| square[(i, j)] = value);
        }
    }
    let values = square.eigen()?.1;
    let (largest, least) = (values[0], values[cols - 1]);
    Ok(match (hermitian, model.constraint.is_psd()) {
        (_, true) => -least,
        (true, false) => largest.max(-least),
        (false, false) => largest.max(0.0).sqrt(),
    })
}
