//! Variational Bayes for sampled entries: z_ij = u_i·v_jᴴ + noise, with learnt priors and noise.
//!
//! The posterior is approximated by independent Gaussians for U and for V. Updating either is a
//! step of alternating least squares with E[vᴴv] in place of vᴴv, and the prior's precision in
//! place of a ridge. Components that the entries do not support shrink to nothing.
//!
//! A joint posterior for k components costs k² for each entry. So they are kept in terms of a
//! limited width, which are taken to be independent, and each is fitted to what the others leave.

mod chain;
pub(crate) mod factor;
pub(crate) mod field;
pub(crate) mod noise;
pub(crate) mod prior;
pub(crate) mod samples;
pub(crate) mod term;
#[cfg(test)]
mod tests;
pub(crate) mod units;

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::packed;
use crate::linalg::tall::Side;
use crate::linalg::vector::weighted_norm2;
use crate::memory;
use crate::scalar::Field;
use bytemuck::cast_slice;
use factor::Likelihood;
use noise::{Noise, Squares};
use prior::{Axis, Classes};
use samples::{SIDES, Samples, opposite};
use term::Term;
use units::Units;

/// U·M and V·M⁻ᴴ are the same model, so nothing holds the basis still. Along an ordered axis it
/// drifts until the covariances are singular, unless it is reset after this many sweeps.
const REBASE_AFTER: usize = 64;

pub(crate) struct Variational<'a, T> {
    pub(crate) samples: Samples<'a>,
    pub(crate) units: Units<T>,
    pub(crate) axes: [Axis; 2],
    pub(crate) terms: Vec<Term<T>>,
    pub(crate) noise: Noise,
    /// The noise is not learnt below this.
    pub(crate) least_noise: f64,
    /// If given, the prior variance of the factors is the noise over this, and is not learnt.
    pub(crate) ridge: Option<f64>,
    /// z less the posterior mean, also at the entries of weight zero.
    pub(crate) residual: Vec<T>,
    pub(crate) weights: Vec<f64>,
    /// The side that a sweep updates last, and whose lines may have their own noise.
    last: Side,
    /// For each line of one side, E[Σ w·|z − u·vᴴ|²] after the last sweep.
    squares: Vec<f64>,
    /// Their side, which lags behind `last` until the next sweep.
    squared: Side,
    /// Each weight over its entry's noise variance.
    precisions: Vec<f64>,
    work: Vec<T>,
    sweeps: usize,
}

/// What a sweep re-estimates, besides the posterior.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Learn {
    Nothing,
    Noise,
    NoiseAndPriors,
}

impl<'a, T: Field> Variational<'a, T> {
    /// No components yet, and all of the data taken for noise.
    pub(crate) fn new(
        samples: Samples<'a>,
        b: &[T],
        weights: &[f64],
        units: Units<T>,
    ) -> Result<Self> {
        let mut residual = memory::zeros(samples.len())?;
        samples.for_each(|k, position| {
            let line = units.line(position);
            if units.scales[line] > 0.0 {
                residual[k] = (b[k] - units.centres[line]).scaled(units.scales[line].recip());
            }
        });
        let mut fit = Self {
            samples,
            units,
            axes: Default::default(),
            terms: Vec::new(),
            noise: Noise::common(1.0),
            least_noise: noise::FLOOR,
            ridge: None,
            residual,
            weights: memory::zeros(samples.len())?,
            last: Side::Right,
            squares: Vec::new(),
            squared: Side::Right,
            precisions: memory::zeros(samples.len())?,
            work: memory::zeros(samples.len())?,
            sweeps: 0,
        };
        fit.set_weights(weights)?;
        Ok(fit)
    }

    pub(crate) fn rank(&self) -> usize {
        self.terms.iter().map(Term::width).sum()
    }

    /// Whether nothing but the rank sets this model apart from plain least squares.
    pub(crate) fn is_plain(&self) -> bool {
        let is_plain = |axis: &Axis| !axis.ordered && axis.classes == Classes::One;
        !self.units.standardized && self.noise.side.is_none() && self.axes.iter().all(is_plain)
    }

    pub(crate) fn set_weights(&mut self, weights: &[f64]) -> Result<()> {
        let Self { samples, units, weights: own, .. } = self;
        samples.for_each(|k, position| {
            own[k] = if units.scale(position) > 0.0 { weights[k] } else { 0.0 };
        });
        for side in SIDES {
            self.axes[side as usize].counts = self.samples.line_counts(side, &self.weights)?;
        }
        Ok(())
    }

    /// Changes what is assumed of one side, and fits its priors again.
    pub(crate) fn set_axis(&mut self, side: Side, ordered: bool, classes: Classes) -> Result<()> {
        let axis = &mut self.axes[side as usize];
        (axis.ordered, axis.classes) = (ordered, classes);
        let mut factors = self.terms.iter_mut().map(|term| &mut term.factors[side as usize]);
        factors.try_for_each(|factor| factor.learn(self.samples, axis, None))
    }

    /// From the next sweep on, the lines of `side` have their own noise, or else only their own
    /// [`Self::squares`].
    pub(crate) fn set_noise(&mut self, side: Side, by_line: bool) -> Result<()> {
        if self.noise.side != by_line.then_some(side) {
            self.noise = Noise::common(self.noise.mean);
            if by_line {
                let lines = 0..self.samples.lines(side);
                self.noise.variances = memory::collect(lines.map(|_| self.noise.mean))?;
                self.noise.side = Some(side);
            }
        }
        self.last = side;
        Ok(())
    }

    /// Adds components of this prior variance, in terms no wider than `widest`.
    pub(crate) fn grow(&mut self, mut count: usize, variance: f64, widest: usize) -> Result<()> {
        while count > 0 {
            if self
                .terms
                .last()
                .is_none_or(|term| term.width() + count.min(widest / 2).max(1) > widest)
            {
                self.terms.push(Term::empty(self.samples, &self.axes)?);
            }
            if let Some(term) = self.terms.last_mut() {
                let added = count.min(widest - term.width());
                term.widen(self.samples, &self.axes, added, variance, self.last)?;
                count -= added;
            }
        }
        Ok(())
    }

    /// Begins from these factors of z, in terms no wider than `widest`.
    pub(crate) fn adopt(&mut self, x: &Factors<T>, widest: usize) -> Result<()> {
        self.grow(x.width(), 1.0, widest)?;
        let mut first = 0;
        for index in 0..self.terms.len() {
            let own = x.select(&memory::collect(first..first + self.terms[index].width())?)?;
            first += own.width();
            self.terms[index].set_means(self.samples, &self.axes, own)?;
            self.shift_residual(index, -1.0)?;
        }
        let used = self.weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
        let squares = weighted_norm2(Some(&self.weights), &self.residual);
        let [squares, used] = self.samples.cx.total([squares, used])?;
        self.noise = Noise::common((squares / used.max(1.0)).max(self.least_noise));
        Ok(())
    }

    /// Drops the components that are less reliable than this.
    pub(crate) fn prune(&mut self, least: f64) -> Result<()> {
        for index in 0..self.terms.len() {
            let canonical = self.terms[index].canonical(self.samples)?;
            let mut kept = memory::collect(0..self.terms[index].width())?;
            kept.retain(|&a| canonical.reliabilities[a] >= least);
            if kept.len() < self.terms[index].width() {
                self.shift_residual(index, 1.0)?;
                self.terms[index] =
                    self.terms[index].restricted(self.samples, &canonical, &kept)?;
                self.shift_residual(index, -1.0)?;
            }
        }
        self.terms.retain(|term| term.width() > 0);
        Ok(())
    }

    /// Updates everything once. Returns the mean squared change of a cell.
    pub(crate) fn sweep(&mut self, learn: Learn) -> Result<f64> {
        self.sweeps += 1;
        if self.sweeps.is_multiple_of(REBASE_AFTER) && self.axes.iter().any(|axis| axis.ordered) {
            self.terms.iter_mut().try_for_each(|term| term.rebase(self.samples))?;
        }
        if let Some(ridge) = self.ridge {
            let variance = self.noise.mean / ridge;
            self.terms.iter_mut().try_for_each(|term| term.hold_to(self.samples, variance))?;
        }
        let Self { samples, noise, weights, precisions, last, .. } = self;
        let (samples, last) = (*samples, *last);
        samples.for_each(|k, position| precisions[k] = weights[k] / noise.at(position));
        let (mut spread, mut change) = (memory::zeros::<f64>(samples.lines(last))?, 0.0);
        for index in 0..self.terms.len() {
            change += self.update_term(index, learn == Learn::NoiseAndPriors, &mut spread)?;
        }
        if self.units.standardized && self.units.centred {
            self.recentre()?;
        }
        let Self { weights, residual, noise, .. } = self;
        self.squared = last;
        self.squares = samples.line_sums(last, |k, _| weights[k] * residual[k].abs2())?;
        for (l, (sum, spread)) in self.squares.iter_mut().zip(spread).enumerate() {
            *sum += spread.max(0.0) * noise.at([l, l]);
        }
        if learn >= Learn::Noise {
            let (by_line, pooled) = (noise.side.is_some(), noise.pooled);
            self.noise = Noise::fitted(samples, &self.squares()?, by_line, pooled)?
                .at_least(self.least_noise);
        }
        Ok(change / samples.all_rows as f64 / samples.lines(Side::Right) as f64)
    }

    /// The expected squared errors after the last sweep, for the side that it updated last.
    pub(crate) fn squares(&self) -> Result<Squares<'_>> {
        let counts = &self.axes[self.squared as usize].counts;
        Ok(Squares { side: self.squared, sums: memory::copy(&self.squares)?, counts })
    }

    /// Fits one term to what the others leave. Adds its posterior variance, summed over each line
    /// with the precisions, to `spread`, and returns its squared change.
    fn update_term(&mut self, index: usize, learn: bool, spread: &mut [f64]) -> Result<f64> {
        self.shift_residual(index, 1.0)?;
        let Self { samples, precisions, residual, work, last, .. } = self;
        samples.update((work, residual), |k, work, own| *work = own.scaled(precisions[k]));
        let (term, mut change) = (&mut self.terms[index], 0.0);
        for side in [opposite(*last), *last] {
            let (own, other) = (side as usize, opposite(side) as usize);
            let mut likelihood = Likelihood {
                grams: term.factors[own].moments.like()?,
                targets: term.factors[own].means.like()?,
            };
            samples.gather(precisions, &term.factors[other].moments, &mut likelihood.grams)?;
            samples.gather(work, &term.factors[other].means, &mut likelihood.targets)?;

            let (factor, axis) = (&mut term.factors[own], &self.axes[own]);
            let (width, before) = (factor.width(), factor.means.resized(factor.width())?);
            let step_spread = factor.infer(*samples, axis, &likelihood)?;
            if learn {
                factor.learn(*samples, axis, step_spread.as_ref())?;
            }
            if side == *last {
                for (l, (sum, gram)) in spread.iter_mut().zip(likelihood.grams.rows()).enumerate() {
                    *sum += packed::trace_product(cast_slice(gram), factor.moment(l), width);
                }
            }
            change += term.change(*samples, before)?;
        }
        // That was E|u·vᴴ|², of which the mean's square is no variance.
        self.shift_residual(index, -1.0)?;
        let Self { samples, precisions, work, last, .. } = self;
        let of_means = samples.line_sums(*last, |k, _| precisions[k] * work[k].abs2())?;
        spread.iter_mut().zip(of_means).for_each(|(sum, square)| *sum -= square);
        Ok(change)
    }

    /// residual += sign·(a term's mean), which is left in `work`.
    fn shift_residual(&mut self, index: usize, sign: f64) -> Result<()> {
        self.samples.sample(self.terms[index].means(), &mut self.work)?;
        let vectors = (&mut self.residual[..], &mut self.work[..]);
        self.samples.update(vectors, |_, residual, mean| *residual += mean.scaled(sign));
        Ok(())
    }

    /// Moves each line's mean residual into its centre.
    fn recentre(&mut self) -> Result<()> {
        let Self { samples, units, precisions, residual, .. } = self;
        let totals = samples.line_sums(units.side, |k, _| precisions[k])?;
        let mut shifts = samples.line_sums(units.side, |k, _| residual[k].scaled(precisions[k]))?;
        for (l, shift) in shifts.iter_mut().enumerate().filter(|&(l, _)| totals[l] > 0.0) {
            *shift = shift.scaled(totals[l].recip());
            units.centres[l] += shift.scaled(units.scales[l]);
        }
        samples.for_each(|k, position| residual[k] -= shifts[units.line(position)]);
        if self.axes[units.side as usize].ordered {
            units.bridge();
        }
        Ok(())
    }

    /// The posterior mean of z, with the terms side by side.
    pub(crate) fn mean(&self) -> Result<Factors<T>> {
        let [rows, cols] = SIDES.map(|side| self.samples.lines(side));
        let (mut x, mut first) = (Factors::zeros(rows, cols, self.rank())?, 0);
        for term in &self.terms {
            x.left.paste(first, &term.factors[0].means);
            x.right.paste(first, &term.factors[1].means);
            first += term.width();
        }
        Ok(x)
    }

    /// The posterior mean of z at each entry.
    pub(crate) fn predictions(&self) -> Result<Vec<T>> {
        let (mean, mut z) = (self.mean()?, memory::zeros(self.residual.len())?);
        self.samples.sample([&mean.left, &mean.right], &mut z).map(|()| z)
    }

    /// The posterior variance of u·vᴴ at each entry: tr(E[uᴴu]·E[vᴴv]) less the mean's square.
    pub(crate) fn variances(&mut self) -> Result<Vec<f64>> {
        let Self { samples, terms, work, .. } = self;
        let (mut variances, mut squares) =
            (memory::zeros::<f64>(samples.len())?, memory::zeros::<f64>(samples.len())?);
        for term in terms {
            let [left, right] = &term.factors;
            let mut doubled = right.moments.resized(right.moments.width())?;
            let mut factors = memory::with_capacity(doubled.width())?;
            for (a, b) in packed::positions(term.width()) {
                factors.extend([if a == b { 1.0 } else { 2.0 }; 2].iter().take(T::PARTS));
            }
            doubled.scale_columns(samples.cx, &factors);
            samples.sample([&left.moments, &doubled], &mut squares)?;
            samples.sample(term.means(), work)?;
            samples.update((&mut variances, work), |k, variance, mean| {
                *variance += (squares[k] - mean.abs2()).max(0.0);
            });
        }
        Ok(variances)
    }
}
