//! The prior on the lines of one factor, learnt from their posterior.
//!
//! A line is its class's mean plus a Gaussian deviation. Deviations are independent, or, along an
//! ordered axis, a stationary autoregression: u_t = ρ·u_{t−1} + innovation, with one ρ for each
//! component in a basis that is learnt too.

use super::samples::Samples;
use crate::error::Result;
use crate::linalg::dense::Dense;
use crate::linalg::packed;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::scalar::Field;

/// The overall mean counts as this many more lines in each class.
const POOLED_LINES: f64 = 2.0;
/// A covariance is a difference of second moments, and is kept this far above their rounding.
const JITTER: f64 = 1e-12;
/// A variance that stands for zero, and whose square does not underflow.
const TINY: f64 = 1e-100;
/// The least 1 − ρ. The smoother loses as many digits.
const LEAST_DECAY: f64 = 1e-8;

/// What is assumed of the rows, or of the columns.
#[derive(Default)]
pub(crate) struct Axis {
    /// Neighbouring lines are alike.
    pub(crate) ordered: bool,
    pub(crate) classes: Classes,
    /// Each line's entries of positive weight.
    pub(crate) counts: Vec<f64>,
}

/// Which lines share a prior mean.
#[derive(Clone, Copy, Default, PartialEq, Debug)]
pub(crate) enum Classes {
    #[default]
    One,
    /// Those with about as many entries: what is often rated is rated differently.
    Popularity,
    /// Those a whole number of these periods apart.
    Season(usize),
}

pub(crate) const POPULARITY_CLASSES: usize = 16;

pub(crate) fn popularity_class(count: f64) -> usize {
    ((count as usize).max(1).ilog2() as usize).min(POPULARITY_CLASSES - 1)
}

impl Axis {
    pub(super) fn class_count(&self) -> usize {
        match self.classes {
            Classes::One => 1,
            Classes::Popularity => POPULARITY_CLASSES,
            Classes::Season(period) => period,
        }
    }

    /// The class of this process's line, where its first is number `first` of all.
    #[inline]
    pub(super) fn class(&self, first: usize, line: usize) -> usize {
        match self.classes {
            Classes::One => 0,
            Classes::Popularity => popularity_class(self.counts[line]),
            Classes::Season(period) => (first + line) % period,
        }
    }
}

pub(crate) struct Prior<T> {
    /// A column for each class.
    pub(crate) means: Dense<T>,
    /// E[dᴴd] of a deviation d.
    pub(crate) covariance: Dense<T>,
    /// The same for the step from one deviation to the next.
    steps: Dense<T>,
}

/// A deviation is x·basis, where the components of x are independent and of variance 1.
pub(super) struct Autoregression<T> {
    pub(super) basis: Dense<T>,
    /// The ρ of each.
    pub(super) correlations: Vec<f64>,
}

impl<T: Field> Prior<T> {
    pub(super) fn empty(axis: &Axis) -> Result<Self> {
        let [covariance, steps] = [Dense::zeros(0, 0)?, Dense::zeros(0, 0)?];
        Ok(Self { means: Dense::zeros(0, axis.class_count())?, covariance, steps })
    }

    pub(crate) fn mean(&self, class: usize) -> &[T] {
        &self.means.values[class * self.means.rows..][..self.means.rows]
    }

    /// With further components of this variance, and this correlation between neighbours.
    pub(super) fn widened(&self, width: usize, variance: f64, correlation: f64) -> Result<Self> {
        let old = self.covariance.rows;
        let extend = |matrix: &Dense<T>, diagonal: f64| {
            Dense::from_fn(width, width, |a, b| match a.max(b) < old {
                true => matrix[(a, b)],
                false => T::from_re(if a == b { diagonal } else { 0.0 }),
            })
        };
        let mean = |a: usize, class: usize| if a < old { self.means[(a, class)] } else { T::ZERO };
        Ok(Self {
            means: Dense::from_fn(width, self.means.cols, mean)?,
            covariance: extend(&self.covariance, variance)?,
            steps: extend(&self.steps, 2.0 * (1.0 - correlation) * variance)?,
        })
    }

    /// The prior of u·mix.
    pub(super) fn transformed(&self, mix: &Dense<T>) -> Result<Self> {
        let transposed = Dense::from_fn(mix.cols, mix.rows, |a, b| mix[(b, a)])?;
        Ok(Self {
            means: transposed.times(&self.means)?,
            covariance: congruence(&self.covariance, mix)?,
            steps: congruence(&self.steps, mix)?,
        })
    }

    /// Independent components of mean 0 and this variance, each as smooth as it is here.
    pub(super) fn isotropic(&self, variance: f64) -> Result<Self> {
        let (width, variance) = (self.covariance.rows, variance.clamp(TINY, TINY.recip()));
        let diagonal = |own: &dyn Fn(usize) -> f64| {
            Dense::from_fn(width, width, |a, b| {
                T::from_re(if a == b { variance * own(a) } else { 0.0 })
            })
        };
        let steps =
            diagonal(&|a| self.steps[(a, a)].re() / self.covariance[(a, a)].re().max(TINY))?;
        Ok(Self {
            means: Dense::zeros(width, self.means.cols)?,
            covariance: diagonal(&|_| 1.0)?,
            steps,
        })
    }

    /// The likeliest prior for lines with these `means` and this mean `spread` about them.
    /// `step_spread` is that of the steps between them, if they are not independent.
    pub(super) fn fitted(
        samples: Samples<'_>,
        axis: &Axis,
        means: &Tall<T>,
        spread: &Dense<T>,
        step_spread: Option<&Dense<T>>,
    ) -> Result<Self> {
        let (cx, width, first) = (samples.cx, means.width(), samples.first_line(means.side));
        let lines = samples.all_lines(means.side) as f64;
        let class_means = class_means(samples, axis, means)?;
        let mut deviations = means.resized(width)?;
        deviations.update_rows(cx, 2, |l, row| {
            let mean = &class_means.values[axis.class(first, l) * width..];
            row.iter_mut().zip(mean).for_each(|(x, &mean)| *x -= mean);
        });
        let scatter = deviations.gram(cx, &deviations)?;
        let covariance = Dense::from_fn(width, width, |a, b| {
            let entry = scatter[(a, b)].scaled(lines.recip()) + spread[(a, b)];
            let jitter = JITTER * (entry.re().abs() + class_means[(a, 0)].abs2()) + TINY;
            if a == b { T::from_re(entry.re().max(0.0) + jitter) } else { entry }
        })?;
        let steps = if axis.ordered {
            let all = samples.assembled(&deviations)?.unwrap_or(deviations);
            let mut steps = all.blank(width)?;
            steps.update_rows(cx, 2, |l, row| {
                let pair = all.row(l).iter().zip(all.row(l.saturating_sub(1)));
                row.iter_mut().zip(pair).for_each(|(step, (&own, &last))| *step = own - last);
            });
            let scatter = steps.gram(cx, &steps)?;
            Dense::from_fn(width, width, |a, b| {
                scatter[(a, b)].scaled((lines - 1.0).max(1.0).recip())
                    + step_spread.map_or(spread[(a, b)].scaled(2.0), |own| own[(a, b)])
            })?
        } else {
            Dense::from_fn(width, width, |a, b| covariance[(a, b)].scaled(2.0))?
        };
        Ok(Self { means: class_means, covariance, steps })
    }

    /// For a line that has no neighbours, and if its class is `unknown`, may be of any.
    pub(crate) fn for_new_lines(&self, unknown: bool) -> Result<Self> {
        let (width, classes) = (self.means.rows, self.means.cols);
        let mut prior = self.widened(width, 0.0, 0.0)?;
        if unknown {
            let over_classes = |term: &dyn Fn(usize) -> T| {
                (0..classes)
                    .fold(T::ZERO, |sum, class| sum + term(class))
                    .scaled((classes as f64).recip())
            };
            let mean =
                Dense::from_fn(width, 1, |a, _| over_classes(&|class| self.means[(a, class)]))?;
            let deviation = |a: usize, class: usize| self.means[(a, class)] - mean[(a, 0)];
            prior.covariance = Dense::from_fn(width, width, |a, b| {
                let product = |class| deviation(a, class).conjugated() * deviation(b, class);
                self.covariance[(a, b)] + over_classes(&product)
            })?;
            prior.means = mean;
        }
        Ok(prior)
    }

    /// The inverse of the covariance, packed.
    pub(crate) fn precision(&self) -> Result<Vec<T>> {
        let width = self.covariance.rows;
        let (mut precision, mut scratch) =
            (memory::zeros(packed::len(width))?, memory::zeros(2 * width)?);
        packed::pack(&self.covariance, &mut precision);
        packed::invert(packed::lane(&mut precision), packed::lane(&mut scratch));
        Ok(precision)
    }

    /// No wave along `lines` lines is slow enough to take ρ beyond 1 − 1/lines².
    pub(super) fn autoregression(&self, lines: usize) -> Result<Autoregression<T>> {
        let [white, root] = square_roots(&self.covariance)?;
        let (rotation, steps) = congruence(&self.steps, &white)?.eigen()?;
        let most = 1.0 - (lines as f64).powi(-2).max(LEAST_DECAY);
        let correlations = steps.iter().map(|step| (1.0 - step / 2.0).clamp(0.0, most));
        Ok(Autoregression {
            basis: root.times(&rotation)?.adjoint()?,
            correlations: memory::collect(correlations)?,
        })
    }
}

fn class_means<T: Field>(samples: Samples<'_>, axis: &Axis, means: &Tall<T>) -> Result<Dense<T>> {
    let (width, classes, first) =
        (means.width(), axis.class_count(), samples.first_line(means.side));
    // The last row counts the lines.
    let mut sums = Dense::<T>::zeros(width + 1, classes)?;
    for (l, row) in means.rows().enumerate() {
        let sum = &mut sums.values[axis.class(first, l) * (width + 1)..];
        sum.iter_mut().zip(row).for_each(|(sum, &x)| *sum += x);
        sum[width] += T::ONE;
    }
    means.sum_over_rows(samples.cx, &mut sums.values)?;
    let share = POOLED_LINES / samples.all_lines(means.side) as f64;
    let pooled = |a| (0..classes).fold(T::ZERO, |sum, class| sum + sums[(a, class)]).scaled(share);
    let pooled = memory::collect((0..width).map(pooled))?;
    Dense::from_fn(width, classes, |a, class| {
        (sums[(a, class)] + pooled[a]).scaled((sums[(width, class)].re() + POOLED_LINES).recip())
    })
}

/// mixᴴ·matrix·mix.
pub(super) fn congruence<T: Field>(matrix: &Dense<T>, mix: &Dense<T>) -> Result<Dense<T>> {
    mix.adjoint()?.times(&matrix.times(mix)?)
}

/// W and R = W⁻ᴴ, with R·Rᴴ = matrix and so Wᴴ·matrix·W = I, for a positive definite matrix whose
/// diagonal may span many decades.
pub(super) fn square_roots<T: Field>(matrix: &Dense<T>) -> Result<[Dense<T>; 2]> {
    let size = matrix.rows;
    let unit = memory::collect((0..size).map(|a| matrix[(a, a)].re().max(TINY).sqrt()))?;
    let (vectors, values) =
        Dense::from_fn(size, size, |a, b| matrix[(a, b)].scaled((unit[a] * unit[b]).recip()))?
            .eigen()?;
    let factor = |a: usize, b: usize| unit[a] * values[b].max(JITTER).sqrt();
    Ok([
        Dense::from_fn(size, size, |a, b| vectors[(a, b)].scaled(factor(a, b).recip()))?,
        Dense::from_fn(size, size, |a, b| vectors[(a, b)].scaled(factor(a, b)))?,
    ])
}
