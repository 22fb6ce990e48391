//! All series together: the window and the units under which their autoregression has the best AICc.

use super::autoregression::Autoregression;
use super::marginal::Marginal;
use super::table::{Estimate, Halt, count_seen, distances, spans, stretch};
use super::units::{Power, Standardized};
use crate::error::Result;
use crate::memory;
use std::ops::Range;

/// Each starts from the last. The longer ones just cover one, two or three years of months, and
/// one of weeks.
const WINDOWS: [usize; 9] = [2, 3, 4, 6, 10, 15, 27, 39, 55];
/// Rows in a longer run of gaps are left out of the M step: they hold only what the model put there,
/// and EM would take hundreds of steps to forget its first guess.
const LONGEST_RUN: usize = 55;
/// Of EM, for each window.
const STEPS: usize = 15;
/// A step costs the cube of the cells in a window.
const MOST_CELLS: usize = 128;
/// A series has at least so many values for each coefficient. With 5, short trends lose their lags.
const OVERSAMPLING: f64 = 3.0;
/// The search ends after so many windows that gain nothing, once they cover the seasons.
const PATIENCE: usize = 2;

pub(super) struct Joint<'a> {
    marginals: &'a [Marginal<'a>],
    units: Vec<Standardized>,
    model: Autoregression,
    /// For each series, the values that it was learnt from.
    counts: Vec<f64>,
    /// Less half of AICc.
    score: f64,
}

impl<'a> Joint<'a> {
    /// None if there are too few values for any window.
    pub(super) fn fit(
        marginals: &'a [Marginal<'a>],
        window: Option<usize>,
        halt: Halt<'_>,
    ) -> Result<Option<Self>> {
        let rows = stretch(&memory::collect(marginals.iter().map(|own| own.weights))?);
        let mut best = Self::search(marginals, |own| own.units.power, &rows, window, halt)?;
        // Powers would hide a linear relation, such as a total.
        if marginals.len() > 1 && marginals.iter().any(|own| own.units.power != Power::One) {
            let linear = Self::search(marginals, |_| Power::One, &rows, window, halt)?;
            best = best.into_iter().chain(linear).max_by(|a, b| a.score.total_cmp(&b.score));
        }
        let Some(best) = best else { return Ok(None) };
        let all = 0..marginals[0].series.len();
        if rows == all {
            return Ok(Some(best));
        }
        let (cells, gaps, _) = arrange(marginals, &best.units, &all)?;
        Ok(best.model.applied(cells, &gaps)?.map(|model| Self { model, ..best }))
    }

    fn search(
        marginals: &'a [Marginal<'a>],
        power: impl Fn(&Marginal<'_>) -> Power,
        rows: &Range<usize>,
        given: Option<usize>,
        halt: Halt<'_>,
    ) -> Result<Option<Self>> {
        let (series, mut log_jacobian) = (marginals.len(), 0.0);
        let mut units = memory::with_capacity(series)?;
        for own in marginals {
            let Some(new) = Standardized::new(own.series, own.weights, power(own))? else {
                return Ok(None);
            };
            log_jacobian += new.log_jacobian(&own.series[rows.clone()], &own.weights[rows.clone()]);
            units.push(new);
        }
        let (cells, gaps, variances) = arrange(marginals, &units, rows)?;
        let weights = memory::collect(marginals.iter().map(|own| &own.weights[rows.clone()]))?;
        let spans = spans(&weights, LONGEST_RUN)?;
        let count = |own: &&[f64]| spans.iter().map(|span| count_seen(&own[span.clone()])).sum();
        let counts: Vec<f64> = memory::collect(weights.iter().map(count))?;
        let seen = counts.iter().sum::<f64>() / series as f64;
        let periods = marginals.iter().filter_map(|own| own.model.seasons.first());
        let period = periods.map(|season| season.period).max().unwrap_or(0);
        let windows = WINDOWS.into_iter().take_while(|&window| {
            let is_affordable = window * series <= MOST_CELLS;
            let is_supported = OVERSAMPLING * parameters(window, series) <= seen;
            is_affordable && is_supported && given.is_none_or(|given| window < given)
        });

        let mut model = Autoregression::new(series, cells, variances);
        let (mut best, mut misses) = (None::<(Autoregression, f64)>, 0);
        for window in windows.chain(given) {
            if halt()? || !model.learn(&gaps, &spans, window, STEPS)? {
                break;
            }
            let own = parameters(window, series);
            let penalty = series as f64 * own * seen / (seen - own - 1.0).max(1.0);
            let score = model.log_likelihood + log_jacobian - penalty;
            if given.is_some() || best.as_ref().is_none_or(|&(_, best)| score > best) {
                (best, misses) = (Some((model.try_clone()?, score)), 0);
            } else {
                misses += 1;
            }
            if misses >= PATIENCE && window > period + 1 {
                break;
            }
        }
        Ok(best.map(|(model, score)| Self { marginals, units, model, counts, score }))
    }

    pub(super) fn window(&self) -> usize {
        self.model.window
    }

    /// Column after column.
    pub(super) fn estimates(&self) -> Result<Vec<Estimate>> {
        let Self { marginals, units, model, counts, .. } = self;
        let (rows, series) = (marginals[0].series.len(), marginals.len());
        let mut columns = memory::with_capacity(series)?;
        for (j, own) in marginals.iter().enumerate() {
            let load =
                parameters(model.window, series) / (counts[j] + 1.0 - model.window as f64).max(1.0);
            columns.push((load, model.lone_variance(j), distances(own.weights)?));
        }
        let (mut estimates, mut gaps) = (memory::zeros(rows * series)?, model.variances.iter());
        for t in 0..rows {
            for (j, (load, lone, distances)) in columns.iter().enumerate() {
                let variance = if distances[t] == 0 { None } else { gaps.next() };
                // Akaike's final prediction error has (1 + load)/(1 − load). A cell is in the
                // regressions after it too, so that is squared. Deep in a gap the errors compound.
                let deep = 1.0 + load * distances[t].saturating_sub(1) as f64;
                let variance = variance.unwrap_or(lone)
                    * (4.0 * load).exp()
                    * deep
                    * marginals[j].volatility[t];
                estimates[j * rows + t] = units[j].leave(model.cells[t * series + j], variance);
            }
        }
        Ok(estimates)
    }
}

/// For each series: its coefficients, its share of the innovations' covariance, and its mean.
fn parameters(window: usize, series: usize) -> f64 {
    ((window - 1) * series) as f64 + (series + 1) as f64 / 2.0 + 1.0
}

/// The cells row after row, the gaps among them, and the gaps' variances. The marginal models give
/// the first guess. They also take the excess noise out of values of less than the typical weight.
fn arrange(
    marginals: &[Marginal<'_>],
    units: &[Standardized],
    rows: &Range<usize>,
) -> Result<(Vec<f64>, Vec<usize>, Vec<f64>)> {
    let mut cells = memory::with_capacity(rows.len() * marginals.len())?;
    let seen: f64 = marginals.iter().map(|own| count_seen(&own.weights[rows.clone()])).sum();
    let count = rows.len() * marginals.len() - seen as usize;
    let (mut gaps, mut variances) = (memory::with_capacity(count)?, memory::with_capacity(count)?);
    for t in rows.clone() {
        for (own, units) in marginals.iter().zip(units) {
            let weight = own.weights[t].min(1.0);
            if weight == 1.0 {
                cells.push(units.values[t]);
                continue;
            }
            let [mean, variance] = own.moments(t);
            let [guess, variance] = match units.power {
                Power::One => units.enter_linear(own.units.leave(mean, variance)),
                _ => [mean, variance],
            };
            if weight == 0.0 {
                gaps.push(cells.len());
                variances.push(variance);
            }
            cells.push(guess + weight.sqrt() * (units.values[t] - guess));
        }
    }
    Ok((cells, gaps, variances))
}
