//! One row's posterior under a Gaussian.
//!
//! The unknowns U are the cells of a weight w below 1. Such a cell is measured with the further
//! precision K_jj·w/(1 − w). With A = K_UU plus those, their covariance is A⁻¹.

use super::gaussian::{EXACT, FLOOR, Gaussian, add_gram, colour, invert_root, whiten};
use crate::error::Result;
use crate::linalg::packed;
use crate::memory;
use crate::scalar::Field;

/// What a cell is expected to be, given the others in its row.
#[derive(Clone, Copy)]
pub(crate) struct Forecast<T> {
    pub(crate) mean: T,
    pub(crate) variance: f64,
}

impl<T: Field> Forecast<T> {
    pub(crate) fn zeros(len: usize) -> Result<Vec<Self>> {
        memory::collect((0..len).map(|_| Self { mean: T::ZERO, variance: 0.0 }))
    }

    /// The mixture with a rival's. Each counts by its precision, and the rival by this share of the
    /// odds too; but what is exact stays so. `by_gain` counts only the precision that each has beyond
    /// the column's own, so that a rival with other evidence prevails where this one has none.
    pub(crate) fn blended(self, rival: Self, share: f64, by_gain: bool) -> Self {
        const LEAST_GAIN: f64 = 0.1;
        let known = |variance: f64| {
            let precision = variance.max(FLOOR).recip();
            (precision - f64::from(by_gain)).max(LEAST_GAIN * precision)
        };
        let odds = [
            (1.0 - share) * known(self.variance),
            f64::from(self.variance > EXACT) * share * known(rival.variance),
        ];
        let (weight, apart) =
            (odds[1] / (odds[0] + odds[1]).max(f64::MIN_POSITIVE), rival.mean - self.mean);
        let variance =
            (1.0 - weight) * (self.variance + weight * apart.abs2()) + weight * rival.variance;
        Self { mean: self.mean + apart.scaled(weight), variance }
    }
}

pub(super) struct Conditional<T> {
    /// The posterior mean of the row.
    pub(super) row: Vec<T>,
    /// The squared Mahalanobis distance of what is seen, and its log density but for a constant.
    pub(super) distance2: f64,
    pub(super) log_density: f64,
    /// Each one's column and further precision.
    unknowns: Vec<(usize, f64)>,
    /// W, with A⁻¹ = Wᴴ·W, and space for that.
    root: Vec<T>,
    covariance: Vec<T>,
    /// g = (z − μ)·K, with the unknowns at μ; their slopes times Wᴴ; and space for two more of that length.
    gradient: Vec<T>,
    white: Vec<T>,
    scratch: [Vec<T>; 2],
}

impl<T: Field> Conditional<T> {
    pub(super) fn new(cols: usize) -> Result<Self> {
        let (vector, matrix) = (|| memory::zeros(cols), || memory::zeros(packed::len(cols)));
        Ok(Self {
            row: vector()?,
            distance2: 0.0,
            log_density: 0.0,
            unknowns: memory::with_capacity(cols)?,
            root: matrix()?,
            covariance: matrix()?,
            gradient: vector()?,
            white: vector()?,
            scratch: [vector()?, vector()?],
        })
    }

    #[inline(always)]
    pub(super) fn condition(&mut self, gaussian: &Gaussian<T>, (values, weights): (&[T], &[f64])) {
        let Self { row, unknowns, root, gradient, white, scratch: [picked, step], .. } = self;
        let (cols, mut log_determinant) = (values.len(), gaussian.log_determinant);
        unknowns.clear();
        gradient.fill(T::ZERO);
        for (j, precisions) in gaussian.precision.chunks_exact(cols).enumerate() {
            let (weight, mean) = (weights[j], gaussian.mean[j]);
            row[j] = if weight < 1.0 { mean } else { values[j] };
            if weight >= 1.0 {
                let deviation = row[j] - mean;
                gradient.iter_mut().zip(precisions).for_each(|(sum, &k)| *sum += deviation * k);
            } else {
                let precision = precisions[j].re() * weight / (1.0 - weight);
                log_determinant -= if precision > 0.0 { precision.ln() } else { 0.0 };
                unknowns.push((j, precision));
            }
        }
        let (count, mut of_sites) = (unknowns.len(), 0.0);
        for (a, &(j, precision)) in unknowns.iter().enumerate() {
            let own = &mut root[packed::len(a)..][..=a];
            own.iter_mut()
                .zip(&*unknowns)
                .for_each(|(x, &(b, _))| *x = gaussian.precision[j * cols + b]);
            own[a] += T::from_re(precision);
            let deviation = if precision > 0.0 { values[j] - row[j] } else { T::ZERO };
            picked[a] = gradient[j] - deviation.scaled(precision);
            of_sites += precision * deviation.abs2();
        }
        log_determinant += invert_root(root, &mut step[..count]);
        let explained = whiten(root, picked, &mut white[..count]);
        let deviations = row.iter().zip(&gaussian.mean).zip(&*gradient);
        let energy: f64 = deviations.map(|((&z, &mean), &g)| g.inner(z - mean)).sum();
        colour(root, &white[..count], &mut step[..count]);
        unknowns.iter().zip(&*step).for_each(|(&(j, _), &step)| row[j] -= step);
        self.distance2 = (energy + of_sites - explained).max(0.0);
        self.log_density = -0.5 * T::PARTS as f64 * (self.distance2 + log_determinant);
    }

    #[inline(always)]
    fn find_covariance(&mut self) {
        self.covariance[..packed::len(self.unknowns.len())].fill(T::ZERO);
        add_gram(&mut self.covariance, &self.root, self.unknowns.len());
    }

    /// Adds `share` of 1, E[z] and the packed E[zᴴz], which `sums` has in that order.
    #[inline(always)]
    pub(super) fn add_moments(&mut self, share: f64, sums: &mut [T]) {
        let (first, second) = sums.split_at_mut(1 + self.row.len());
        first[0] += T::from_re(share);
        first[1..].iter_mut().zip(&self.row).for_each(|(sum, z)| *sum += z.scaled(share));
        packed::add_outer(second, share, &self.row);
        self.find_covariance();
        for (a, &(j, _)) in self.unknowns.iter().enumerate() {
            for (&(b, _), x) in self.unknowns.iter().zip(&self.covariance[packed::len(a)..][..=a]) {
                second[packed::len(j) + b] += x.scaled(share);
            }
        }
    }

    /// Each cell given the others: for a seen one, had it been left out.
    #[inline(always)]
    pub(super) fn forecast(
        &mut self,
        gaussian: &Gaussian<T>,
        values: &[T],
        out: &mut [Forecast<T>],
    ) {
        let Self { row, unknowns, root, gradient, white, scratch: [picked, across], .. } = self;
        let (count, mut a) = (unknowns.len(), 0);
        for (j, precisions) in gaussian.precision.chunks_exact(values.len()).enumerate() {
            let bounded = |precision: f64| precision.max(gaussian.variance(j).recip()).recip();
            out[j] = if let Some(&(_, own)) = unknowns.get(a).filter(|&&(col, _)| col == j) {
                let with_it: f64 = (a..count).map(|b| root[packed::len(b) + a].abs2()).sum();
                let variance = bounded(with_it.recip() - own);
                let pull =
                    if own > 0.0 { (row[j] - values[j]).scaled(own * variance) } else { T::ZERO };
                a += 1;
                Forecast { mean: row[j] + pull, variance }
            } else {
                picked.iter_mut().zip(&*unknowns).for_each(|(x, &(b, _))| *x = precisions[b]);
                let variance =
                    bounded(precisions[j].re() - whiten(root, picked, &mut across[..count]));
                let terms = white.iter().zip(&across[..count]);
                let slope = terms.fold(gradient[j], |rest, (&y, x)| rest - y * x.conjugated());
                Forecast { mean: row[j] - slope.scaled(variance), variance }
            };
        }
    }
}
