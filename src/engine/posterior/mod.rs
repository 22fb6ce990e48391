//! Sampled entries with a model to be learnt: a posterior mean, and its variance.
//!
//! 1. If the data shows a rank, ADMM fits it. Where that plain model holds, it is the answer.
//! 2. A table gets a model of its rows' covariance.
//! 3. Unless that has rows to spare and no order to gain from, a factor model is learnt: its units,
//!    order, rank and noise. If its rank is clear, the plain model is tried again from there.
//! 4. Each is scored on held-out entries and fitted to all, and two are blended.
//! 5. One series or a few get their lags, alone or blended in.
//! 6. All this is repeated without any gross outliers that the fit shows.

mod averaging;
mod blend;
mod factor;
mod filled;
mod growth;
mod holdout;
mod image;
mod plain;
mod series;
mod sites;
mod spectrum;
mod structure;
mod study;
mod table;
#[cfg(test)]
mod tests;

use super::answer::{Answer, Scores};
use super::point;
use super::request::Request;
use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::memory;
use crate::method::monitor::Monitor;
use crate::model::Model;
use crate::model::data::Data;
use crate::scalar::Field;
use crate::select::Selection;
use crate::select::screen::{Screen, union};
use factor::Finding;
use series::Series;
use study::Study;
use table::Covariance;

/// Large outliers hide smaller ones, so a study without them can show more.
const MOST_STUDIES: usize = 5;

/// No `misfit` means squares.
pub(crate) fn answer<'p, T: Field>(
    model: &Model<'p, T>,
    misfit: Option<&Misfit<'p, T>>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<Answer<'p, T>> {
    match misfit {
        Some(misfit) if misfit.loss.threshold().is_some() => resistant(misfit, monitor, request),
        None if request.screen => screened(model, monitor, request),
        _ => Ok(study(model, misfit, monitor, request)?.0),
    }
}

/// The answer, and the error that the screen is to judge each entry by.
fn study<'p, T: Field>(
    model: &Model<'p, T>,
    misfit: Option<&Misfit<'p, T>>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<(Answer<'p, T>, Vec<T>)> {
    monitor.status.tuning = true;
    let study =
        &mut Study::new(request.task(model, monitor, request.given(model)), request, misfit)?;
    let series = Series::find(study)?;
    if let Some(series) = series {
        study.hold_out_runs()?;
        if series.is_alone()
            && let Some(filled) = series.alone(study)?
        {
            return filled.answer(study);
        }
    }
    let series = series.filter(|series| !series.is_alone());
    let stands = |study: &Study<'_, 'p, '_, T>, plain: &Selection<T>| {
        series
            .filter(|_| !study.is_halted())
            .map_or(Ok(true), |series| series.yields_to(study, plain))
    };
    // Its trials depend on the columns' units, and must not sway the draws of those that do not.
    if let Some(selection) = model.cx.aside(|| plain::from_data(study))?
        && stands(study, &selection)?
    {
        return least_squares(study, selection);
    }
    let covariance = Covariance::validated(study)?;
    if let Some(Covariance { is_nearly_exact: true, has_rival: false, .. }) = covariance {
        let means = study.baseline.clone();
        if let Some(selection) =
            model.cx.aside(|| plain::lowest_exact(study, usize::MAX, &means))?
        {
            return least_squares(study, selection);
        }
    }
    let mut candidate = None;
    if covariance.as_ref().is_none_or(|covariance| covariance.has_rival && !study.is_halted()) {
        match factor::search(study)? {
            Finding::Plain(selection) if covariance.is_none() || stands(study, &selection)? => {
                return least_squares(study, *selection);
            }
            Finding::Plain(_) => {}
            Finding::Learnt(found) => candidate = Some(*found),
        }
    }
    request.begin_run(study.task.monitor);
    let factors = candidate.map(|candidate| factor::finish(study, candidate)).transpose()?;
    let filled = match (covariance, factors) {
        (None, Some(factors)) => factors,
        (Some(covariance), factors) => covariance.finish(study, factors)?,
        (None, None) => unreachable!("without a covariance, factors are learnt"),
    };
    match series {
        Some(series) => series.blended(study, filled)?.answer(study),
        None => filled.answer(study),
    }
}

fn least_squares<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    selection: Selection<T>,
) -> Result<(Answer<'p, T>, Vec<T>)> {
    let (model, monitor) = (study.task.model, &mut *study.task.monitor);
    let mut answer = point::least_squares(model, monitor, study.request, selection, false)?;
    if !monitor.is_halted() {
        // Rank pursuit may have met the data with fewer components than were chosen.
        answer.choice.rank = answer.choice.rank.min(answer.outcome.fit.rank().max(1));
    }
    let rmse = [study.chosen, study.rmse(study.baseline.mean)];
    let errors = model.errors(&answer.outcome.fit)?;
    Ok((Answer { scores: Scores { rmse, relative: rmse }, ..answer }, errors))
}

/// An entry that stands out, or has a component to itself, is a suspect. It stays out of the fit
/// only if the fit to the others then misses it grossly.
fn screened<'p, T: Field>(
    model: &Model<'p, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<Answer<'p, T>> {
    let screen = Screen::new(model)?;
    let (mut suspects, mut cleared, mut studies) = (screen.conspicuous()?, Vec::new(), 0);
    let mut earlier = None::<Answer<'p, T>>;
    loop {
        let (mut answer, errors) = study(&model.without(&suspects)?, None, monitor, request)?;
        answer.outliers = excesses(model, &answer, &suspects)?;
        answer.code = screen.code()?;
        answer.limits = screen.limits(&errors, &suspects)?;
        studies += 1;
        if monitor.is_halted() {
            return Ok(earlier.unwrap_or(answer));
        } else if studies == MOST_STUDIES {
            return Ok(answer);
        }

        let mut next = screen.missed(&errors, &suspects)?;
        suspects.retain(|k| next.binary_search(k).is_err());
        cleared = union(&cleared, &suspects)?;
        // The last study must be free to take back what was only suspected. A covariance has no
        // components, and never sees the cell that it forecasts.
        let has_components = answer
            .learnt
            .as_ref()
            .is_none_or(|own| own.posterior.mixture.is_none() && !own.is_series);
        if studies + 1 < MOST_STUDIES && has_components {
            next = union(&next, &screen.captured(&answer.outcome.fit.x)?)?;
        }
        next.retain(|k| cleared.binary_search(k).is_err());
        let differs =
            |own: &Answer<'p, T>| model.cx.any(!own.outliers.iter().map(|(k, _)| k).eq(&next));
        if !differs(&answer)? {
            return Ok(answer);
        } else if let Some(earlier) = earlier
            && !differs(&earlier)?
        {
            return Ok(earlier);
        }
        (suspects, earlier) = (next, Some(answer));
    }
}

/// Each of these entries, with its b − A(X).
fn excesses<T: Field>(
    model: &Model<'_, T>,
    answer: &Answer<'_, T>,
    entries: &[usize],
) -> Result<Vec<(usize, T)>> {
    let errors = if model.cx.any(!entries.is_empty())? {
        model.errors(&answer.outcome.fit)?
    } else {
        Vec::new()
    };
    memory::collect(entries.iter().map(|&k| (k, -errors[k])))
}

/// Under a loss with a threshold. With no gap to fill, the plain model is robust PCA, and stands.
fn resistant<'p, T: Field>(
    misfit: &Misfit<'p, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<Answer<'p, T>> {
    /// Sentinels are drawn in to this many working units, so that their squares can be summed.
    const FARTHEST: f64 = 1e60;
    let base = &misfit.base;
    if !request.needs_learning() {
        let answer = point::answer(base, Some(misfit), monitor, request)?;
        if monitor.is_halted()
            || base.unseen() == 0.0
            || plain::holds_under_loss(&answer, monitor, request)?
        {
            return Ok(answer);
        }
    }
    let draw_in = |(k, b): (usize, &T)| match base.data.weight(k) > 0.0 {
        true => T::from_parts(b.re().clamp(-FARTHEST, FARTHEST), b.im().clamp(-FARTHEST, FARTHEST)),
        false => T::ZERO,
    };
    let b = memory::collect(misfit.b.iter().enumerate().map(draw_in))?;
    let view = |b: Vec<T>| {
        base.with_data(Data::new(b, base.data.weights().map(memory::copy).transpose()?))
    };
    // What stands out by its value alone would set its column's units.
    let model = view(Screen::new(&view(b)?)?.drawn_in()?)?;
    Ok(study(&model, Some(misfit), monitor, request)?.0)
}
