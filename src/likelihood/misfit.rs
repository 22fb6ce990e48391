//! A loss on the measurements of one solve, and the least-squares view that matches it at a fit.

use super::foreign::Foreign;
use super::leeway::{self, Limit};
use super::loss::{Loss, NORMAL_MEDIAN};
use super::site::{Site, magnitude};
use super::surrogate::Surrogate;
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
    /// For each measurement, the deviation that its weight implies, over a typical one's.
    widths: Option<Arc<Vec<f32>>>,
    limit: Limit,
    pub(crate) foreign: Option<Foreign<'a>>,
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
        let (leeway, widths) = (None, None);
        Ok(Self { base, loss, leeway, widths, limit, foreign, b: Arc::new(b), units, spread })
    }

    /// The same loss with its threshold on the weighted residuals.
    pub(crate) fn weighted(mut self) -> Result<Self> {
        let typical = self.base.typical_weight()?;
        if let Some(weights) = self.base.data.weights() {
            let width = |weight: &f64| ((typical / weight).sqrt() as f32).max(f32::MIN_POSITIVE);
            self.widths = Some(Arc::new(memory::collect(weights.iter().map(width))?));
        }
        Ok(self)
    }

    /// The same loss with any threshold tuned to each measurement's own deviation.
    pub(crate) fn at_deviations(&self, deviations: &[f64]) -> Result<Self> {
        let logs = self
            .base
            .data
            .used()
            .map(|(k, _)| deviations[k])
            .filter(|&own| own > f64::MIN_POSITIVE);
        let [sum, count] =
            self.base.cx.total([logs.clone().map(f64::ln).sum(), logs.count() as f64])?;
        let typical = (sum / count.max(1.0)).exp();
        let width = |own: &f64| ((own / typical) as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
        let widths = Some(Arc::new(memory::collect(deviations.iter().map(width))?));
        Ok(Self { widths, ..self.under(self.loss.tuned(typical)) })
    }

    /// The same measurements under another loss of the same kind.
    pub(crate) fn under(&self, loss: Loss) -> Self {
        Self { loss, ..self.clone() }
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

    /// Each measurement's site at z, in the working units and without its weight.
    pub(crate) fn sites<'z>(&'z self, z: &'z [T]) -> Result<impl Fn(usize) -> Site<T> + 'z> {
        let [unit, curvature] = self.units;
        let called = self.foreign.map(|foreign| {
            let given = |values: &[T], unit: f64| {
                memory::collect(self.slots().map(|slot| unit * values[slot].re()))
            };
            let sites = foreign.sites(&given(z, unit)?, &given(&self.b, 1.0)?)?;
            let mut arranged = memory::copy(&sites)?;
            self.slots().zip(sites).for_each(|(slot, site)| arranged[slot] = site);
            Ok(arranged)
        });
        let called = called.transpose()?;
        let (of_curvature, of_slope) = (curvature.recip(), (curvature * unit).recip());
        let (of_value, own) = (of_slope / unit, self.loss.sites());
        Ok(move |k: usize| {
            let site = match called.as_ref().map(|sites| sites[k]) {
                Some(Site { value, slope, curvature }) => {
                    Site { value, slope: T::from_re(slope), curvature }
                }
                None => own(z[k].scaled(unit), self.b[k], self.widening(k)),
            };
            Site {
                value: site.value * of_value,
                slope: site.slope.scaled(of_slope),
                curvature: site.curvature * of_curvature,
            }
        })
    }

    /// Σ w_k·ℓ(z_k, b_k).
    pub(crate) fn value(&self, z: &[T]) -> Result<f64> {
        let site = self.sites(z)?;
        let own = self.base.data.used().map(|(k, weight)| weight * site(k).value).sum();
        Ok(self.base.cx.total([own])?[0])
    }

    /// The weights are w·h and the measurements z − slope/h, where h is the curvature times
    /// `damping`, or more if that is needed to keep the step within reach.
    pub(crate) fn expand(&self, z: &[T], damping: f64) -> Result<Expansion<'a, T>> {
        let (base, site, reach) = (&self.base, self.sites(z)?, self.reach(z)?);
        let (mut b, mut weights) = (base.vector()?, memory::zeros(z.len())?);
        let threshold = self.loss.threshold().unwrap_or(f64::INFINITY);
        let (mut sums, clear_cut) = ([0.0; 5], self.is_noiseless() && self.loss.redescends());
        for (k, weight) in base.data.used() {
            let own @ Site { value, slope, curvature } = site(k);
            let (precision, residual) = own.gaussian(reach);
            sums[2] += weight * value;
            if precision > 0.0 {
                let step = residual.scaled(damping.recip());
                (b[k], weights[k]) = (z[k] + step, weight * damping * precision);
                sums[0] += weights[k] * step.abs2();
                sums[1] +=
                    weight * (-slope.inner(residual)).min((threshold * self.width(k)).powi(2));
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

    /// How far one step may move A(X)_k.
    pub(crate) fn reach(&self, z: &[T]) -> Result<f64> {
        if let Some(reach) = self.loss.likelihood.reach() {
            return Ok(reach / self.units[0]);
        }
        let [squares, count] = self.base.cx.total([norm2(z), z.len() as f64])?;
        Ok(REACH * self.spread.max((squares / count).sqrt()))
    }

    /// The deviation that stands for none at all.
    pub(crate) fn least_deviation(&self) -> f64 {
        let size = (self.base.scales.energy / self.base.used).sqrt();
        let share = if self.loss.redescends() { 1.0 } else { HUBER_SHARE };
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
        let size =
            |k: usize| (base.data.weight(k) > 0.0).then(|| magnitude(residual(k)) / self.width(k));
        let median = quantile(base.cx, share, self.b.len(), size)?;
        let (deviation, none) = ((median / NORMAL_MEDIAN).min(1e100), self.least_deviation());
        Ok(match self.loss.redescends() && deviation < none {
            true => (ERRORS.0 * deviation).clamp(ERRORS.1 * none, none),
            false => deviation.max(none),
        })
    }

    /// Widens the threshold for the lines that lag at z.
    pub(crate) fn grant_leeway(&mut self, rank: usize, z: &[T]) -> Result<()> {
        let Some(deviation) = self.loss.deviation() else { return Ok(()) };
        let size = |k: usize| magnitude(z[k] - self.b[k]) / self.width(k);
        self.leeway =
            leeway::of_entries(&self.base, rank, (deviation, self.limit), size)?.map(Arc::new);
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

    /// The measurements that a redescending loss sets aside at z, ascending, each with its b − A(X).
    pub(crate) fn outliers(&self, z: &[T]) -> Result<Vec<(usize, T)>> {
        let Some(threshold) = self.loss.threshold().filter(|_| self.loss.redescends()) else {
            return Ok(Vec::new());
        };
        let excesses = self.base.data.used().map(|(k, _)| (k, self.b[k] - z[k]));
        memory::gather(
            excesses.filter(|&(k, excess)| magnitude(excess) >= threshold * self.widening(k)),
        )
    }

    #[inline]
    pub(crate) fn width(&self, k: usize) -> f64 {
        self.widths.as_ref().map_or(1.0, |widths| f64::from(widths[k]))
    }

    /// The factor on a measurement's threshold.
    #[inline]
    fn widening(&self, k: usize) -> f64 {
        self.width(k) * self.leeway.as_ref().map_or(1.0, |leeway| f64::from(leeway[k]))
    }

    /// The noise at a fit with singular values `s`. Counts and labels have at least their own
    /// variance, however closely they are met.
    pub(crate) fn noise(&self, expansion: &Expansion<'_, T>, s: &[f64], ridge: f64) -> Noise {
        let at = |scatter: f64| Noise::estimate(&expansion.view, scatter, s, &vec![ridge; s.len()]);
        let least =
            if self.loss.has_link() { self.base.frame.leave_misfit(1.0).powi(-2) } else { 0.0 };
        at(expansion.scatter.max(least / at(1.0).variance))
    }
}
