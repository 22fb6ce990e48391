//! One choice, fitted on each fold and scored on what that leaves out, under any likelihood.

use super::score::{Choice, Score};
use super::split::Split;
use crate::error::Result;
use crate::likelihood::loss::{Loss, NORMAL_MEDIAN};
use crate::likelihood::misfit::Misfit;
use crate::likelihood::site::magnitude;
use crate::memory;
use crate::method::irls::Reweighted;
use crate::method::outcome::Outcome;
use crate::model::Model;
use crate::model::prior::Ridge;
use crate::model::quantile::quantile;
use crate::scalar::Field;
use crate::strategy::components::resized;
use crate::strategy::diagnosis::has_spurious_component;
use crate::strategy::task::{PATIENCE_IF_THIN, PROVING, Settings, Task, Waypoint};
use crate::strategy::{accuracy, pursuit, reweighting, sensing};

/// The measurements to hold out: sampled entries, which are cheap, or others. A score is then known
/// to 1% or 6%, and the difference of two far better.
const ENOUGH: [f64; 2] = [20_000.0, 500.0];
/// A trial needs only to be scored: further steps change its score by less than its standard error.
const TRIAL: Waypoint = Waypoint { ridge: Ridge::Noise, max_steps: 20, min_gain: 0.002 };

pub(super) struct Trial<'p, T> {
    pub(super) rank: usize,
    pub(super) ridge: f64,
    pub(super) offsets: bool,
    /// One for each fold, or fewer if the solve was halted.
    fits: Vec<Fitted<'p, T>>,
    /// Its mean is infinite if the solve was halted.
    pub(super) score: Score,
    /// It meets the measurements that it was fitted to, or those that were held out.
    pub(super) exact: bool,
}

enum Fitted<'p, T> {
    Squares(Box<Outcome<T>>),
    Reweighted(Box<Reweighted<'p, T>>),
}

impl<T> Fitted<'_, T> {
    fn outcome(&self) -> &Outcome<T> {
        match self {
            Self::Squares(outcome) => outcome,
            Self::Reweighted(fitted) => &fitted.outcome,
        }
    }
}

impl<T> Trial<'_, T> {
    /// That of the first fold.
    pub(super) fn outcome(&self) -> &Outcome<T> {
        self.fits[0].outcome()
    }

    pub(super) fn into_outcome(mut self) -> Outcome<T> {
        match self.fits.swap_remove(0) {
            Fitted::Squares(outcome) => *outcome,
            Fitted::Reweighted(fitted) => fitted.outcome,
        }
    }
}

pub(super) struct Folds<'s, 'p, T> {
    split: Split,
    pub(super) views: Vec<Model<'p, T>>,
    /// None is squares.
    pub(super) misfit: Option<&'s Misfit<'p, T>>,
}

impl<'s, 'p, T: Field> Folds<'s, 'p, T> {
    pub(super) fn new(
        model: &Model<'p, T>,
        misfit: Option<&'s Misfit<'p, T>>,
        split: Split,
    ) -> Result<Self> {
        let folds = split.folds(model, ENOUGH[usize::from(model.census.is_none())]);
        let views = (0..folds).map(|fold| split.view(model, fold)).collect::<Result<_>>()?;
        Ok(Self { split, views, misfit })
    }

    /// Fits every fold, from the fits of `from` if there is one. No ridge means the noise level.
    pub(super) fn trial(
        &self,
        task: &mut Task<'_, 'p, '_, T>,
        mut choice: Choice,
        from: Option<&Trial<'p, T>>,
    ) -> Result<Trial<'p, T>> {
        let (model, mut fits) = (task.model, memory::with_capacity(self.views.len())?);
        let held = (0..self.views.len()).map(|fold| self.split.held(model, fold).count());
        let mut losses = memory::with_capacity(held.sum())?;
        for (fold, view) in self.views.iter().enumerate() {
            let (view, held) = (view.with_offsets(choice.offsets)?, self.split.held(model, fold));
            let (task, from) = (&mut task.on(&view), from.and_then(|trial| trial.fits.get(fold)));
            fits.push(if let Some(misfit) = self.misfit {
                let fitted = reweighted(task, &misfit.on(view.clone()), choice, from)?;
                let judge = judge(misfit, &fitted.z, &memory::gather(held.clone())?)?;
                let site = judge.sites(&fitted.z)?;
                losses.extend(held.map(|(k, weight)| weight * site(k).value));
                drop(site);
                Fitted::Reweighted(Box::new(fitted))
            } else {
                let outcome = least_squares(task, &mut choice, from.map(Fitted::outcome))?;
                let errors = model.errors(&outcome.fit)?;
                losses.extend(held.map(|(k, weight)| weight * errors[k].abs2()));
                Fitted::Squares(Box::new(outcome))
            });
            if task.is_halted() {
                break;
            }
        }
        let (mut score, view, rank) = (Score::new(model.cx, losses)?, &self.views[0], choice.rank);
        score.mean = if task.is_halted() { f64::INFINITY } else { score.mean };
        let exact = match &fits[0] {
            Fitted::Reweighted(fitted) => reweighting::is_exact(fitted),
            Fitted::Squares(outcome) => {
                let negligible = view.negligible(rank, &outcome.s);
                let met = outcome.progress.objective <= negligible;
                score.mean * view.used <= negligible
                    || (met && view.dof(rank) < PROVING * view.count)
            }
        };
        let ridge = choice.ridge.unwrap_or(fits[0].outcome().progress.ridge);
        Ok(Trial { rank, ridge, offsets: choice.offsets, fits, score, exact })
    }
}

/// The loss that scores a fit with A(X) = z. Where there are outliers it is the biweight at the
/// median of the held-out residuals, which is Yohai and Zamar's τ-scale.
fn judge<'p, T: Field>(
    misfit: &Misfit<'p, T>,
    z: &[T],
    held: &[(usize, f64)],
) -> Result<Misfit<'p, T>> {
    if misfit.loss.threshold().is_none() {
        return Ok(misfit.clone());
    }
    let size = |k: usize| magnitude(z[k] - misfit.b[k]) / misfit.width(k);
    let median = quantile(misfit.base.cx, 0.5, held.len(), |at| Some(size(held[at].0)))?;
    Ok(misfit.under(Loss::BIWEIGHT.tuned((median / NORMAL_MEDIAN).max(misfit.least_deviation()))))
}

fn reweighted<'p, T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    misfit: &Misfit<'p, T>,
    Choice { rank, ridge, offsets }: Choice,
    from: Option<&Fitted<'p, T>>,
) -> Result<Reweighted<'p, T>> {
    task.settings = Settings { rank, ridge, ..task.settings };
    let misfit = &misfit.under(misfit.loss.convex());
    match from {
        Some(Fitted::Reweighted(from)) if from.outcome.fit.offsets.is_some() == offsets => {
            reweighting::grow(task, misfit, Some(from), rank)
        }
        _ => reweighting::pursue(task, misfit),
    }
}

/// Sets the choice's ridge if it has none, so that all folds share it.
fn least_squares<T: Field>(
    task: &mut Task<'_, '_, '_, T>,
    choice: &mut Choice,
    from: Option<&Outcome<T>>,
) -> Result<Outcome<T>> {
    let (model, rank) = (task.model, choice.rank);
    task.settings = Settings { rank, tolerance: accuracy::of_waypoints(rank), ..task.settings };
    let first;
    let from = match from {
        Some(from) => from,
        None => {
            first = match sensing::start(task)? {
                Some(start) => sensing::unfinished(task, start)?,
                None => from_nothing(task)?,
            };
            &first
        }
    };
    let fit = if from.fit.offsets.is_some() == choice.offsets {
        from.fit.duplicate()?
    } else {
        model.fit_of(model.centred(from.fit.x.duplicate()?)?)?
    };
    let level = *choice.ridge.get_or_insert_with(|| from.noise(model).ridge);
    let (fit, ridge) = (resized(model, fit, rank, level)?, Ridge::Fixed(level));
    if task.settings.polish {
        task.approach(Waypoint { ridge, ..TRIAL }, fit)
    } else {
        task.admm_with(ridge, PATIENCE_IF_THIN, Some(fit.x))
    }
}

/// ADMM is the quicker way to a high rank, but fits no offsets, and can miss a weak component.
fn from_nothing<T: Field>(task: &mut Task<'_, '_, '_, T>) -> Result<Outcome<T>> {
    let polish = task.settings.polish;
    if polish && (task.settings.rank == 1 || task.model.offsets.is_some()) {
        return pursuit::run(task);
    }
    let first = task.admm(None)?;
    let is_doubtful = polish && !task.is_halted() && has_spurious_component(task, &first)?;
    if is_doubtful { pursuit::run(task) } else { Ok(first) }
}
