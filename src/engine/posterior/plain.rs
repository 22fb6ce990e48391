//! Whether plain least squares at some rank is all that the data needs.

use super::growth::UNEVEN_NOISE;
use super::spectrum::Spectrum;
use super::structure;
use super::study::Study;
use crate::engine::answer::{Answer, UnderLoss};
use crate::engine::request::Request;
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::linalg::factors::{Factors, SVD_LEFT};
use crate::linalg::vector::{dot, weigh, weighted_norm2};
use crate::memory;
use crate::method::coverage;
use crate::method::monitor::Monitor;
use crate::method::outcome::Outcome;
use crate::method::variational::Variational;
use crate::method::variational::noise::Squares;
use crate::method::variational::samples::SIDES;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use crate::select::Selection;
use crate::select::score::{Choice, Score, TIE};
use crate::select::screen::Screen;
use crate::solution::effective_rank;
use crate::strategy;

/// Up to this many entries a spectrum shows little, and every rank is cheap enough to try.
const FEW: f64 = 1000.0;
/// Further ranks are not tried once the held-out error is this many times its least.
const RUNAWAY: f64 = 2.0;
/// A learnt fit stops short of an exact one, with noise of this share of the data or less.
pub(super) const NEARLY_EXACT: f64 = 1e-3;
/// An exact fit leaves no more than this share of each column's variance, in the mean.
const MET: f64 = 1e-8;
/// The widths at which the spectrum of the data is searched for a gap.
const WIDTHS: [usize; 3] = [16, 32, 64];
/// Successive singular values in this ratio or less have a gap between them. White noise on 30
/// lines or more gives 0.85 or more.
const GAP: f64 = 0.8;
/// White noise reaches a prominence of 1.1. Sampling a low-rank matrix makes noise that is
/// uneven, and that reaches 1.5.
const WHITE: f64 = 1.25;
const UNEVEN_WHITE: f64 = 1.7;
/// With its weakest component this many times the noise's edge, least squares is within 0.1 dB of
/// the posterior mean.
const CLEAR: f64 = 4.0;
/// A component of noise alone has a reliability of about a quarter, and a clear one 0.6 or more.
const MARGINAL: f64 = 0.4;
/// The nats of evidence that show noise to be uneven, however few the entries: odds of 20.
const STRONG: f64 = 3.0;
/// A line of a table that is covered less than this has gaps with fifty times the noise's variance.
const COVERED: f64 = 0.02;
/// A plain fit to a table leaves at most this share of its columns' variances: that of noise at 5 dB.
const EXPLAINED: f64 = 0.25;
/// Without a hold-out, a law must leave this share of the means' score. With few spare entries,
/// chance alone often leaves a tenth.
const CONVINCING: f64 = 0.02;

/// A least-squares fit to the entries that are not held out.
struct Trial<'p, T> {
    model: Model<'p, T>,
    outcome: Outcome<T>,
    errors: Score,
    /// See [`standard_square`].
    square: f64,
    exact: bool,
}

/// The plain model at a rank that the data shows outright, if it holds or the solve is halted.
pub(super) fn from_data<T: Field>(
    study: &mut Study<'_, '_, '_, T>,
) -> Result<Option<Selection<T>>> {
    let (model, few) = (study.task.model, study.task.model.count <= FEW);
    // A start that was learnt has been through this.
    let resumed = study.request.start.is_some_and(|start| start.report().structure.standardized);
    let ranks = match few {
        _ if !is_allowed(study) || resumed => return Ok(None),
        true => 1..=model.max_rank(),
        false if study.request.offsets == Some(true) => return Ok(None),
        false => match rank_at_gap(study)? {
            Some(rank) => rank..=rank,
            None => return Ok(None),
        },
    };
    lowest(study, ranks, few, None)
}

fn is_allowed<T>(study: &Study<'_, '_, '_, T>) -> bool {
    !study.request.needs_learning() && study.loss.is_none()
}

/// The first of these ranks at which the plain model holds. `learnt` is the errors of the learnt
/// fit, once there is one, and then only an exact fit will do.
fn lowest<T: Field>(
    study: &mut Study<'_, '_, '_, T>,
    ranks: impl Iterator<Item = usize>,
    thorough: bool,
    learnt: Option<&Score>,
) -> Result<Option<Selection<T>>> {
    let (model, offsets) = (study.task.model, study.request.offsets == Some(true));
    let (mut least, spare) = (study.baseline.mean, model.count - study.holdout.count);
    for rank in ranks.take_while(|&rank| rank == 1 || model.dof(rank) < spare) {
        let trial = attempt(study, rank, offsets, None, thorough)?;
        if study.is_halted() {
            let [own, means] =
                [&trial.errors, &study.baseline].map(|errors| in_columns(study, errors));
            let usable = learnt.is_none() && (!study.is_table || own? <= means?);
            return usable.then(|| select(study, trial)).transpose();
        }
        // With nothing held out, it is judged by generalised cross-validation beside the means.
        let spare = (1.0 - model.dof(rank) / model.count).max(0.0);
        let is_law = study.holdout.count == 0.0
            && study.is_table
            && trial.square < CONVINCING * spare * spare;
        let must_be_exact = learnt.is_some() || study.holdout.count == 0.0;
        if (is_law && determines_gaps(study, &trial)?)
            || ((trial.exact || !must_be_exact) && holds(study, &trial, learnt)?)
        {
            return select(study, trial).map(Some);
        }
        // A rank too low can predict worse than the one below it, but not by much.
        if trial.exact || (trial.errors.mean > RUNAWAY * least && rank > 2 && learnt.is_none()) {
            break;
        }
        least = least.min(trial.errors.mean);
    }
    Ok(None)
}

/// The sum of held-out errors, each over its column's variance.
fn in_columns<T: Field>(study: &Study<'_, '_, '_, T>, errors: &Score) -> Result<f64> {
    let variances = study
        .holdout
        .entries
        .iter()
        .map(|held| study.summary.variances[held.position[study.cols as usize]]);
    let shares = errors.losses.iter().zip(variances).filter(|&(_, variance)| variance > 0.0);
    Ok(study.samples.cx.total([shares.map(|(loss, variance)| loss / variance).sum()])?[0])
}

/// Whether the plain model holds for the entries that a fit under a threshold does not set aside.
pub(super) fn holds_under_loss<T: Field>(
    Answer { outcome, loss, choice, .. }: &Answer<'_, T>,
    monitor: &mut Monitor<'_, T>,
    request: &Request<'_>,
) -> Result<bool> {
    let Some(UnderLoss { misfit, .. }) = loss else { return Ok(false) };
    let (z, fit) = (misfit.predict(&outcome.fit)?, outcome.fit.duplicate()?);
    let kept = misfit.under(Loss::BIWEIGHT);
    let kept = kept
        .under(Loss::BIWEIGHT.tuned(kept.deviation(choice.rank, |k| z[k] - misfit.b[k])?))
        .expand(&z, 1.0)?;
    let study = &mut Study::new(request.task(&kept.view, monitor, *choice), request, None)?;
    let square = standard_square(study, &kept.view, &fit)?;
    let exact = misfit.is_noiseless() && square <= MET;
    let mut outcome = Outcome::new(fit, memory::copy(&outcome.s)?, outcome.progress, outcome.stop);
    outcome.progress.objective = kept.objective;
    holds(
        study,
        &Trial { model: kept.view.clone(), outcome, errors: Score::default(), square, exact },
        None,
    )
}

/// The last gap in the spectrum of the data, if there is only noise below it.
fn rank_at_gap<T: Field>(study: &Study<'_, '_, '_, T>) -> Result<Option<usize>> {
    let mut values = memory::copy(&study.task.model.data.b)?;
    weigh(Some(&study.weights), &mut values);
    for width in WIDTHS {
        let spectrum = Spectrum::leading(study.samples, &values, width)?;
        let (s, last) = (&spectrum.s, spectrum.s.len() - 1);
        let is_gap = |&rank: &usize| {
            s[rank] <= GAP * s[rank - 1]
                && spectrum.prominence(rank - 1) > 1.0
                && spectrum.prominence(rank) <= UNEVEN_WHITE
        };
        let widest = (1..=last)
            .filter(is_gap)
            .min_by(|&a, &b| (s[a] / s[a - 1]).total_cmp(&(s[b] / s[b - 1])));
        if widest.is_some() || s.len() < width || spectrum.prominence(last) <= WHITE {
            return Ok(widest);
        }
    }
    Ok(None)
}

/// The plain model at the rank of a learnt fit, if that is clear and the model holds. If only the
/// rank is clear, the fit loses what it has beyond it.
pub(super) fn from_learnt<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    fit: &mut Variational<'p, T>,
) -> Result<Option<Selection<T>>> {
    if study.is_halted() || fit.rank() == 0 || !is_allowed(study) || study.holdout.count == 0.0 {
        return Ok(None);
    }
    let (model, errors, may_be_exact) =
        (study.task.model, study.losses(fit)?, fit.noise.mean < NEARLY_EXACT);
    if may_be_exact && let Some(selection) = lowest_exact(study, fit.rank(), &errors)? {
        return Ok(Some(selection));
    }
    let [variance] = study.samples.over_lines(study.cols, |l| [fit.units.scales[l].powi(2)])?;
    let variance = fit.noise.mean * variance / study.samples.all_lines(study.cols) as f64;
    let lines = (model.rows as f64).sqrt() + (model.cols as f64).sqrt();
    let edge = (variance * model.cells() / model.used).sqrt() * lines;

    let whole = study.matrix(&fit.units, fit.mean()?)?.with_factors(Factors::duplicate)?;
    let centred = model.centred(whole.duplicate()?)?;
    let mut best: Option<(Factors<T>, bool)> = None;
    for (x, offsets) in [(whole, false), (centred, true)] {
        let width = x.width().min(model.max_rank());
        let mut x = super::spectrum::with_width(study.samples, x, width)?;
        let s = x.decompose(model.cx, SVD_LEFT)?;
        let above = |level: f64| s.iter().filter(|&&value| value > level).count();
        // The columns' sample means make one faint component, even where their true means are zero.
        let (rank, of_means) = (above(CLEAR / 2.0 * edge), fit.units.standardized && !offsets);
        let clear = rank > 0 && above(edge) <= rank + usize::from(of_means);
        let allowed = study.request.offsets.is_none_or(|wanted| wanted == offsets);
        if clear && allowed && best.as_ref().is_none_or(|(other, _)| rank < other.width()) {
            best = Some((x.resized(rank)?, offsets));
        }
    }
    let Some((start, offsets)) = best else { return Ok(None) };

    let rank = start.width();
    let determined = model.with_offsets(offsets)?.dof(rank) < model.count - study.holdout.count;
    // Units do not rule it out: a pilot that explains little chooses them by chance, and
    // common noise is then uneven in them.
    let unordered = fit.axes.iter().all(|axis| !axis.ordered);
    let may_be_even = fit.noise.side.is_none() || fit.units.standardized;
    let may_hold = may_be_even && (unordered || !model.is_thin(rank));
    if determined
        && !study.is_halted()
        && (may_be_exact || may_hold)
        && !serves_one_entry(study, &start)?
    {
        let trial = attempt(study, rank, offsets, Some(start), may_be_exact)?;
        // The residual of a thin fit need not look white, and needs no test if it predicts better.
        let (cx, in_units) = (model.cx, |errors| study.holdout.in_units(errors, &fit.units));
        let lead = in_units(&trial.errors)?
            .lead(cx, &in_units(&errors)?)?
            .min(trial.errors.lead(cx, &errors)?);
        let wins = unordered && lead > TIE && (!study.is_table || determines_gaps(study, &trial)?);
        let helps = trial.errors.mean < EXPLAINED * study.baseline.mean
            || trial.errors.lead(cx, &study.safest(None)?.0)? > TIE;
        if helps && (wins || holds(study, &trial, Some(&errors))?) && !study.is_halted() {
            return select(study, trial).map(Some);
        }
    }
    if fit.is_plain() && !study.is_halted() {
        fit.prune(MARGINAL)?;
    }
    Ok(None)
}

/// One huge row, such as a total, hides the rank from the spectrum and from a Gaussian prior. So
/// where that is cheap, each rank up to `most` is tried for an exact fit.
pub(super) fn lowest_exact<T: Field>(
    study: &mut Study<'_, '_, '_, T>,
    most: usize,
    learnt: &Score,
) -> Result<Option<Selection<T>>> {
    /// Entries times the rank squared.
    const CHEAP: f64 = 5e4;
    let model = study.task.model;
    let most = most.min(model.max_rank() - 1).min((CHEAP / model.count).sqrt() as usize);
    if is_allowed(study) && !study.is_halted() {
        lowest(study, 1..=most, true, Some(learnt))
    } else {
        Ok(None)
    }
}

/// Such a component can meet an outlier exactly, and be anything at all in the gaps beside it.
fn serves_one_entry<T: Field>(study: &Study<'_, '_, '_, T>, x: &Factors<T>) -> Result<bool> {
    study.samples.cx.any(!Screen::new(study.task.model)?.captured(x)?.is_empty())
}

/// By ADMM alone, or `thorough`ly.
fn attempt<'p, T: Field>(
    study: &mut Study<'_, 'p, '_, T>,
    rank: usize,
    offsets: bool,
    start: Option<Factors<T>>,
    thorough: bool,
) -> Result<Trial<'p, T>> {
    let training = |k: usize| study.holdout.training[k] * study.typical_weight;
    let model = study.task.model.with_weights(training)?.with_offsets(offsets)?;
    let task = &mut study.task.on(&model);
    let task = &mut task.at_rank(rank);
    let outcome = match thorough || offsets {
        true => strategy::solve(task, start.map(|x| model.fit_of(x)).transpose()?)?,
        false => task.admm(start)?,
    };
    let errors = held_out(study, &outcome.fit)?;
    study.note((rank, offsets), outcome.progress.ridge, &errors);
    let square = standard_square(study, &model, &outcome.fit)?;
    Ok(Trial {
        exact: square <= MET && outcome.is_exact(&model, rank)?,
        model,
        outcome,
        errors,
        square,
    })
}

fn held_out<T: Field>(study: &Study<'_, '_, '_, T>, fit: &Fit<T>) -> Result<Score> {
    study.holdout.errors(|k, at| fit.at(at) - study.task.model.data.b[k])
}

/// `learnt` is the errors of the learnt fit, once there is one.
fn holds<T: Field>(
    study: &mut Study<'_, '_, '_, T>,
    trial: &Trial<'_, T>,
    learnt: Option<&Score>,
) -> Result<bool> {
    let (Trial { model, outcome, errors, exact, .. }, samples) = (trial, study.samples);
    let (rank, unknowns) = (outcome.fit.rank(), outcome.fit.line_unknowns() as f64);
    let counts = [
        samples.line_counts(SIDES[0], &study.weights)?,
        samples.line_counts(SIDES[1], &study.weights)?,
    ];
    let (mut starved, mut ordered) = (false, false);
    for (factor, counts) in [&outcome.fit.x.left, &outcome.fit.x.right].into_iter().zip(&counts) {
        let least = if *exact { unknowns } else { (2.0 * unknowns).min(samples.max_rank() as f64) };
        starved |= samples.over_lines(factor.side, |l| [f64::from(counts[l] < least)])?[0] > 0.0;
        ordered |=
            study.request.smooth.is_none() && structure::is_ordered(samples, factor, counts)?;
    }
    if study.is_table && !determines_gaps(study, trial)? {
        return Ok(false);
    }
    // Lines with too few entries need a prior, unless the learnt one does no better.
    let no_worse = learnt.map_or(Ok(false), |learnt| Ok(learnt.lead(samples.cx, errors)? < TIE))?;
    if *exact {
        // Components can also meet a few odd entries one by one, and then predict nothing.
        let predicts = learnt.is_none() || errors.mean < EXPLAINED * study.baseline.mean;
        return Ok(predicts && (!starved || (no_worse && !ordered)));
    }
    let clear =
        outcome.s.get(rank - 1).is_some_and(|s| model.gain * s > CLEAR * outcome.noise(model).edge);
    // A thin fit needs its ridge, and so is judged by its errors.
    let sound = if study.task.model.is_thin(rank) { no_worse } else { clear };
    if !sound || ordered || (starved && !no_worse) {
        return Ok(false);
    }
    is_white(study, trial)
}

/// Whether the fit to a table explains most of its columns, in their own units, and every line fixes
/// its own gaps. Once there are entries to hold out, a column
/// must also have one to spare, or any column at all would seem to obey the law.
fn determines_gaps<T: Field>(
    study: &Study<'_, '_, '_, T>,
    Trial { outcome, exact, square, .. }: &Trial<'_, T>,
) -> Result<bool> {
    let (model, mut fit) = (study.task.model, outcome.fit.duplicate()?);
    let rank = effective_rank(&fit.x.decompose(model.cx, SVD_LEFT)?);
    if *square > EXPLAINED {
        return Ok(false);
    }
    let coverages = coverage::of_table(model, &fit, rank)?;
    let spare = fit.line_unknowns() as f64 + f64::from(study.holdout.count > 0.0);
    let counts = study.samples.line_counts(study.cols, &study.weights)?;
    let is_open = |&coverage: &f64| coverage == 0.0 || (!exact && coverage < COVERED);
    Ok(!model.cx.any(
        coverages.iter().flatten().any(is_open) || counts.iter().any(|&count| count < spare),
    )?)
}

/// Whether the residual is as even along both sides, and as flat in its spectrum, as white noise.
/// Its leading component is scored as the trial of the next rank.
fn is_white<T: Field>(study: &mut Study<'_, '_, '_, T>, trial: &Trial<'_, T>) -> Result<bool> {
    let (samples, weights, fit) = (study.samples, &study.holdout.training, &trial.outcome.fit);
    let mut residual = trial.model.errors(fit)?;
    residual.iter_mut().zip(weights).for_each(|(r, weight)| *r = r.scaled(-weight.sqrt()));
    for side in SIDES {
        let sums = samples.line_sums(side, |k, _| residual[k].abs2())?;
        let mut counts = samples.line_counts(side, weights)?;
        counts.iter_mut().for_each(|count| *count = (*count - fit.line_unknowns() as f64).max(0.0));
        if (Squares { side, sums, counts: &counts }).evidence(samples)?
            > UNEVEN_NOISE.max(STRONG / trial.model.used)
        {
            return Ok(false);
        }
    }
    let spectrum = Spectrum::leading(samples, &residual, 4)?;
    if fit.rank() < samples.max_rank() {
        let (mut next, mut image) = (spectrum.x.resized(1)?, trial.model.vector()?);
        samples.sample([&next.left, &next.right], &mut image)?;
        let [along, length2] =
            samples.cx.total([dot(&image, &residual), weighted_norm2(Some(weights), &image)])?;
        next.left.scale_columns(samples.cx, &[along / length2.max(f64::MIN_POSITIVE)]);
        let errors = held_out(study, &fit.with_low_rank(fit.x.joined(&next)?)?)?;
        study.note((fit.rank() + 1, fit.offsets.is_some()), 0.0, &errors);
    }
    Ok(spectrum.prominence(0) <= WHITE)
}

/// Also scores the fit cut to each lower rank that has had no trial.
fn select<T: Field>(study: &mut Study<'_, '_, '_, T>, trial: Trial<'_, T>) -> Result<Selection<T>> {
    let (rank, offsets) = (trial.outcome.fit.rank().max(1), trial.model.offsets.is_some());
    let mut sorted = trial.outcome.fit.duplicate()?;
    sorted.x.decompose(study.samples.cx, SVD_LEFT)?;
    for lower in (1..rank).rev() {
        if !study
            .curve
            .iter()
            .any(|point| (point.choice.rank, point.choice.offsets) == (lower, offsets))
        {
            sorted.x = sorted.x.resized(lower)?;
            let errors = held_out(study, &sorted)?;
            study.note((lower, offsets), 0.0, &errors);
        }
    }
    study.chosen = study.rmse(trial.errors.mean);
    // Unless the fit is exact, it gets the ridge that its noise calls for.
    let ridge = Some(if trial.exact { 0.0 } else { trial.outcome.noise(&trial.model).ridge });
    let curve = std::mem::take(&mut study.curve);
    Ok(Selection { choice: Choice { rank, ridge, offsets }, curve, trial: Some(trial.outcome) })
}

/// The mean squared residual, each over its column's variance, so that no column hides another.
fn standard_square<T: Field>(
    study: &Study<'_, '_, '_, T>,
    model: &Model<'_, T>,
    fit: &Fit<T>,
) -> Result<f64> {
    /// A constant column counts as varying by this share of its size.
    const DETAIL: f64 = 1e-8;
    let (samples, summary, errors) = (study.samples, &study.summary, model.errors(fit)?);
    let weights = &study.holdout.training;
    let squares = samples.line_sums(study.cols, |k, _| weights[k] * errors[k].abs2())?;
    let [sum] = samples.over_lines(study.cols, |l| {
        let own = summary.variances[l].max(DETAIL.powi(2) * summary.means[l].abs2());
        let variance =
            if summary.counts[l] > 1.0 && own > 0.0 { own } else { own + summary.variance };
        [if variance > 0.0 { squares[l] / variance } else { 0.0 }]
    })?;
    Ok(sum / model.used)
}
