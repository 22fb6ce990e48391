//! The period of what a model leaves unexplained, from the periodogram at its harmonics.

use crate::error::Result;
use crate::memory;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Minutes in a day.
const LONGEST_PERIOD: usize = 1440;
/// Quarters, days, months, hours, weeks, hours and days, each in the cycle that people count them in.
const CALENDAR: [usize; 7] = [4, 7, 12, 24, 52, 168, 365];
/// Those need two cycles, and other periods so many. With fewer, one burst passes for a season.
const CYCLES: usize = 4;
/// The prior odds of each period of the calendar.
const CALENDAR_ODDS: f64 = 0.05;
/// Below this log-likelihood ratio, three years of months can pass for a season of 3.
const CLEAR: f64 = 10.0;
/// As many as the filter has room for.
const MOST_HARMONICS: usize = 30;
/// Beyond these a step of the filter costs four times as much.
const MANY_HARMONICS: usize = 14;
/// All those of a year of months.
const FEW_HARMONICS: usize = 6;
/// With more harmonics than that, those lowest must have this many times the power of noise.
/// Otherwise they are a cycle of no fixed length, which an autoregression fits better and sooner:
/// that of the sunspots would pass for the higher harmonics of a long season.
const LOWEST_POWER: f64 = 3.0;
/// The least share of the innovations that is left as noise, so that of the periods that fit
/// exactly the shortest wins.
const UNEXPLAINED: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Season {
    pub(super) period: usize,
    pub(super) highest: usize,
}

impl Season {
    /// Its log odds against none, before the data.
    pub(super) fn log_prior(self) -> f64 {
        let usual = if CALENDAR.contains(&self.period) { CALENDAR_ODDS } else { 0.0 };
        (usual + (self.period as f64).powi(-2)).ln()
    }

    /// Those that no `earlier` season has.
    pub(super) fn harmonics(self, earlier: &[Self]) -> impl Iterator<Item = usize> {
        let has = move |other: &Self, k: usize| {
            let turns = k * other.period;
            turns.is_multiple_of(self.period) && turns / self.period <= other.highest
        };
        (1..=self.highest).filter(move |&k| !earlier.iter().any(|other| has(other, k)))
    }
}

/// The seasons that are worth a fit, given `innovations` that are 0 in gaps. First is the likeliest,
/// if it is likelier than none. Innovations show little of a season in a few cycles, so those of the
/// calendar follow if they have half its log-likelihood ratio, and at least 1. If it is clear, its
/// multiples are left to a second season.
pub(super) fn candidates(innovations: &[f64], earlier: &[Season]) -> Result<Vec<Season>> {
    let all = ratios(innovations, earlier)?;
    let odds = |&(season, ratio): &(Season, f64)| ratio + season.log_prior();
    let best = all.iter().filter(|own| odds(own) > 0.0).max_by(|a, b| odds(a).total_cmp(&odds(b)));
    let least = best.map_or(0.0, |&(_, ratio)| 0.5 * ratio).max(1.0);
    let is_usual = |own: &&(Season, f64)| {
        let is_multiple = best.is_some_and(|&(best, ratio)| {
            own.0.period == best.period
                || (ratio > CLEAR && own.0.period.is_multiple_of(best.period))
        });
        CALENDAR.contains(&own.0.period) && own.1 > least && !is_multiple
    };
    Ok(best.into_iter().chain(all.iter().filter(is_usual)).map(|&(season, _)| season).collect())
}

/// For each period, the harmonics that explain the innovations best, and their log-likelihood ratio.
fn ratios(innovations: &[f64], earlier: &[Season]) -> Result<Vec<(Season, f64)>> {
    let count = innovations.iter().filter(|&&e| e != 0.0).count() as f64;
    let total: f64 = innovations.iter().map(|e| e * e).sum();
    let longest = (innovations.len() / 2).min(LONGEST_PERIOD);
    let (mut sums, mut counts) = (memory::zeros::<f64>(longest)?, memory::zeros::<f64>(longest)?);
    let mut ratios = memory::with_capacity(longest)?;
    let is_repeated =
        |period: &usize| CALENDAR.contains(period) || CYCLES * period <= innovations.len();
    for period in (2..=longest).filter(is_repeated) {
        let (sums, counts) = (&mut sums[..period], &mut counts[..period]);
        sums.fill(0.0);
        counts.fill(0.0);
        for cycle in innovations.chunks(period) {
            for ((sum, count), &e) in sums.iter_mut().zip(&mut *counts).zip(cycle) {
                (*sum, *count) = (*sum + e, *count + f64::from(e != 0.0));
            }
        }
        // So the harmonics share out what the phases' means explain, wherever the gaps are.
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum /= count.max(1.0).sqrt());
        let whole = Season { period, highest: (period / 2).min(MOST_HARMONICS) };
        let (powers, mut best) = (periodogram(sums), (whole, 0.0));
        let (mut explained, mut states) = (0.0, 0.0);
        for k in whole.harmonics(earlier) {
            let own = if 2 * k == period { 1.0 } else { 2.0 };
            (explained, states) = (explained + own * powers[k - 1] / period as f64, states + own);
            if states + 2.0 > count {
                break;
            }
            let (signal, noise) = (explained / states, (total - explained) / (count - states));
            let noise = noise.max(UNEXPLAINED * total / count);
            let lower =
                || powers[..FEW_HARMONICS].iter().sum::<f64>() / (period * FEW_HARMONICS) as f64;
            if signal <= noise || (k > FEW_HARMONICS && lower() < LOWEST_POWER * noise) {
                continue;
            }
            // The likelihood ratio under the best g-prior (George and Foster, 2000).
            let fit = count * (total / count / noise).ln() - states * (signal / noise).ln();
            if 0.5 * fit > best.1 {
                // Weaker harmonics show once these are fitted, and the idle ones shrink away.
                let highest =
                    (2 * k).clamp(FEW_HARMONICS, MANY_HARMONICS).max(k).min(whole.highest);
                best = (Season { period, highest }, 0.5 * fit);
            }
        }
        ratios.push(best);
    }
    Ok(ratios)
}

/// |Σ x_t·exp(2πi·k·t/len)|² for k from 1, by Goertzel's recurrence.
fn periodogram(x: &[f64]) -> [f64; MOST_HARMONICS] {
    let (step, mut turn) = (Complex64::cis(TAU / x.len() as f64), Complex64::ONE);
    let twice_cos: [f64; MOST_HARMONICS] = std::array::from_fn(|_| {
        turn *= step;
        2.0 * turn.re
    });
    let (mut last, mut before) = ([0.0; MOST_HARMONICS], [0.0; MOST_HARMONICS]);
    for x in x {
        (last, before) = (std::array::from_fn(|k| x + twice_cos[k] * last[k] - before[k]), last);
    }
    std::array::from_fn(|k| {
        last[k] * last[k] + before[k] * before[k] - twice_cos[k] * last[k] * before[k]
    })
}
