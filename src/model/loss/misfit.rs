//! A loss on the measurements of one solve, and the least-squares view that matches it at a fit.

use super::family::Loss;
use super::foreign::Foreign;
use super::leeway::Limit;
use super::surrogate::Surrogate;
use super::term::{Term, magnitude};
use super::{leeway, logistic, poisson};
use crate::error::{Result, ensure};
use crate::linalg::vector::{largest, norm2};
use crate::memory;
use crate::model::data::Data;
use crate::model::frame::Input;
use crate::model::noise::Noise;
use crate::model::quantile::quantile;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use std::sync::Arc;

/// The median of |x| for a standard normal x.
const NORMAL_MEDIAN: f64 = 0.6745;
/// Residuals below these shares of the data's spread, and of its size, are not noise but none.
const NO_NOISE: [f64; 2] = [2e-6, 1e-13];
/// Huber's loss goes on to this share of that, so that its bias stays within the biweight's threshold.
const HUBER_SHARE: f64 = 0.05;
/// Below that, the residuals are the fit's own error, whose largest are up to this many times the
/// median. The biweight allows for them, and goes on down to this share of that. Any lower is within
/// the solve's tolerance, and takes a sound entry for an outlier in one draw of 20 to 200.
const ERRORS: (f64, f64) = (100.0, 0.1);
/// One step may move A(X)_k by this many times the spread, or the size of A(X). An outlier is then
/// a modest number with a small weight, and cannot swamp the sums that it is in.
const REACH: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct Misfit<'a, T> {
    /// Least squares on the surrogate's values. It holds the frame, the weights and the priors.
    pub(crate) base: Model<'a, T>,
    pub(crate) loss: Loss,
    /// A factor on each measurement's threshold, on the way to the answer.
    pub(crate) leeway: Option<Arc<Vec<f32>>>,
    limit: Limit,
    foreign: Option<Foreign<'a>>,
    /// In the working order, and in the loss's units.
    pub(crate) b: Arc<Vec<T>>,
    /// One working unit of z and of curvature, in the loss's units. A loss with a threshold uses the
    /// working units, and the others the caller's.
    units: [f64; 2],
    spread: f64,
}

/// Least squares with the loss's gradient at a fit: iteratively reweighted least squares.
pub(crate) struct Expansion<'a, T> {
    pub(crate) view: Model<'a, T>,
    /// The view's objective at the fit.
    pub(crate) objective: f64,
    /// The part of it that is noise: Pearson's statistic, with outliers drawn in.
    pub(crate) scatter: f64,
    /// What is undecided: the doublings of leeway and, without noise, the measurements that are
    /// neither met nor set aside.
    pub(crate) lag: f64,
    /// Σ w_k·ℓ_k.
    pub(crate) value: f64,
}

impl<'a, T: Field> Misfit<'a, T> {
    /// `input` is what the caller gave, and `base` was entered from the surrogate's values.
    pub(crate) fn new(
        base: Model<'a, T>,
        Surrogate { loss, spread, .. }: Surrogate<T>,
        foreign: Option<Foreign<'a>>,
        input: &Input<'_, '_>,
    ) -> Result<Self> {
        let (frame, given) = (base.frame, input.b);
        let (b, units) = if loss.threshold().is_some() {
            let enter = |x: f64| (x / frame.unit).clamp(-f64::MAX, f64::MAX);
            let enter = |b: T| T::from_parts(enter(b.re()), enter(b.im())) - frame.centre;
            (input.arranged(base.cx, |k| enter(frame.turned(given.at(k))))?, [1.0; 2])
        } else {
            (input.arranged(base.cx, |k| given.at(k))?, [frame.unit, frame.curvature])
        };
        let spread = spread / frame.unit;
        // Beyond the spread, a line of nothing but gross outliers would take a component for itself.
        let limit = Limit::Cap(spread);
        Ok(Self { base, loss, leeway: None, limit, foreign, b: Arc::new(b), units, spread })
    }

    /// The same loss on another view of the base.
    pub(crate) fn on(&self, base: Model<'a, T>) -> Self {
        Self { base, ..self.clone() }
    }

    /// z = A(X).
    pub(crate) fn predict(&self, fit: &Fit<T>) -> Result<Vec<T>> {
        let mut z = self.base.vector()?;
        self.base.predict(fit, &mut z).map(|()| z)
    }

    /// Where each of the caller's measurements is in the working order.
    fn slots(&self) -> impl ExactSizeIterator<Item = usize> {
        let pattern = self.base.op.entries().map(|entries| &entries.pattern);
        (0..self.b.len()).map(move |k| pattern.map_or(k, |pattern| pattern.slot(k)))
    }

    /// Each measurement's term at z, in the working units and without its weight.
    pub(crate) fn terms<'z>(&'z self, z: &'z [T]) -> Result<impl Fn(usize) -> Term<T> + 'z> {
        let [unit, curvature] = self.units;
        let called = self.foreign.map(|foreign| {
            let given = |values: &[T], unit: f64| {
                memory::collect(self.slots().map(|slot| unit * values[slot].re()))
            };
            let terms = foreign.terms(&given(z, unit)?, &given(&self.b, 1.0)?)?;
            let mut arranged = memory::copy(&terms)?;
            self.slots().zip(terms).for_each(|(slot, term)| arranged[slot] = term);
            Ok(arranged)
        });
        let called = called.transpose()?;
        let (of_curvature, of_slope) = (curvature.recip(), (curvature * unit).recip());
        let of_value = of_slope / unit;
        Ok(move |k: usize| {
            let term = match called.as_ref().map(|terms| terms[k]) {
                Some(Term { value, slope, curvature }) => {
                    Term { value, slope: T::from_re(slope), curvature }
                }
                None => self.loss.widened(self.leeway_of(k)).term(z[k].scaled(unit), self.b[k]),
            };
            Term {
                value: term.value * of_value,
                slope: term.slope.scaled(of_slope),
                curvature: term.curvature * of_curvature,
            }
        })
    }

    /// Σ w_k·ℓ(z_k, b_k).
    pub(crate) fn value(&self, z: &[T]) -> Result<f64> {
        let term = self.terms(z)?;
        let own = self.base.data.used().map(|(k, weight)| weight * term(k).value).sum();
        Ok(self.base.cx.total([own])?[0])
    }

    /// The weights are w·h and the measurements z − slope/h, where h is the curvature times
    /// `damping`, or more if that is needed to keep the step within reach.
    pub(crate) fn expand(&self, z: &[T], damping: f64) -> Result<Expansion<'a, T>> {
        let (base, term, per_reach) = (&self.base, self.terms(z)?, self.reach(z)?.recip());
        let (mut b, mut weights) = (base.vector()?, memory::zeros(z.len())?);
        let most = self.loss.threshold().map_or(f64::INFINITY, |threshold| threshold * threshold);
        let (mut sums, clear_cut) =
            ([0.0; 5], self.is_noiseless() && matches!(self.loss, Loss::Biweight { .. }));
        for (k, weight) in base.data.used() {
            let Term { value, slope, curvature } = term(k);
            let least = curvature.max(magnitude(slope) * per_reach);
            sums[2] += weight * value;
            if least > f64::MIN_POSITIVE {
                let step = slope.scaled((damping * least).recip());
                (b[k], weights[k]) = (z[k] - step, weight * damping * least);
                sums[0] += weights[k] * step.abs2();
                sums[1] += weight * (damping * slope.inner(step)).min(most);
                sums[3] += 1.0;
                sums[4] += f64::from(clear_cut && curvature < 0.5)
                    + f64::from(
                        self.leeway.as_ref().map_or(0, |leeway| (leeway[k] as u32).ilog2()),
                    );
            }
        }
        let [objective, scatter, value, used, lag] = base.cx.total(sums)?;
        self.check_expansion(value, used)?;
        let view = base.with_data(Data::new(b, Some(weights)))?;
        Ok(Expansion { view, objective, scatter, lag, value })
    }

    fn check_expansion(&self, value: f64, used: f64) -> Result<()> {
        let Some(name) = self.foreign.map(Foreign::name) else {
            ensure!(
                used > 0.0,
                InvalidArgument,
                "the loss gives no measurement any weight at this fit; raise `loss_scale` or unset it, or give a start that is nearer to the data"
            );
            return Ok(());
        };
        ensure!(
            value.is_finite() && used > 0.0,
            Callback,
            "the `{name}` callback is flat, NaN or Inf at the start; extend it to every z, or give a start at which it is finite and has a slope"
        );
        Ok(())
    }

    fn reach(&self, z: &[T]) -> Result<f64> {
        Ok(match self.loss {
            Loss::LogPoisson => poisson::REACH / self.units[0],
            Loss::Logistic => logistic::STEEPEST.recip() / self.units[0],
            Loss::Poisson { .. } | Loss::Amplitude { .. } => f64::INFINITY,
            _ => {
                let [squares, count] = self.base.cx.total([norm2(z), z.len() as f64])?;
                REACH * self.spread.max((squares / count).sqrt())
            }
        })
    }

    /// The deviation that stands for none at all.
    pub(crate) fn least_deviation(&self) -> f64 {
        let size = (self.base.scales.energy / self.base.used).sqrt();
        let share = if matches!(self.loss, Loss::Huber { .. }) { HUBER_SHARE } else { 1.0 };
        share
            * (NO_NOISE[0] * self.spread
                + NO_NOISE[1] * (size + largest(&[self.base.frame.centre])))
    }

    /// Whether the threshold has come down to that deviation, or nearly.
    pub(crate) fn is_noiseless(&self) -> bool {
        self.loss.deviation().is_some_and(|deviation| deviation < 2.0 * self.least_deviation())
    }

    /// The noise's deviation, from the residuals of a fit of this rank. The fit can make as many of
    /// them vanish as it has unknowns, so it is the median of the others.
    pub(crate) fn deviation(&self, rank: usize, residual: impl Fn(usize) -> T) -> Result<f64> {
        let base = &self.base;
        let share = f64::midpoint((base.dof(rank) / base.count).min(1.0), 1.0);
        let size = |k: usize| (base.data.weight(k) > 0.0).then(|| magnitude(residual(k)));
        let median = quantile(base.cx, share, self.b.len(), size)?;
        let (deviation, none) = ((median / NORMAL_MEDIAN).min(1e100), self.least_deviation());
        Ok(match self.loss {
            Loss::Biweight { .. } if deviation < none => {
                (ERRORS.0 * deviation).clamp(ERRORS.1 * none, none)
            }
            _ => deviation.max(none),
        })
    }

    /// Widens the threshold for the lines that lag at z.
    pub(crate) fn grant_leeway(&mut self, rank: usize, z: &[T], rows_only: bool) -> Result<()> {
        let (b, Some(deviation)) = (&self.b[..], self.loss.deviation()) else { return Ok(()) };
        let size = |k: usize| magnitude(z[k] - b[k]);
        self.leeway =
            leeway::of_entries(&self.base, (rank, rows_only), (deviation, self.limit), size)?
                .map(Arc::new);
        Ok(())
    }

    /// Whether some line has leeway, or has been given up.
    pub(crate) fn has_laggards(&self) -> bool {
        self.leeway.is_some() || matches!(self.limit, Limit::Cut(_))
    }

    /// Gives up the lines that have the most leeway. False if none has any.
    pub(crate) fn withdraw_leeway(&mut self) -> Result<bool> {
        let (Some(leeway), Some(deviation)) = (&self.leeway, self.loss.deviation()) else {
            return Ok(false);
        };
        let widest = self.base.cx.max(f64::from(leeway.iter().copied().fold(1.0, f32::max)))?;
        self.limit = Limit::Cut(widest * deviation / 2.0);
        Ok(true)
    }

    /// The measurements that the biweight sets aside at z, in the caller's order and units: the
    /// number of each, and the real and imaginary parts of its b − A(X).
    pub(crate) fn outliers(&self, z: &[T]) -> Result<Vec<[f64; 3]>> {
        let Loss::Biweight { threshold } = self.loss else { return Ok(Vec::new()) };
        let (Model { frame, data, .. }, excess) = (&self.base, |k: usize| self.b[k] - z[k]);
        let is_aside = |k: usize| {
            magnitude(excess(k)) >= threshold * self.leeway_of(k) && data.weight(k) > 0.0
        };
        let mut outliers = memory::with_capacity((0..z.len()).filter(|&k| is_aside(k)).count())?;
        for (k, slot) in self.slots().enumerate() {
            if is_aside(slot) {
                let excess = frame.turned(excess(slot)).scaled(frame.unit);
                outliers.push([k as f64, excess.re(), excess.im()]);
            }
        }
        Ok(outliers)
    }

    #[inline]
    fn leeway_of(&self, k: usize) -> f64 {
        self.leeway.as_ref().map_or(1.0, |leeway| f64::from(leeway[k]))
    }

    /// The noise at a fit with singular values `s`. Counts and labels have at least their own
    /// variance, however closely they are met.
    pub(crate) fn noise(&self, expansion: &Expansion<'_, T>, s: &[f64], ridge: f64) -> Noise {
        let at = |scatter: f64| Noise::estimate(&expansion.view, scatter, s, &vec![ridge; s.len()]);
        let least = match self.loss {
            Loss::LogPoisson | Loss::Logistic => self.base.frame.leave_misfit(1.0).powi(-2),
            _ => 0.0,
        };
        at(expansion.scatter.max(least / at(1.0).variance))
    }
}
