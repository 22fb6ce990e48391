//! The one driver of constrained and structured problems: choose the rank, split, and polish.
//!
//! A bound on the rank of X is polished on its factors. One on a Hankel matrix is polished on its
//! poles, if the signal is a sum of exponentials; they are cheap, and so are tried first.

mod fit;
mod folds;
mod guard;
mod pursuit;
mod search;

pub(crate) use fit::{Answer, Engine, Request};
pub(crate) use search::Trial;

use crate::error::Result;
use crate::method::monitor::StopReason;
use crate::method::stopping::relative;
use crate::model::squares::Squares;
use crate::scalar::Field;
use pursuit::Likeness;
use search::Search;

/// The measurements to hold out, over the folds: for a rank, and for a Hankel matrix's, which the
/// garrote makes a soft bound.
const HELD: [usize; 2] = [512, 96];
/// A signal's residual may be far below its error, so a step of this share of that is the last.
const OF_ERROR: f64 = 1e-3;
/// Held-out squares above this share of the data's own say that a model has learnt little.
const UNPREDICTED: f64 = 0.5;

/// The answer, and the models that were scored on the way to it.
pub(crate) fn solve<T: Field>(
    engine: &mut Engine<'_, '_, '_, T>,
    f: &Squares<'_, T>,
    start: Option<Vec<T>>,
) -> Result<(Answer<T>, Vec<Trial>)> {
    let Request { grid, form, rank, polish, .. } = engine.request;
    let grid = grid.filter(|_| polish && engine.exact.is_empty());
    let poles = match grid.map(|grid| engine.pursue(f, grid)).transpose()? {
        Some((poles, likeness)) if likeness == Likeness::Clear || engine.monitor.is_halted() => {
            return Ok((poles, Vec::new()));
        }
        Some((_, Likeness::None)) => None,
        poles => poles.map(|(poles, _)| poles),
    };
    let rank = rank.or(needs_no_bound(f, &engine.request).then_some(f.shape()[0]));
    let folds = match (rank, &poles) {
        (Some(_), None) => Vec::new(),
        _ => folds::draw(
            engine.cx,
            f,
            form.cone.is_hermitian(),
            HELD[usize::from(engine.request.grid.is_some())],
        )?,
    };
    if folds.is_empty() {
        return Ok((engine.best_fit(f, rank.unwrap_or(1), start)?, Vec::new()));
    }

    engine.monitor.status.tuning = true;
    let mut search = Search::new(&folds);
    let mut best = search.windows(engine, poles.as_ref().map_or(0, |poles| poles.rank))?;
    let of_poles =
        grid.filter(|_| poles.is_some()).map(|grid| search.poles(engine, grid)).transpose()?;
    engine.monitor.status.tuning = engine.monitor.is_halted();

    let of_zero = folds.iter().map(|fold| fold.held.energy).sum::<f64>();
    if engine.request.grid.is_some() {
        engine.request.negligible = OF_ERROR * relative(best.losses.total(), of_zero).min(1.0);
    }
    let answer = match (poles, of_poles) {
        (Some(poles), _) if engine.monitor.is_halted() => poles,
        // Poles that only tie are the riskier, since they extrapolate without shrinking.
        (Some(poles), Some(scored)) if scored.losses.beats(&best.losses) => {
            best = scored;
            poles
        }
        _ if engine.monitor.is_halted() => engine.reviewed(f, best.fit)?,
        _ => {
            let answer = engine.best_fit(f, best.rank, start)?;
            let trial = engine.reviewed(f, best.fit)?;
            let is_early = answer.stop == StopReason::Running
                && trial.progress.objective < answer.progress.objective;
            if is_early { trial } else { answer }
        }
    };
    let is_unpredictable = best.losses.total() > UNPREDICTED * of_zero;
    let is_unpredictable = is_unpredictable && !engine.monitor.is_halted();
    Ok((Answer { is_unpredictable, ..answer }, search.curve(best.place)))
}

/// With every cell of a PSD matrix seen, there is nothing to predict, and the nearest is wanted.
fn needs_no_bound<T: Field>(f: &Squares<'_, T>, request: &Request) -> bool {
    let (size, form) = (f.shape()[0], request.form);
    f.pooled.as_ref().filter(|_| form.cone.is_psd() && request.rank.is_none()).is_some_and(
        |pooled| {
            let seen = |i: usize, j: usize| pooled.weights[i + j * size] > 0.0;
            let known = |i, j| seen(i, j) || seen(j, i) || (i == j && form.diagonal.is_some());
            (0..size).all(|j| (0..=j).all(|i| known(i, j)))
        },
    )
}
