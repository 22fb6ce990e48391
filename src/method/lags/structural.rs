//! A structural model of one series (Harvey, 1989): a trend, seasons that drift, and noise.
//!
//! Each part has a variance, which is learnt from the marginal likelihood by the fixed point of
//! Fellner and Schall (Wood and Fasiolo, 2017). The series is taken to have a variance near 1.

use super::kalman::{LEVEL, MOST_STATES, PERSISTENCE, SLOPE, Score, Smoother, TREND, Variances};
use super::season::Season;
use crate::error::Result;
use std::f64::consts::TAU;
use std::ops::Range;

/// The variance of the first level and slope, of which nothing is assumed.
const DIFFUSE: f64 = 10.0;
/// Below this, rounding would spoil the filter's subtractions from `DIFFUSE`.
const LEAST_NOISE: f64 = 1e-12;
/// Steps are stretched by this power. On 50 real series that saves a quarter of the time.
const OVER_RELAXATION: f64 = 1.5;
/// The trend's variances have a prior of this shape, which keeps them from 0 in a short series
/// (Chung and others, 2013). The worst error on those series falls by a tenth.
const BOUNDARY_PRIOR: f64 = 0.2;
/// A harmonic's variance is pulled towards its season's spectrum, as by this many coefficients.
const POOLING: f64 = 2.0;
/// Learning ends once a step changes the log-likelihood by less.
const TOLERANCE: f64 = 0.1;
/// No variance changes by more than this factor in a step.
const LONGEST_STEP: f64 = 30.0;

/// The cosine of one harmonic and, unless it is zero at all times, its sine.
#[derive(Clone, Copy)]
struct Wave {
    season: usize,
    harmonic: usize,
    state: usize,
    states: usize,
}

impl Wave {
    fn states(&self) -> Range<usize> {
        self.state..self.state + self.states
    }
}

pub(super) struct Structural {
    pub(super) seasons: Vec<Season>,
    waves: Vec<Wave>,
    pub(super) variances: Variances,
    pub(super) smoother: Smoother,
    pub(super) log_likelihood: f64,
}

impl Structural {
    /// It starts with a like share of `roughness`, the variance of a step, in each part.
    pub(super) fn new(len: usize, seasons: Vec<Season>, roughness: f64) -> Result<Self> {
        let (mut waves, mut state) = (Vec::new(), TREND);
        for (s, season) in seasons.iter().enumerate() {
            for harmonic in season.harmonics(&seasons[..s]) {
                let states = if 2 * harmonic == season.period { 1 } else { 2 };
                if state + states <= MOST_STATES {
                    waves.push(Wave { season: s, harmonic, state, states });
                    state += states;
                }
            }
        }
        let smoother = Smoother::new(len, state, |t, z| {
            for wave in &waves {
                let period = seasons[wave.season].period;
                let angle = TAU * (t % period * wave.harmonic % period) as f64 / period as f64;
                z[wave.state - TREND..][..wave.states]
                    .copy_from_slice(&[angle.cos(), angle.sin()][..wave.states]);
            }
        })?;
        let (part, none) = ((0.2 * roughness).max(LEAST_NOISE), [0.0; MOST_STATES]);
        let mut variances = Variances { noise: part, initial: none, disturbance: none };
        variances.disturbance[..TREND].copy_from_slice(&[1.0, 0.01, 0.3, 0.3].map(|x| x * part));
        (variances.initial[LEVEL], variances.initial[SLOPE]) = (DIFFUSE, DIFFUSE);
        for wave in &waves {
            variances.initial[wave.states()].fill(roughness / wave.harmonic as f64);
            let drift = 0.01 * part / wave.harmonic as f64;
            variances.disturbance[wave.states()].fill(drift);
        }
        Ok(Self { seasons, waves, variances, smoother, log_likelihood: f64::NEG_INFINITY })
    }

    /// Takes at most `most` steps, and smooths the values under the variances that it reaches.
    pub(super) fn learn(&mut self, data: [&[f64]; 2], most: usize) {
        for step in 0..=most {
            for (i, persistence) in PERSISTENCE.iter().enumerate().skip(SLOPE + 1) {
                self.variances.initial[i] =
                    self.variances.disturbance[i] / (1.0 - persistence * persistence);
            }
            let (log_likelihood, scores) = self.smoother.run(data, &self.variances);
            let gain = log_likelihood - std::mem::replace(&mut self.log_likelihood, log_likelihood);
            if step == most || (step > 0 && gain.abs() < TOLERANCE) {
                break;
            }
            self.update(&scores);
        }
    }

    fn update(&mut self, scores: &Variances<Score>) {
        let Variances { noise, initial, disturbance } = &mut self.variances;
        *noise = (*noise * factor([(*noise, scores.noise)], BOUNDARY_PRIOR)).max(LEAST_NOISE);
        for i in 0..TREND {
            let start = (if i > SLOPE { initial[i] } else { 0.0 }, scores.initial[i]);
            let prior = if i == SLOPE { 0.0 } else { BOUNDARY_PRIOR };
            disturbance[i] *= factor([(disturbance[i], scores.disturbance[i]), start], prior);
        }
        for waves in self.waves.chunk_by(|a, b| a.season == b.season) {
            let states = || waves.iter().flat_map(Wave::states);
            let drift = states().map(|i| disturbance[i]).sum::<f64>()
                * factor(states().map(|i| (disturbance[i], scores.disturbance[i])), 0.0);
            update_amplitudes(waves, initial, &scores.initial);
            // A harmonic drifts in proportion to its amplitude.
            let amplitudes: f64 = states().map(|i| initial[i].sqrt()).sum();
            states().for_each(|i| disturbance[i] = drift * initial[i].sqrt() / amplitudes);
        }
    }
}

/// MacKay's update of each wave's variance, about a spectrum that falls as 1/harmonic².
fn update_amplitudes(waves: &[Wave], variances: &mut [f64], scores: &[Score]) {
    let fall = |wave: &Wave| (wave.harmonic * wave.harmonic) as f64;
    let power = |wave: &Wave, variance: f64| {
        let [seen, freedom] = sums(wave.states().map(|i| (variance, scores[i])));
        [seen * variance, freedom.max(0.0)]
    };
    let (mut total, mut all_freedom) = (0.0, f64::EPSILON);
    for wave in waves {
        let [power, freedom] = power(wave, variances[wave.state]);
        (total, all_freedom) = (total + power * fall(wave), all_freedom + freedom);
    }
    for wave in waves {
        let [power, freedom] = power(wave, variances[wave.state]);
        let pooled = (power + POOLING * total / all_freedom / fall(wave)) / (freedom + POOLING);
        variances[wave.states()].fill(pooled.clamp(LEAST_NOISE, DIFFUSE));
    }
}

/// The sum of squares that some variances explain, and their degrees of freedom.
fn sums(parts: impl IntoIterator<Item = (f64, Score)>) -> [f64; 2] {
    parts.into_iter().fold([0.0; 2], |[seen, expected], (variance, score)| {
        [seen + variance * score.seen, expected + variance * score.expected]
    })
}

/// The step of some variances that keep their ratios.
fn factor(parts: impl IntoIterator<Item = (f64, Score)>, prior: f64) -> f64 {
    let [seen, expected] = sums(parts);
    let step = if expected > 0.0 { (seen + prior) / expected } else { 1.0 };
    step.powf(OVER_RELAXATION).clamp(LONGEST_STEP.recip(), LONGEST_STEP)
}
