//! One series by itself: the seasons and the power under which its structural model is likeliest.

use super::kalman::Variances;
use super::season::{self, Season};
use super::structural::Structural;
use super::table::{Halt, count_seen, stretch};
use super::units::{Power, Standardized};
use crate::error::Result;
use crate::memory;
use std::ops::Range;

/// Such as a day and a week.
const MOST_SEASONS: usize = 2;
/// The most steps of a fit, and those of a trial of another power, which gains nothing from 6.
const STEPS: usize = 30;
const TRIAL_STEPS: usize = 3;
/// A level, a slope and a variance use up so many values, whatever the power.
const FEW: f64 = 3.0;
/// Volatility is a mean of squared innovations that fades in so many rows, with so many more of 1.
/// On 50 real series, from 5 to 10 rows gives the held-out values the best likelihood.
const VOLATILITY_ROWS: f64 = 8.0;
const VOLATILITY_PRIOR: f64 = 5.0;
/// The variances are learnt and then taken as known, which costs about so many degrees of freedom:
/// with them, 95% intervals hold 95% on those series.
const LEARNT: f64 = 8.0;

/// What the search for a model found.
#[derive(Clone)]
pub(super) struct Form {
    pub(super) power: Power,
    seasons: Vec<Season>,
    variances: Variances,
}

pub(super) struct Marginal<'a> {
    pub(super) series: &'a [f64],
    pub(super) weights: &'a [f64],
    pub(super) units: Standardized,
    pub(super) model: Structural,
    /// For each row, the variance of the errors near it over that which the model expects.
    pub(super) volatility: Vec<f64>,
}

impl<'a> Marginal<'a> {
    /// None if the series is empty or constant. With a `form` there is no search, and only the
    /// variances are learnt again.
    pub(super) fn fit(
        [series, weights]: [&'a [f64]; 2],
        form: Option<&Form>,
        halt: Halt<'_>,
    ) -> Result<Option<Self>> {
        let power = form.map_or(Power::One, |form| form.power);
        let Some(units) = Standardized::new(series, weights, power)? else { return Ok(None) };
        let rows = stretch(&[weights]);
        let seen = || rows.clone().filter(|&t| weights[t] > 0.0).map(|t| units.values[t]);
        let steps = seen().zip(seen().skip(1)).map(|(a, b)| (a - b) * (a - b));
        let roughness = steps.sum::<f64>() / count_seen(&weights[rows.clone()]);

        let seasons = form.map(|form| form.seasons.clone()).unwrap_or_default();
        let mut model = Structural::new(rows.len(), seasons, roughness)?;
        if let Some(form) = form {
            model.variances = form.variances.clone();
        }
        let mut fit = Self { series, weights, units, model, volatility: Vec::new() };
        fit.learn(&rows, STEPS);
        for _ in 0..MOST_SEASONS {
            if form.is_some() || halt()? {
                break;
            }
            // A season that grows with the level may tell the powers apart where a trend did not.
            fit.choose_power(&rows)?;
            if halt()? || !fit.add_season(&rows, roughness)? {
                break;
            }
        }
        if rows.len() < series.len() {
            let Structural { seasons, variances, .. } = fit.model;
            fit.model = Structural::new(series.len(), seasons, roughness)?;
            fit.model.variances = variances;
            fit.learn(&(0..series.len()), 0);
        }
        fit.volatility = fit.local_variances()?;
        Ok(Some(fit))
    }

    pub(super) fn form(&self) -> Form {
        let Structural { seasons, variances, .. } = &self.model;
        Form { power: self.units.power, seasons: seasons.clone(), variances: variances.clone() }
    }

    fn learn(&mut self, rows: &Range<usize>, steps: usize) {
        self.model.learn([&self.units.values[rows.clone()], &self.weights[rows.clone()]], steps);
    }

    fn choose_power(&mut self, rows: &Range<usize>) -> Result<()> {
        let weights = &self.weights[rows.clone()];
        if count_seen(weights) <= FEW {
            return Ok(());
        }
        let evidence = |model: &Structural, units: &Standardized| {
            model.log_likelihood + units.log_jacobian(&self.series[rows.clone()], weights)
        };
        let (first, start) = (self.units.power, self.model.variances.clone());
        let (mut best, mut variances) = (evidence(&self.model, &self.units), start.clone());
        for power in Power::ALL.into_iter().filter(|&power| power != first) {
            let Some(units) = Standardized::new(self.series, self.weights, power)? else {
                continue;
            };
            self.model.variances = start.clone();
            self.model.learn([&units.values[rows.clone()], weights], TRIAL_STEPS);
            let own = evidence(&self.model, &units);
            if own > best {
                (best, variances, self.units) = (own, self.model.variances.clone(), units);
            }
        }
        self.model.variances = variances;
        self.learn(rows, if self.units.power == first { 0 } else { STEPS });
        Ok(())
    }

    /// Returns whether one was found.
    fn add_season(&mut self, rows: &Range<usize>, roughness: f64) -> Result<bool> {
        let innovations = self.model.smoother.steps.iter().map(|step| step.innovation);
        let earlier = self.model.seasons.clone();
        // The 1 is for the season's size, as in AIC.
        let mut best = self.model.log_likelihood + 1.0;
        for season in season::candidates(&memory::collect(innovations)?, &earlier)? {
            let model = Structural::new(rows.len(), [&earlier[..], &[season]].concat(), roughness)?;
            let other = std::mem::replace(&mut self.model, model);
            self.learn(rows, STEPS);
            match self.model.log_likelihood + season.log_prior() {
                own if own > best => best = own,
                _ => self.model = other,
            }
        }
        Ok(self.model.seasons.len() > earlier.len())
    }

    /// The mean and variance of a new observation, in the model's units.
    pub(super) fn moments(&self, row: usize) -> [f64; 2] {
        let step = &self.model.smoother.steps[row];
        [step.mean, step.variance + self.model.variances.noise]
    }

    /// The least standard error that is believed. A few rounded values can fit exactly by chance, so
    /// one more is imagined that misses by the smallest step.
    pub(super) fn resolution(&self) -> f64 {
        let seen = || self.series.iter().zip(self.weights).filter(|&(_, &weight)| weight > 0.0);
        let steps = seen().zip(seen().skip(1)).map(|(a, b)| (a.0 - b.0).abs());
        let smallest = steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min);
        smallest / count_seen(self.weights).sqrt()
    }

    fn local_variances(&self) -> Result<Vec<f64>> {
        let (steps, fade) = (&self.model.smoother.steps, (-VOLATILITY_ROWS.recip()).exp());
        let with = |[squares, count]: [f64; 2], t: usize| {
            let (square, seen) = (steps[t].innovation.powi(2), f64::from(self.weights[t] > 0.0));
            [fade * (squares + square), fade * (count + seen)]
        };
        let mut sums = [0.0; 2];
        let up_to = memory::collect((0..steps.len()).map(|t| {
            sums = with(sums, t);
            sums
        }))?;
        let inflation = 1.0 + LEARNT / count_seen(self.weights);
        let (mut volatility, mut after) = (memory::zeros(steps.len())?, [0.0; 2]);
        for t in (0..steps.len()).rev() {
            let [squares, count] = [0, 1].map(|i| up_to[t][i] / fade + after[i] + VOLATILITY_PRIOR);
            (volatility[t], after) = (inflation * squares / count, with(after, t));
        }
        Ok(volatility)
    }
}
