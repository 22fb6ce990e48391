//! The factor model under any likelihood: before each sweep, every entry becomes its Gaussian site.

use super::study::Study;
use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::likelihood::site::Site;
use crate::memory;
use crate::method::variational::{Learn, Variational};
use crate::scalar::Field;
use crate::select::score::Score;

impl<'p, T: Field> Study<'_, 'p, '_, T> {
    /// One counted sweep, unless the solve is halted.
    pub(super) fn sweep(&mut self, fit: &mut Variational<'p, T>, learn: Learn) -> Result<()> {
        if self.is_halted() {
            return Ok(());
        } else if let Some(loss) = self.loss {
            self.linearize(fit, loss)?;
        }
        self.change = fit.sweep(learn)?.max(0.0).sqrt();
        let Variational { units, residual, weights, .. } = &*fit;
        let squares = self.samples.line_sums(self.cols, |k, _| weights[k] * residual[k].abs2())?;
        let [squares] =
            self.samples.over_lines(self.cols, |l| [squares[l] * units.scales[l].powi(2)])?;
        self.record(squares, &self.matrix(&fit.units, fit.mean()?)?)
    }

    /// The held-out losses of a fit, in the data's units. Outliers are held to the biweight.
    pub(super) fn losses(&self, fit: &Variational<'p, T>) -> Result<Score> {
        let Some(loss) = self.loss else {
            return self.holdout.errors(|k, at| fit.residual[k].scaled(fit.units.scale(at)));
        };
        let sites =
            self.sites(fit, if loss.threshold().is_some() { Loss::BIWEIGHT } else { loss })?;
        self.holdout.errors(|k, _| sites[k].0.value.max(0.0).sqrt())
    }

    /// The deviation of each entry's noise, in the working units.
    pub(super) fn deviations(&self, fit: &Variational<'p, T>) -> Result<Vec<f64>> {
        let (model, tuning) = (self.task.model, self.request.loss.likelihood(true).tuning());
        let given =
            self.request.threshold(model).zip(tuning).map(|(threshold, tuning)| threshold / tuning);
        let mut deviations = memory::zeros(self.weights.len())?;
        self.samples.for_each(|k, at| {
            let weight = if self.weights[k] > 0.0 { self.weights[k] } else { 1.0 };
            let own = fit.units.scale(at) * (fit.noise.at(at) / weight).sqrt();
            deviations[k] = given.unwrap_or(own.max(f64::MIN_POSITIVE));
        });
        Ok(deviations)
    }

    /// Each entry's site at the posterior mean, in the working units, and how far it may move that.
    fn sites(&self, fit: &Variational<'p, T>, loss: Loss) -> Result<Vec<(Site<T>, f64)>> {
        let (mut z, units) = (fit.predictions()?, &fit.units);
        self.samples
            .for_each(|k, at| z[k] = units.centres[units.line(at)] + z[k].scaled(units.scale(at)));
        if let Some(misfit) = self.misfit.filter(|_| loss.threshold().is_none()) {
            let (site, reach) = (misfit.sites(&z)?, misfit.reach(&z)?);
            return memory::collect((0..z.len()).map(|k| (site(k), reach)));
        }
        let (loss, deviations, b) =
            (loss.tuned(1.0), self.deviations(fit)?, &self.task.model.data.b);
        let site = loss.sites();
        memory::collect(
            (0..z.len()).map(|k| (site(z[k], b[k], deviations[k]), loss.scale * deviations[k])),
        )
    }

    /// Replaces the fit's residuals and weights by those of the sites.
    fn linearize(&self, fit: &mut Variational<'p, T>, loss: Loss) -> Result<()> {
        let (sites, mut weights) = (self.sites(fit, loss)?, memory::copy(&self.holdout.training)?);
        let (typical, Variational { units, residual, .. }) = (self.typical_scale(fit)?, &mut *fit);
        self.samples.for_each(|k, at| {
            let (scale, (site, reach)) = (units.scale(at), &sites[k]);
            let (precision, step) =
                if scale > 0.0 { site.gaussian(*reach) } else { (0.0, T::ZERO) };
            residual[k] = if precision > 0.0 { step.scaled(scale.recip()) } else { T::ZERO };
            // A threshold follows each column's own noise. Any other loss has one noise for all.
            weights[k] *= precision * typical.map_or(1.0, |typical| (scale / typical).powi(2));
        });
        fit.set_weights(&weights)
    }

    /// Under a loss without a threshold, the scale of a column whose sites have weights near 1.
    fn typical_scale(&self, fit: &Variational<'p, T>) -> Result<Option<f64>> {
        let [squares] = self.samples.over_lines(self.cols, |l| [fit.units.scales[l].powi(2)])?;
        let typical = (squares / self.samples.all_lines(self.cols) as f64).sqrt();
        Ok(self.loss.filter(|loss| loss.threshold().is_none()).map(|_| typical))
    }

    /// Under such a loss, what turns the fit's noise into a dispersion: the variance of a
    /// measurement of typical weight, over that which the likelihood gives it.
    pub(super) fn dispersion_unit(&self, fit: &Variational<'p, T>) -> Result<Option<f64>> {
        let frame = self.task.model.frame;
        Ok(self
            .typical_scale(fit)?
            .map(|scale| frame.curvature * (scale * frame.unit) * (scale * frame.unit)))
    }
}
