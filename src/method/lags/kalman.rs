//! The Kalman filter and the disturbance smoother of one series (Durbin and Koopman, 2012, ch. 4).
//!
//! ```text
//! y_t = z_t·a_t + noise,     a_{t+1} = T·a_t + disturbance
//! ```
//!
//! The state is a level, its slope, two autoregressions, and the coefficients of some waves, which
//! z_t holds. T leaves those as they are, so a step is two passes over the state's covariance.

use crate::error::Result;
use crate::linalg::kernel::vectorized;
use crate::memory;
use std::array::from_fn;

pub(super) const LEVEL: usize = 0;
pub(super) const SLOPE: usize = 1;
/// The states before the waves.
pub(super) const TREND: usize = 4;
pub(super) const MOST_STATES: usize = 64;
/// The diagonal of T for those states. The autoregressions fade in about two steps and in ten.
pub(super) const PERSISTENCE: [f64; TREND] = [1.0, 1.0, 0.6, 0.9];

/// One number for each variance of the model.
#[derive(Clone)]
pub(super) struct Variances<V = f64> {
    pub(super) noise: V,
    pub(super) initial: [V; MOST_STATES],
    pub(super) disturbance: [V; MOST_STATES],
}

/// The derivative of the log-likelihood in a variance is half of `seen` − `expected`.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub(super) seen: f64,
    pub(super) expected: f64,
}

/// What the smoother knows of one time.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    /// Of the signal, without the noise.
    pub(super) mean: f64,
    pub(super) variance: f64,
    /// The error of the forecast from earlier times, over its deviation. It is 0 in a gap.
    pub(super) innovation: f64,
    /// 1/F, for that forecast's variance F.
    precision: f64,
}

pub(super) struct Smoother {
    width: usize,
    /// z_t and P_t·z_t, each padded to `width`.
    design: Vec<f64>,
    gains: Vec<f64>,
    pub(super) steps: Vec<Step>,
}

impl Smoother {
    /// `waves` writes their values at a time.
    pub(super) fn new(
        len: usize,
        states: usize,
        mut waves: impl FnMut(usize, &mut [f64]),
    ) -> Result<Self> {
        let width = states.next_power_of_two();
        let mut design = memory::zeros(len.saturating_mul(width))?;
        for (t, z) in design.chunks_exact_mut(width).enumerate() {
            z[..TREND].copy_from_slice(&[1.0, 0.0, 1.0, 1.0]);
            waves(t, &mut z[TREND..states]);
        }
        let (gains, steps) = (memory::zeros(design.len())?, (0..len).map(|_| Step::default()));
        Ok(Self { width, design, gains, steps: memory::collect(steps)? })
    }

    /// Fills in the steps. Returns the log-likelihood, less its constant, and the scores. The noise
    /// of a value is divided by its weight.
    pub(super) fn run(
        &mut self,
        [values, weights]: [&[f64]; 2],
        variances: &Variances,
    ) -> (f64, Variances<Score>) {
        match self.width {
            4 => self.passes::<4>(values, weights, variances),
            8 => self.passes::<8>(values, weights, variances),
            16 => self.passes::<16>(values, weights, variances),
            32 => self.passes::<32>(values, weights, variances),
            _ => self.passes::<MOST_STATES>(values, weights, variances),
        }
    }

    fn passes<const M: usize>(
        &mut self,
        values: &[f64],
        weights: &[f64],
        variances: &Variances,
    ) -> (f64, Variances<Score>) {
        vectorized(
            #[inline(always)]
            || (self.filter::<M>(values, weights, variances), self.smooth::<M>(weights, variances)),
        )
    }

    #[inline(always)]
    fn filter<const M: usize>(&mut self, y: &[f64], weights: &[f64], variances: &Variances) -> f64 {
        let (mut a, mut p, mut deviance) = ([0.0; M], [[0.0; M]; M], 0.0);
        (0..M).for_each(|i| p[i][i] = variances.initial[i]);
        let rows = self.design.as_chunks::<M>().0.iter().zip(self.gains.as_chunks_mut::<M>().0);
        for (t, ((z, gain), step)) in rows.zip(&mut self.steps).enumerate() {
            let m = product(&p, z);
            *gain = m;
            *step = Step { mean: dot(z, &a), variance: dot(z, &m).max(0.0), ..Step::default() };
            if weights[t] > 0.0 {
                let (v, f) = (y[t] - step.mean, step.variance + variances.noise / weights[t]);
                step.precision = f.recip();
                let root = step.precision.sqrt();
                step.innovation = v * root;
                deviance += f.ln() + step.innovation * step.innovation;
                // Scaled by the root on both sides, so that P stays symmetric to the last bit.
                let m: [f64; M] = from_fn(|i| m[i] * root);
                add(&mut a, step.innovation, &m);
                (0..M).for_each(|i| add(&mut p[i], -m[i], &m));
            }
            advance::<M, LEVEL, SLOPE>(&mut a, &mut p);
            (0..M).for_each(|i| p[i][i] += variances.disturbance[i]);
        }
        -0.5 * deviance
    }

    #[inline(always)]
    fn smooth<const M: usize>(
        &mut self,
        weights: &[f64],
        variances: &Variances,
    ) -> Variances<Score> {
        let (mut r, mut n) = ([0.0; M], [[0.0; M]; M]);
        let none = [Score::default(); MOST_STATES];
        let mut scores = Variances { noise: Score::default(), initial: none, disturbance: none };
        let rows = self.design.as_chunks::<M>().0.iter().zip(self.gains.as_chunks::<M>().0);
        for (((z, m), step), &weight) in rows.zip(&mut self.steps).zip(weights).rev() {
            for (i, score) in scores.disturbance[..M].iter_mut().enumerate() {
                score.seen += r[i] * r[i];
                score.expected += n[i][i];
            }
            advance::<M, SLOPE, LEVEL>(&mut r, &mut n);
            let nm = product(&n, m);
            let (pull, known, precision) = (dot(m, &r), dot(m, &nm), step.precision);
            if weight > 0.0 {
                let v = step.innovation / precision.sqrt();
                let (u, d) = ((v - pull) * precision, precision * (1.0 + known * precision));
                let noise = variances.noise / weight;
                scores.noise.seen += u * u / weight;
                scores.noise.expected += d / weight;
                // The share of the forecast's variance that this value leaves.
                let left = noise * precision;
                step.mean += (1.0 - left) * v + left * pull;
                step.variance = (left * (step.variance - left * known)).max(0.0);
                // N += d·z·zᵀ − z·kᵀN − N·k·zᵀ, for the gain k = m/F.
                let half: [f64; M] = from_fn(|i| 0.5 * d * z[i] - nm[i] * precision);
                add(&mut r, u, z);
                for i in 0..M {
                    n[i] = from_fn(|j| n[i][j] + (z[i] * half[j] + half[i] * z[j]));
                }
            } else {
                step.mean += pull;
                step.variance = (step.variance - known).max(0.0);
            }
        }
        (0..M).for_each(|i| scores.initial[i] = Score { seen: r[i] * r[i], expected: n[i][i] });
        scores
    }
}

/// x ← T·x and S ← T·S·Tᵀ, where T adds state `FROM` to state `TO`. Swapping them transposes T.
#[inline(always)]
fn advance<const M: usize, const TO: usize, const FROM: usize>(
    x: &mut [f64; M],
    s: &mut [[f64; M]; M],
) {
    let apply = |x: &mut [f64; M]| {
        x[TO] += x[FROM];
        (2..TREND).for_each(|i| x[i] *= PERSISTENCE[i]);
    };
    apply(x);
    let from = s[FROM];
    add(&mut s[TO], 1.0, &from);
    (2..TREND).for_each(|i| s[i] = from_fn(|j| s[i][j] * PERSISTENCE[i]));
    s.iter_mut().for_each(apply);
}

/// S·x, for a symmetric S.
#[inline(always)]
fn product<const M: usize>(s: &[[f64; M]; M], x: &[f64; M]) -> [f64; M] {
    let mut sum = [0.0; M];
    s.iter().zip(x).for_each(|(row, &x)| add(&mut sum, x, row));
    sum
}

#[inline(always)]
fn add<const M: usize>(y: &mut [f64; M], factor: f64, x: &[f64; M]) {
    *y = from_fn(|i| y[i] + factor * x[i]);
}

#[inline(always)]
fn dot<const M: usize>(x: &[f64; M], y: &[f64; M]) -> f64 {
    let mut sums = [0.0; 4];
    for (x, y) in x.as_chunks::<4>().0.iter().zip(y.as_chunks::<4>().0) {
        sums = from_fn(|lane| sums[lane] + x[lane] * y[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
