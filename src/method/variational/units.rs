//! The units in which the model is fitted: b = centre + scale·z, by line.

use super::samples::Samples;
use crate::error::Result;
use crate::linalg::tall::Side;
use crate::memory;
use crate::scalar::Field;

/// A spread this small beside the mean is rounding error.
const ROUNDING: f64 = 1e-14;

pub(crate) struct Units<T> {
    /// The lines that are the caller's columns.
    pub(crate) side: Side,
    /// Each line has its own centre and scale, and not all the same.
    pub(crate) standardized: bool,
    /// Some centre is not zero, or may move from there.
    pub(crate) centred: bool,
    /// That of all lines, if they are not standardised.
    pub(crate) centre: T,
    pub(crate) centres: Vec<T>,
    /// Zero for a line whose entries are all equal, which then takes no part in the fit.
    pub(crate) scales: Vec<f64>,
    /// The standardised lines that have entries.
    seen: Vec<usize>,
}

/// The weighted mean of each line, the mean square about it, and the entries behind them.
pub(crate) struct Summary<T> {
    pub(crate) means: Vec<T>,
    pub(crate) variances: Vec<f64>,
    pub(crate) counts: Vec<f64>,
    /// Over all entries. It is also the mean of an empty line.
    pub(crate) mean: T,
    pub(crate) variance: f64,
}

impl<T: Field> Summary<T> {
    pub(crate) fn new(samples: Samples<'_>, side: Side, b: &[T], weights: &[f64]) -> Result<Self> {
        let totals = samples.line_sums(side, |k, _| weights[k])?;
        let mut means = samples.line_sums(side, |k, _| b[k].scaled(weights[k]))?;
        let [re, im, total] =
            samples.over_lines(side, |l| [means[l].re(), means[l].im(), totals[l]])?;
        let share = |total: f64| if total > 0.0 { total.recip() } else { 0.0 };
        let mean = T::from_parts(re, im).scaled(share(total));
        for (own, &total) in means.iter_mut().zip(&totals) {
            *own = if total > 0.0 { own.scaled(total.recip()) } else { mean };
        }
        let mut variances =
            samples.line_sums(side, |k, l| weights[k] * (b[k] - means[l]).abs2())?;
        let [squares] =
            samples.over_lines(side, |l| [variances[l] + totals[l] * (means[l] - mean).abs2()])?;
        variances.iter_mut().zip(&totals).for_each(|(own, &total)| *own *= share(total));
        let counts = samples.line_counts(side, weights)?;
        Ok(Self { means, variances, counts, mean, variance: squares * share(total) })
    }

    fn is_constant(&self, line: usize) -> bool {
        self.variances[line] <= ROUNDING.powi(2) * self.means[line].abs2()
    }
}

impl<T: Field> Units<T> {
    /// One scale for all, about `centre`.
    pub(crate) fn common(side: Side, all: &Summary<T>, centre: T) -> Result<Self> {
        let scale = (all.variance + (all.mean - centre).abs2()).sqrt();
        let scale = if scale > ROUNDING * centre.abs2().sqrt() { scale } else { 0.0 };
        Ok(Self {
            side,
            standardized: false,
            centred: centre != T::ZERO,
            centre,
            centres: memory::collect(all.means.iter().map(|_| centre))?,
            scales: memory::collect(all.means.iter().map(|_| scale))?,
            seen: Vec::new(),
        })
    }

    /// Each line's mean and standard deviation over the `fitted` entries, unless only `all` vary.
    /// A line with one entry gets the geometric mean of the others' scales, and one with none, whose
    /// centre is unknown too, the deviation of all entries.
    pub(crate) fn standardized(
        samples: Samples<'_>,
        side: Side,
        [all, fitted]: [&Summary<T>; 2],
    ) -> Result<Self> {
        let [logs, varied] = samples.over_lines(side, |l| {
            if all.is_constant(l) { [0.0; 2] } else { [all.variances[l].ln(), 1.0] }
        })?;
        let typical = if varied > 0.0 { (0.5 * logs / varied).exp() } else { 0.0 };
        let scale = |l: usize| match all.is_constant(l) {
            false if fitted.is_constant(l) => all.variances[l].sqrt(),
            false => fitted.variances[l].sqrt(),
            true if all.counts[l] == 0.0 => all.variance.sqrt(),
            true if all.counts[l] < 2.0 => typical,
            true => 0.0,
        };
        let mut seen = memory::collect(0..all.means.len())?;
        seen.retain(|&l| all.counts[l] > 0.0);
        Ok(Self {
            side,
            seen,
            standardized: true,
            centred: true,
            centre: T::ZERO,
            centres: memory::copy(&fitted.means)?,
            scales: memory::collect((0..all.means.len()).map(scale))?,
        })
    }

    /// The line of a position.
    #[inline]
    pub(crate) fn line(&self, position: [usize; 2]) -> usize {
        position[self.side as usize]
    }

    #[inline]
    pub(crate) fn scale(&self, position: [usize; 2]) -> f64 {
        self.scales[self.line(position)]
    }

    /// The same about zero. A line far from there gets a scale that keeps its digits within reach.
    pub(crate) fn uncentred(mut self) -> Self {
        for (scale, centre) in self.scales.iter_mut().zip(&mut self.centres) {
            (*scale, *centre) = (scale.max(ROUNDING.powf(0.25) * centre.abs2().sqrt()), T::ZERO);
        }
        Self { centred: false, ..self }
    }

    /// Gives each empty line the centre and scale that lie between those of its neighbours.
    pub(super) fn bridge(&mut self) {
        let mut seen = self.seen.iter().copied().peekable();
        let mut before = None;
        for line in 0..self.scales.len() {
            if let Some(own) = seen.next_if_eq(&line) {
                before = Some(own);
                continue;
            }
            let after = seen.peek().copied();
            let (Some(from), Some(to)) = (before.or(after), after.or(before)) else { return };
            let t = if from < to { (line - from) as f64 / (to - from) as f64 } else { 0.0 };
            self.centres[line] = self.centres[from].scaled(1.0 - t) + self.centres[to].scaled(t);
            self.scales[line] = self.scales[from] * (1.0 - t) + self.scales[to] * t;
        }
    }
}
