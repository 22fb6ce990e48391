//! What the caller should know before trusting the answer. Each warning names its cause and a mend.

use super::pattern::{Lines, Pattern, lines_beside, lines_where, lines_with};
use super::plan::Plan;
use super::residuals::{self, Place};
use super::route;
use super::verdict::Verdict;
use crate::engine::answer::{Answer, Learnt, UnderLoss};
use crate::engine::request::{Method, Request};
use crate::error::Result;
use crate::keys::text;
use crate::linalg::vector::norm2;
use crate::memory;
use crate::method::monitor::StopReason;
use crate::scalar::Field;
use crate::select::screen::Code;
use crate::solution::{Stored, effective_rank};
use crate::strategy::diagnosis::has_heavy_tails;
use crate::strategy::reweighting::is_lost;
use crate::strategy::sensing::localisation::unfixed_points;

/// A component at less than this many times the noise's edge may be noise itself.
const CLEAR: f64 = 1.5;
/// Columns are compared once the residual's kurtosis, 3 for even noise, is above this.
const UNEVEN_KURTOSIS: f64 = 4.0;
/// Columns whose sizes differ by this factor are in different units. The real tables that least
/// squares fills worse than a column's mean have 20 to a million.
const OTHER_UNITS: f64 = 20.0;

/// `tuning` says that the solve was halted while it chose its model.
pub(super) fn all<T: Field>(
    plan: &Plan<'_>,
    answer: &Answer<'_, T>,
    pattern: &Pattern,
    verdict: &Verdict,
    stored: &Stored<T>,
    tuning: bool,
) -> Result<Vec<String>> {
    let (request, s) = (&plan.request, &stored.s);
    let mut warnings = of_pattern(request, answer, pattern)?;
    if !is_series(answer) {
        warnings.extend(of_open_gaps(answer, verdict, stored)?);
    }
    warnings.extend(of_points(answer, verdict, s)?);
    if answer.learnt.is_none() && !answer.outcome.shrunk {
        warnings.extend(of_rank(request, answer, verdict, s));
        if let Some(loss) = &answer.loss {
            if loss.misfit.loss.threshold().is_some() && !loss.misfit.is_noiseless() {
                warnings.extend(of_units(answer, "one threshold cannot suit both")?);
            }
            if loss.misfit.loss.redescends() {
                warnings.extend(of_lost_lines(answer, loss)?);
            }
        } else if !verdict.exact
            && request.method == Method::Auto
            && verdict.stop != StopReason::Callback
        {
            warnings.extend(of_units(answer, "least squares all but ignores the small ones")?);
            if verdict.converged {
                warnings.extend(of_residual(answer, verdict)?);
            }
        }
    }
    warnings.extend(of_small_rows(answer, verdict)?);
    warnings.extend(of_set_aside(answer)?);
    warnings.extend(answer.code.as_ref().map(|code| of_code(answer, code)));
    warnings.extend(of_free_gaps(request, answer, verdict));
    warnings.extend(of_scores(answer, verdict, tuning));
    warnings.extend(of_paper_scale(request, answer));
    warnings.extend(route::unread(plan.options, plan.engine(answer)));
    if !verdict.converged && verdict.stop != StopReason::Callback && !request.never_stops() {
        let search = if tuning { ", which cut short the search for a model" } else { "" };
        warnings
            .push(format!("stopped by {} before it converged{search}", text(verdict.stop.name())));
    }
    Ok(warnings)
}

/// Lines of a table that have entries enough, but not the ones that would fix their gaps.
fn of_open_gaps<T: Field>(
    answer: &Answer<'_, T>,
    verdict: &Verdict,
    stored: &Stored<T>,
) -> Result<Vec<String>> {
    /// Below this coverage, a gap has a thousand times the variance of the noise.
    const UNCOVERED: f64 = 1e-3;
    let Answer { model, learnt, outcome, .. } = answer;
    let Some(census) = model.census.as_ref() else { return Ok(Vec::new()) };
    let counts = model.frame.oriented([&census.rows.counts, &census.cols.counts]);
    let is_open = |side: usize, line: usize| match (learnt, &stored.posterior) {
        // Otherwise the standard errors say so, and nothing claims more.
        (Some(Learnt { posterior, .. }), _) => {
            let cells = posterior
                .cells
                .chunks(counts[1].len())
                .nth(line)
                .filter(|_| side == 0 && verdict.exact);
            counts[side][line] > 0.0
                && cells.is_some_and(|cells| cells.iter().any(|&variance| variance > UNCOVERED))
        }
        (None, Some(posterior)) => {
            counts[side][line] >= outcome.fit.rank() as f64
                && posterior.lines[side].coverage[line]
                    <= if verdict.exact { 0.0 } else { UNCOVERED }
        }
        (None, None) => false,
    };
    if answer.loss.is_some() || !model.is_table()? {
        return Ok(Vec::new());
    }
    let sides = lines_where(model, is_open)?
        .into_iter()
        .zip(nouns(answer))
        .filter(|(lines, _)| lines.count > 0);
    Ok(sides.map(|(lines, noun)| format!("{} gaps that its entries do not determine, however closely they are met; see the standard errors there", name(lines, noun))).collect())
}

/// A learnt model errs by much the same amount in every row.
fn of_small_rows<T: Field>(answer: &Answer<'_, T>, verdict: &Verdict) -> Result<Option<String>> {
    let Answer { model, learnt, .. } = answer;
    let sizes =
        if learnt.is_some() && !verdict.exact { residuals::row_sizes(model)? } else { None };
    let Some((sizes, census)) = sizes.zip(model.census.as_ref()) else { return Ok(None) };
    let [counts, cols] = model.frame.oriented([&census.rows.counts, &census.cols.counts]);
    let has_gaps = |row: usize| (2.0..cols.len() as f64).contains(&counts[row]);
    let [small, _] = lines_where(model, |side, row| {
        side == 0 && has_gaps(row) && sizes[row] * OTHER_UNITS.powi(2) < 1.0
    })?;
    Ok((small.count > 0).then(|| format!("{} gaps, and values far below the size of the other rows, whose errors may swamp the fills there or make them negative; fill the logarithms instead", name(small, "row"))))
}

fn of_code<T: Field>(
    Answer { model, .. }: &Answer<'_, T>,
    &Code { column, value, count }: &Code,
) -> String {
    let value = value * model.frame.unit;
    format!(
        "column {} (counting from 1) has {value} in {count} cells, apart from its other values; if that is a code for a gap, make those NaN, or give the command `--missing {value}`",
        column + 1
    )
}

/// The paper's start has entries of size 1, and its iterations leave them where nothing is measured.
fn of_paper_scale<T: Field>(
    request: &Request<'_>,
    Answer { model, outcome, .. }: &Answer<'_, T>,
) -> Option<String> {
    let excess = (model.gain * norm2(&outcome.s) / model.scales.energy).sqrt();
    (request.method == Method::Admm && request.start.is_none() && excess > OTHER_UNITS.sqrt() && excess.is_finite()).then(|| {
        format!("X is {excess:.0} times the size that the measurements suggest, so `mu` and the paper's start, whose entries are near 1, do not suit this scale; rescale the data, give a start, or use method \"auto\"")
    })
}

fn of_points<T: Field>(
    answer: &Answer<'_, T>,
    verdict: &Verdict,
    s: &[f64],
) -> Result<Option<String>> {
    const NAMED: usize = 20;
    let dimension = if verdict.converged { effective_rank(s) } else { 0 };
    let points = unfixed_points(&answer.model, &answer.outcome.fit, dimension)?;
    let named: Vec<String> =
        points.iter().take(NAMED).map(|point| (point + 1).to_string()).collect();
    let more = if points.len() > NAMED {
        format!(" and {} more", points.len() - NAMED)
    } else {
        String::new()
    };
    let noun = if points.len() == 1 { "point" } else { "points" };
    Ok((!points.is_empty()).then(|| {
        format!("the distances do not fix {noun} {}{more} (counting from 1): another place, such as a mirror image, fits them as well; measure more distances from there", named.join(", "))
    }))
}

fn of_set_aside<T: Field>(
    Answer { model, outliers, loss, .. }: &Answer<'_, T>,
) -> Result<Option<String>> {
    let [count] = model.cx.total([outliers.len() as f64])?;
    if count == 0.0 || loss.is_some() {
        return Ok(None);
    }
    let mut sizes = memory::zeros(model.data.b.len())?;
    outliers.iter().for_each(|&(k, excess)| sizes[k] = excess.abs2().sqrt());
    let named = residuals::largest(model, sizes)?;
    let which = if count > named.len() as f64 { "above all" } else { "namely" };
    let what = if count > 1.0 { "entries as gross outliers" } else { "entry as a gross outlier" };
    Ok(Some(format!(
        "set aside {count} {what}, {which} {}; set `loss` to \"squares\" to fit every entry, or to \"robust\" if there may be many smaller outliers",
        listed(&named)
    )))
}

/// The PSD matrices that meet some entries are a convex set, and a fit of low rank is at its edge.
/// That is evidence only if the rank leaves entries to spare, or a higher one was seen to fail.
fn of_free_gaps<T: Field>(
    request: &Request<'_>,
    Answer { model, choice, .. }: &Answer<'_, T>,
    verdict: &Verdict,
) -> Option<String> {
    let has_gaps = model.constraint.is_psd() && model.census.is_some() && model.unseen() > 0.0;
    let rank = choice.rank + usize::from(request.rank.is_none() && !verdict.exact);
    // Fewer than the degrees of freedom have their own warning.
    (has_gaps && (model.dof(choice.rank)..=model.dof(rank)).contains(&model.count)).then(|| {
        format!("the {} distinct entries leave none to spare at rank {rank}, so they may not determine the gaps: other PSD matrices can meet them, and a fill of low rank is an extreme one, not a central one", model.count)
    })
}

fn of_scores<T: Field>(answer: &Answer<'_, T>, verdict: &Verdict, tuning: bool) -> Option<String> {
    let [own, baseline] = answer.scores.relative;
    if answer.learnt.as_ref().is_some_and(|learnt| learnt.is_means) {
        Some("the entries do not predict one another, so each gap is filled with a mean".into())
    } else {
        (baseline > 0.0 && own > baseline && !verdict.exact && !tuning).then(|| {
            format!("on held-out entries the fit errs {:.3} times as much as the column means; with few entries that can be chance, and otherwise the means are the better fill", own / baseline)
        })
    }
}

fn is_series<T>(answer: &Answer<'_, T>) -> bool {
    answer.learnt.as_ref().is_some_and(|learnt| learnt.is_series)
}

fn nouns<T: Field>(answer: &Answer<'_, T>) -> [&'static str; 2] {
    if answer.model.frame.is_fourier() { ["frequency", "frame"] } else { ["row", "column"] }
}

fn name(lines: Lines, noun: &str) -> String {
    match lines.count {
        1 => format!("{noun} {} (counting from 1) has", lines.first),
        count => format!("{noun} {} (counting from 1) and {} more have", lines.first, count - 1),
    }
}

fn of_lost_lines<T: Field>(answer: &Answer<'_, T>, loss: &UnderLoss<'_, T>) -> Result<Vec<String>> {
    let lost = lines_beside(&answer.model, &loss.misfit.base, is_lost)?;
    let sides = lost.into_iter().zip(nouns(answer)).filter(|(lines, _)| lines.count > 0);
    Ok(sides.map(|(lines, noun)| format!("{} most entries set aside as outliers, so the fit there is in doubt; the rank may be too low, or the noise larger there than elsewhere", name(lines, noun))).collect())
}

fn of_pattern<T: Field>(
    request: &Request<'_>,
    answer: &Answer<'_, T>,
    pattern: &Pattern,
) -> Result<Vec<String>> {
    let (model, rank, mut warnings) = (&answer.model, answer.choice.rank, Vec::new());
    let fill = match request.method {
        Method::Admm => "the fill there is left over from the start",
        _ if answer.outcome.fit.offsets.is_some() => "the fill there is the offsets alone",
        _ => "the fill there is zero",
    };
    // A learnt model has priors for what the entries leave open.
    let learnt = answer.learnt.as_ref().map(|learnt| learnt.structure.smooth);
    let fills = learnt.map_or([fill; 2], |ordered| {
        let fill = |ordered| {
            if ordered {
                "the fill there comes from the neighbours"
            } else {
                "the fill there is an average of the others"
            }
        };
        ordered.map(fill)
    });
    let starved =
        lines_with(model, |count| learnt.is_none() && count > 0.0 && count < rank as f64)?;
    let sides = pattern.empty.into_iter().zip(starved).zip(nouns(answer)).zip(fills);
    // Ordinary masks starve most frequencies, which a ridge is there to settle.
    let settled = answer.outcome.shrunk
        || (model.frame.is_fourier()
            && answer.outcome.progress.ridge > 0.0
            && answer.choice.ridge.is_some());
    // Series expect empty times, but not an empty column beside others.
    let is_series = is_series(answer);
    let expected = usize::from(settled || is_series) + usize::from(is_series && model.cols == 1);
    for (((empty, starved), noun), fill) in sides.skip(expected) {
        if empty.count > 0 {
            warnings.push(format!("{} no entries; {fill}", name(empty, noun)));
        }
        if starved.count > 0 {
            warnings.push(format!("{} fewer entries than the rank, {rank}, so the data does not determine the fill there", name(starved, noun)));
        }
    }
    if pattern.components > 1 && !is_series {
        warnings.push(format!("the entries form {} groups that share no row or column, so the gaps between them cannot be determined", pattern.components));
    }
    if learnt.is_none() && !settled && model.count < model.dof(rank) {
        let (count, dof) = (model.count, model.dof(rank).ceil());
        let distinct = if count < model.used { ", not counting repeats," } else { "" };
        warnings.push(format!("{count} measurements{distinct} are fewer than the {dof} degrees of freedom at rank {rank}, so the data alone does not determine the answer"));
    }
    Ok(warnings)
}

fn of_rank<T: Field>(
    request: &Request<'_>,
    answer: &Answer<'_, T>,
    verdict: &Verdict,
    s: &[f64],
) -> Option<String> {
    let (Answer { model, outcome, .. }, rank) = (answer, s.len());
    // A view's residual is not the noise.
    let edge = if answer.loss.is_some() { 0.0 } else { outcome.noise(model).edge };
    let clear = outcome.s.iter().filter(|&&value| model.gain * value > CLEAR * edge).count();
    // An exact fit needs every component that stands above its residual, however weak.
    let negligible = model.negligible(rank, &outcome.s);
    let needed = outcome.s.iter().filter(|&&value| model.gain * value * value > negligible).count();
    let found = effective_rank(s).max(if verdict.exact { needed } else { 0 });
    // A state's rank is chosen to be more than it needs.
    let ample =
        rank == model.max_rank() || (request.rank.is_none() && model.constraint.trace().is_some());
    if model.scales.energy == 0.0 || (ample && model.constraint.is_psd()) {
        None
    } else if found < rank {
        Some(format!("the rank is overestimated: the fit has rank {found}, not {rank}"))
    } else if clear < rank && verdict.converged && !request.tune && request.method != Method::NnAdmm
    {
        Some(format!(
            "the rank may be overestimated: only {clear} of the {rank} components stand clear of the noise; try rank 0, which chooses it"
        ))
    } else {
        None
    }
}

fn of_residual<T: Field>(answer: &Answer<'_, T>, verdict: &Verdict) -> Result<Vec<String>> {
    let (Answer { model, choice, outcome, .. }, mut warnings) = (answer, Vec::new());
    // In k-space, a few frequencies always hold most of the data and of the residual.
    if !model.frame.is_fourier() {
        warnings.extend(of_outliers(answer, verdict)?);
    }
    if choice.ridge.is_none() && outcome.progress.ridge > 0.0 {
        let ridge = model.frame.leave_gradient(outcome.progress.ridge);
        let share = (outcome.progress.objective / model.scales.energy).sqrt();
        warnings.push(format!("kept a ridge of {ridge:.3e}, without which the fit would run away where it is not measured; set `ridge` to overrule this. It suits a residual of {share:.1e} of the data: if the data is more exact than that, the rank is too low or this is a local minimum"));
    }
    Ok(warnings)
}

fn of_units<T: Field>(answer: &Answer<'_, T>, effect: &str) -> Result<Option<String>> {
    let Answer { model, outcome, .. } = answer;
    if model.census.is_none() || model.frame.is_fourier() {
        return Ok(None);
    }
    // Even noise shows that the columns share their units, however they differ in size.
    let uneven = outcome.kurtosis(model)? > UNEVEN_KURTOSIS
        || (model.is_table()? && residuals::unevenness(model, &outcome.fit)? > OTHER_UNITS);
    let value = |k: usize| model.data.b[k] + model.frame.centre;
    let columns = if uneven { residuals::extreme_columns(model, value)? } else { None };
    Ok(columns.filter(|&(_, ratio)| ratio > OTHER_UNITS).map(|([most, least], ratio)| {
        format!("column {most} is {ratio:.0} times the size of column {least} (counting from 1), so {effect}; if they are in different units, set `standardize` to 1")
    }))
}

fn of_outliers<T: Field>(answer: &Answer<'_, T>, verdict: &Verdict) -> Result<Option<String>> {
    let Answer { model, outcome, .. } = answer;
    let captured = residuals::captured(model, &outcome.fit)?;
    Ok(if !captured.is_empty() {
        Some(format!(
            "a component of the fit serves only {}, which may be an outlier; if so, set `loss` to \"robust\"",
            listed(&captured)
        ))
    } else if has_heavy_tails(model, outcome)? {
        let worst = listed(&residuals::worst(model, &outcome.fit)?);
        let local = if verdict.certified {
            ""
        } else {
            ". If the data should fit closely, this may be a local minimum: set `restarts`"
        };
        Some(format!(
            "a few measurements hold much of the residual, above all {worst}; for outliers or heavy tails, set `loss` to \"robust\"{local}"
        ))
    } else {
        None
    })
}

fn listed(places: &[Place]) -> String {
    let name = |place: &Place| match place {
        Place::Cell([row, col]) => format!("row {row}, column {col}"),
        Place::Number(number) => format!("measurement {number}"),
    };
    format!("{} (counting from 1)", places.iter().map(name).collect::<Vec<_>>().join("; "))
}
