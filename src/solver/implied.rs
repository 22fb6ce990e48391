//! What an operator implies for the options and the measurements, before a solve begins.

use super::config::Solver;
use super::options::Key;
use crate::error::{Error, Result};
use crate::input::{Values, check_finite, check_len, either};
use crate::memory;
use crate::operator::Operator;
use crate::operator::linear::Structure;
use num_complex::Complex64;
use std::sync::Arc;

/// The problem as it is solved.
pub(super) struct Posed {
    pub(super) solver: Solver,
    pub(super) op: Operator,
    /// In the place of the caller's b.
    pub(super) frequencies: Option<Vec<f64>>,
}

/// A group refuses `patch` later, once its processes have agreed on their options.
pub(super) fn pose(solver: &Solver, op: &Operator, b: Values<'_>, in_group: bool) -> Result<Posed> {
    let mut posed = Posed { solver: solver.clone(), op: op.clone(), frequencies: None };
    let solver = &mut posed.solver;
    if !in_group && solver.options.size(Key::Patch).is_some_and(|side| side > 0) {
        posed.op = op.on_images()?;
    }
    match op.structure() {
        Structure::Distances(pairs) if pairs.factors.is_none() => {
            solver.set("psd", true)?;
        }
        Structure::Outcomes(outcomes) => {
            solver.set("psd", true)?;
            if solver.options.real(Key::Trace).is_none() {
                solver.set("trace", 1.0)?;
            }
            let reweighs =
                solver.options.text(Key::Method) == "auto" && solver.options.is_on(Key::Polish);
            if reweighs && !solver.splits() && solver.options.text(Key::Loss).is_empty() {
                solver.set("loss", "poisson")?;
            }
            posed.frequencies = Some(weigh_by_shots(solver, counts(b, op.count())?, outcomes)?);
        }
        _ => {}
    }
    Ok(posed)
}

fn counts(b: Values<'_>, len: usize) -> Result<Vec<f64>> {
    /// Probabilities that were computed may be negative or complex by this share of the largest.
    const ROUNDING: f64 = 1e-12;
    check_len("b", b.len(), len)?;
    let slack = ROUNDING * either!(b, Values, b => check_finite("b", b))?;
    let at = |k: usize| b.at::<Complex64>(k);
    match (0..len).find(|&k| at(k).re < -slack || at(k).im.abs() > slack) {
        None => memory::collect((0..len).map(|k| at(k).re.max(0.0))),
        Some(k) => Err(Error::InvalidArgument(format!(
            "`b[{k}]` is negative or complex, but must be the count of an outcome; for expectations, use the Pauli operator"
        ))),
    }
}

/// Turns counts into frequencies, each with the shots of its setting as a further weight.
fn weigh_by_shots(solver: &mut Solver, mut counts: Vec<f64>, outcomes: usize) -> Result<Vec<f64>> {
    let mut weights = match &solver.weights {
        Some(weights) => memory::copy(weights)?,
        None => memory::collect(counts.iter().map(|_| 1.0))?,
    };
    check_len("weights", weights.len(), counts.len())?;
    for (counts, weights) in counts.chunks_mut(outcomes).zip(weights.chunks_mut(outcomes)) {
        let shots: f64 = counts.iter().sum();
        weights.iter_mut().for_each(|weight| *weight *= shots);
        counts.iter_mut().filter(|_| shots > 0.0).for_each(|count| *count /= shots);
    }
    check_finite("the shots of each outcome's setting", &weights)?;
    solver.weights = Some(Arc::new(weights));
    Ok(counts)
}
