//! From the caller's frame and units to the model that methods see.

use super::config::Solver;
use super::loss;
use super::options::Key;
use super::plan::Plan;
use crate::engine::request::Method;
use crate::error::{Result, ensure};
use crate::input::{Values, check_len};
use crate::likelihood::foreign::Foreign;
use crate::likelihood::misfit::Misfit;
use crate::linalg::context::Context;
use crate::linalg::kernel::stride_for;
use crate::memory;
use crate::model::frame::{Frame, Freedom, Input};
use crate::model::{Apparatus, Model};
use crate::operator::Operator;
use crate::scalar::Field;
use crate::solution::Solution;

/// The paper's start is of size 1 in the caller's units, and must not overflow in the working ones.
const LEAST_PAPER_UNIT: f64 = 1e-50;

/// Under a loss other than squares, the model is that of its surrogate.
pub(super) fn model<'a, T: Field>(
    cx: &'a Context<'a>,
    solver: &Solver,
    plan: &Plan<'_>,
    op: &'a Operator,
    b: Values<'_>,
    foreign: Option<Foreign<'a>>,
) -> Result<(Model<'a, T>, Option<Misfit<'a, T>>)> {
    let request = &plan.request;
    check_len("b", b.len(), op.count())?;
    if let Some(weights) = &solver.weights {
        check_len("weights", weights.len(), op.count())?;
    }
    let (lines, row_bytes) = (
        (op.rows() + op.cols()) as f64,
        stride_for::<T>(request.rank.unwrap_or(1)) * size_of::<T>(),
    );
    let bytes =
        lines * (5 * row_bytes + 32) as f64 + op.count() as f64 * (3 * size_of::<T>()) as f64;
    memory::check_fits(
        bytes,
        "this solve",
        "lower the rank, drop rows and columns that have no entries, or divide the rows among a group of processes",
    )?;

    solver.start.as_ref().map_or(Ok(()), |start| check_start::<T>(op, start))?;

    let linear = op.bind::<T>(&cx.team)?;
    let apparatus = Apparatus::new(cx, linear, plan.constraint(1.0))?;
    let input = Input {
        sampling: op.sampling(),
        pattern: linear.entries().map(|entries| &entries.pattern),
        b,
        weights: solver.weights.as_deref().map(Vec::as_slice),
    };
    let surrogate = loss::surrogate::<T>(cx, plan, &input, foreign)?;
    let (auto, offsets) = (request.method == Method::Auto, request.offsets == Some(true));
    let freedom = Freedom {
        least_unit: if request.method == Method::Admm { LEAST_PAPER_UNIT } else { 0.0 },
        trace: plan.options.real(Key::Trace),
        // The paper's methods are defined in the caller's scale, on the measurements as given.
        normalize: auto,
        // One centre for all would round away the columns of a table that are in small units.
        centre: offsets && !plan.learns && (surrogate.is_none() || request.loss.resists_outliers()),
        pool: auto && !request.tune && !plan.learns && surrogate.is_none(),
    };
    let b = surrogate.as_ref().map_or(b, |surrogate| Values::of(&surrogate.values));
    let (frame, data) = Frame::enter(cx, &Input { b, ..input }, &apparatus.survey, freedom)?;
    let frame = frame.with_curvature(surrogate.as_ref().map_or(1.0, |first| first.curvature));
    let model =
        Model::new(apparatus, frame, data, plan.constraint(frame.unit))?.with_offsets(offsets)?;
    let misfit = surrogate.map(|surrogate| Misfit::new(model.clone(), surrogate, foreign, &input));
    // A threshold that the caller gives is in the units of b.
    let weighted = request.loss.resists_outliers() && request.loss_scale.is_none();
    let misfit = misfit.map(|misfit| if weighted { misfit?.weighted() } else { misfit });
    Ok((model, misfit.transpose()?))
}

fn check_start<T: Field>(op: &Operator, start: &Solution) -> Result<()> {
    start.check_shape("start", op)?;
    ensure!(
        T::COMPLEX || !start.is_complex(),
        Unsupported,
        "the start is complex, but the problem is real; solve with complex data, or give a real start"
    );
    Ok(())
}
