//! The noise: one variance for all entries, or one for each row or column.

use super::samples::Samples;
use crate::error::Result;
use crate::linalg::tall::Side;
use crate::memory;

/// The pooled variance counts as this many more entries in each line. On real tables anything from
/// 10 to 50 predicts about equally well, and 4 or 100 worse.
pub(crate) const POOLED_ENTRIES: f64 = 20.0;
/// The least variance, for data of variance 1. Expected squares are differences of sums that are
/// near 1, so rounding hides anything much smaller.
pub(crate) const FLOOR: f64 = 1e-13;

pub(crate) struct Noise {
    /// The lines that have their own variances, if any do.
    pub(crate) side: Option<Side>,
    pub(crate) variances: Vec<f64>,
    /// The common variance, or else the harmonic mean of the lines'.
    pub(crate) pooled: f64,
    /// The mean over the entries.
    pub(crate) mean: f64,
}

/// For each line of one side, Σ w·|error|² over its entries, and their number.
pub(crate) struct Squares<'a> {
    pub(crate) side: Side,
    pub(crate) sums: Vec<f64>,
    pub(crate) counts: &'a [f64],
}

impl Noise {
    pub(crate) fn common(variance: f64) -> Self {
        let variance = variance.max(FLOOR);
        Self { side: None, variances: Vec::new(), pooled: variance, mean: variance }
    }

    pub(super) fn at_least(mut self, least: f64) -> Self {
        let all = self.variances.iter_mut().chain([&mut self.pooled, &mut self.mean]);
        all.for_each(|variance| *variance = variance.max(least));
        self
    }

    /// The variance of an entry of weight 1.
    #[inline]
    pub(crate) fn at(&self, position: [usize; 2]) -> f64 {
        self.side.map_or(self.pooled, |side| self.variances[position[side as usize]])
    }

    /// The estimate from these squares. `pooled` is the last one's.
    pub(super) fn fitted(
        samples: Samples<'_>,
        squares: &Squares<'_>,
        by_line: bool,
        pooled: f64,
    ) -> Result<Self> {
        let Squares { side, sums, counts } = squares;
        let mean = squares.mean(samples)?;
        if !by_line {
            return Ok(Self::common(mean));
        }
        let variance = |l: usize| line_variance(sums[l], counts[l], pooled.min(mean));
        let variances = memory::collect((0..sums.len()).map(variance))?;
        let [precision, lines] = samples.over_lines(*side, |l| {
            if counts[l] > 0.0 { [variances[l].recip(), 1.0] } else { [0.0; 2] }
        })?;
        let pooled = if lines > 0.0 { lines / precision } else { mean };
        Ok(Self { side: Some(*side), variances, pooled, mean })
    }
}

pub(crate) fn line_variance(squares: f64, count: f64, pooled: f64) -> f64 {
    ((squares + POOLED_ENTRIES * pooled) / (count + POOLED_ENTRIES)).max(FLOOR)
}

impl Squares<'_> {
    fn mean(&self, samples: Samples<'_>) -> Result<f64> {
        let [sum, count] = samples.over_lines(self.side, |l| [self.sums[l], self.counts[l]])?;
        Ok((sum / count.max(1.0)).max(FLOOR))
    }

    /// The log of the odds that each line has its own variance, under an inverse gamma prior of
    /// [`POOLED_ENTRIES`], against one variance for all; for each entry.
    pub(crate) fn evidence(&self, samples: Samples<'_>) -> Result<f64> {
        // Stirling's series, less a constant. The argument is at least 10.
        let ln_gamma = |x: f64| (x - 0.5) * x.ln() - x + 1.0 / (12.0 * x);
        let (mean, shape) = (self.mean(samples)?, POOLED_ENTRIES / 2.0);
        let [odds, count] = samples.over_lines(self.side, |l| {
            let (half, misfit) = (self.counts[l] / 2.0, self.sums[l].max(0.0) / mean / 2.0);
            let own = ln_gamma(shape + half) - ln_gamma(shape) + shape * shape.ln()
                - (shape + half) * (shape + misfit).ln();
            [own + misfit, self.counts[l]]
        })?;
        Ok(odds / count.max(1.0))
    }
}
