//! From the caller's frame and units to the problem that methods see.

use super::Solver;
use super::options::Key;
use super::plan::{Method, Plan};
use crate::error::{Result, ensure};
use crate::input::{Values, check_finite, check_len, either};
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::tall::stride_for;
use crate::linalg::vector::{largest, unit_for};
use crate::memory;
use crate::method::fit::Fit;
use crate::method::problem::{Data, Problem};
use crate::operator::Operator;
use crate::operator::entries::Entries;
use crate::scalar::Field;
use crate::solution::Solution;
use bytemuck::Pod;

pub(super) fn problem<'a, T: Field>(
    cx: &'a Context<'a>,
    solver: &Solver,
    plan: &Plan<'_>,
    op: &'a Operator,
    b: Values<'_>,
) -> Result<Problem<'a, T>> {
    check_len("b", b.len(), op.count())?;
    if let Some(weights) = &solver.weights {
        check_len("weights", weights.len(), op.count())?;
    }
    let (lines, row_bytes) =
        ((op.rows() + op.cols()) as f64, stride_for::<T>(plan.rank.unwrap_or(1)) * size_of::<T>());
    let bytes =
        lines * (5 * row_bytes + 32) as f64 + op.count() as f64 * (3 * size_of::<T>()) as f64;
    memory::check_fits(
        bytes,
        "this solve",
        "lower the rank, drop rows and columns that have no entries, or divide the rows among a group of processes",
    )?;

    let linear = op.bind::<T>(&cx.team)?;
    let weights = solver.weights.as_deref().map(Vec::as_slice);
    let weight_unit = unit_for(cx.max(weights.map_or(1.0, largest))?);
    let mut size = largest(&either!(b, Values, b => cx.team.map_runs(b, |_, run| largest(run))));
    if !size.is_finite() {
        either!(b, Values, b => check_finite("b", b))?;
    }
    if let Some(weights) = weights {
        // A measurement that is weighted out may hold any sentinel.
        let weighted = |k: usize| largest(&[b.at::<T>(k)]) * (weights[k] / weight_unit).sqrt();
        size = (0..b.len()).map(weighted).fold(0.0, f64::max).min(f64::MAX);
    }
    // The paper's start is of size 1 in the caller's units, and must not overflow in these.
    let size = cx.max(size)?.max(if plan.method == Method::Admm { 1e-50 } else { 0.0 });
    let unit =
        unit_for(if size > 0.0 { size } else { plan.options.real(Key::Trace).unwrap_or(0.0) });

    let flipped = op.sampling().is_some_and(|sampling| sampling.flipped);
    let (entries, inverse) = (linear.entries(), unit.recip());
    let enter = move |value: T| if flipped { value.conjugated() } else { value }.scaled(inverse);
    let mut data = Data {
        b: either!(b, Values, b => reordered(cx, entries, b, move |value| enter(value.cast())))?,
        weights: weights
            .map(|weights| reordered(cx, entries, weights, |weight| weight / weight_unit))
            .transpose()?,
    };
    let left_out =
        data.b.iter_mut().zip(data.weights.iter().flatten()).filter(|&(_, &weight)| weight == 0.0);
    left_out.for_each(|(b, _)| *b = T::ZERO);
    let mut problem = Problem::new(cx, linear, data, plan.constraint(unit))?;
    (problem.unit, problem.weight_unit, problem.flipped) = (unit, weight_unit, flipped);
    Ok(problem)
}

fn reordered<From: Copy + Sync, To: Pod + Send>(
    cx: &Context<'_>,
    entries: Option<&Entries>,
    values: &[From],
    convert: impl Fn(From) -> To + Sync,
) -> Result<Vec<To>> {
    let value = move |k: usize| convert(values[k]);
    match entries {
        Some(entries) => entries.pattern.arranged(&cx.team, value),
        None => cx.team.collect(values.len(), value),
    }
}

pub(super) fn check_start<T: Field>(op: &Operator, start: &Solution) -> Result<()> {
    start.check_shape("start", op)?;
    ensure!(
        T::COMPLEX || !start.is_complex(),
        Unsupported,
        "the start is complex, but the problem is real; solve with complex data, or give a real start"
    );
    Ok(())
}

/// The caller's X⁰ in the working frame. In a group, a process that has none contributes zeros.
pub(super) fn start<T: Field>(
    problem: &Problem<'_, T>,
    op: &Operator,
    start: Option<&Solution>,
    offsets: bool,
) -> Result<Option<Fit<T>>> {
    let cx = problem.cx;
    if !cx.any(start.is_some())? {
        return Ok(None);
    }
    // The offsets are quickly fitted again if they are wanted, and are part of X⁰ if not.
    let mut x = start.map_or_else(
        || problem.zeros(1),
        |start| start.product_form(!offsets, problem.unit.recip()),
    )?;
    if let Some(sampling) = op.sampling() {
        sampling.enter(&mut x)?;
    }
    if cx.group.is_some() || x.width() > problem.max_rank() {
        x = compressed(problem, &x)?;
    }
    Fit::empty(problem, offsets)?.with_low_rank(x).map(Some)
}

/// The same matrix with one right factor for all processes, and no more columns than its shape
/// allows, by subspace iteration.
fn compressed<T: Field>(problem: &Problem<'_, T>, x: &Factors<T>) -> Result<Factors<T>> {
    let (cx, alone) = (problem.cx, Context::new(1, 0));
    let mut common = problem.zeros((cx.max(x.width() as f64)? as usize).min(problem.max_rank()))?;
    common.left.fill_normal(cx);
    for _ in 0..3 {
        orthonormalize(cx, &mut common.left)?;
        common.right.add_product(&alone, 0.0, &x.right, &x.left.gram(&alone, &common.left)?)?;
        cx.sum(common.right.values_mut())?;
        orthonormalize(cx, &mut common.right)?;
        common.left.add_product(&alone, 0.0, &x.left, &x.right.gram(&alone, &common.right)?)?;
    }
    Ok(common)
}
