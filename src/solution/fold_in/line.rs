//! One new line against a frozen factor: a Bayesian regression, reweighted under any likelihood.
//!
//! The line's unknowns are x, and its entries z ≈ x·vᴴ in standard units, for the crossing lines v.
//! The last unknown is a shift of the line's centre, where it has one of its own.

use crate::error::Result;
use crate::likelihood::loss::Loss;
use crate::likelihood::site::{Site, magnitude};
use crate::linalg::packed;
use crate::linalg::vector::{blend, dot, norm2};
use crate::memory;
use crate::method::variational::noise::{FLOOR, line_variance};
use crate::method::variational::prior::popularity_class;
use crate::scalar::Field;
use crate::solution::posterior::Posterior;

/// Rounds between a line's posterior and its own noise. Each takes out most of what is left, and
/// also the bias of the jitter.
const NOISE_ROUNDS: usize = 10;
/// Of the Gram matrix's mean diagonal. It leaves a line with too few entries the shortest factor.
const JITTER: f64 = 1e-11;
/// Rounds of reweighting, which end once x changes by less than this share, squared.
const ROUNDS: (usize, f64) = (200, 1e-24);
/// An outlier's pseudo-observation is this many thresholds from the fit.
const REACH: f64 = 10.0;

/// An entry of the line.
pub(super) struct Entry<T> {
    /// The crossing line.
    pub(super) other: usize,
    pub(super) value: T,
    /// value = centre + scale·z.
    pub(super) centre: T,
    pub(super) scale: f64,
}

/// How the lines of one side are fitted.
pub(super) struct Rule<'a, T> {
    pub(super) posterior: &'a Posterior<T>,
    pub(super) side: usize,
    /// None is squares. Any threshold is in standard units, for an entry of the common noise.
    pub(super) loss: Option<Loss>,
    /// For a point estimate, what takes the place of the prior in the mean.
    pub(super) ridges: Option<&'a [f64]>,
}

pub(super) struct Line<T> {
    pub(super) mean: Vec<T>,
    /// Packed.
    pub(super) covariance: Vec<T>,
    pub(super) noise: f64,
    /// Of each entry: its loss in the caller's units, and whether it is set aside.
    pub(super) losses: Vec<(f64, bool)>,
}

/// A precision and a target.
type Gaussian<T> = (f64, T);

/// What the entries' sites say: Σ w·E|z − x·vᴴ|² = energy − 2·Re(h·xᴴ) + x·G·xᴴ.
struct Evidence<T> {
    gram: Vec<T>,
    target: Vec<T>,
    energy: f64,
    count: f64,
}

impl<T: Field> Entry<T> {
    fn standard(&self) -> T {
        let (z, most) = (self.value - self.centre, 1e150);
        T::from_parts(
            (z.re() / self.scale).clamp(-most, most),
            (z.im() / self.scale).clamp(-most, most),
        )
    }
}

impl<T: Field> Rule<'_, T> {
    pub(super) fn fit(&self, entries: &[Entry<T>]) -> Result<Line<T>> {
        let (width, prior) = (self.posterior.width(), &self.posterior.lines[self.side]);
        let class = popularity_class(entries.len() as f64)
            .min((prior.prior_means.len() / width.max(1)).max(1) - 1);
        let mut start = memory::zeros(width + 1)?;
        start
            .iter_mut()
            .zip(prior.prior_means.iter().skip(class * width).take(width))
            .for_each(|(x, &mean)| *x = mean);
        let mut line = Line {
            mean: memory::copy(&start)?,
            covariance: Vec::new(),
            noise: self.posterior.noise,
            losses: Vec::new(),
        };
        let Some(loss) = self.loss else {
            let evidence = self.evidence(entries, |k| (1.0, entries[k].standard()))?;
            return self.infer(&evidence, &start, &mut line).map(|()| line);
        };
        for loss in [loss.convex(), loss].into_iter().skip(usize::from(!loss.redescends())) {
            let (mut length, mut last) = (1.0, f64::INFINITY);
            for _ in 0..ROUNDS.0 {
                let (sites, mut step) =
                    (self.sites(loss, entries, &line.mean)?, memory::copy(&line.mean)?);
                self.infer(&self.evidence(entries, |k| sites[k].1)?, &start, &mut line)?;
                blend(-1.0, &mut step, 1.0, &line.mean);
                // Fisher scoring can swing about the optimum, where a threshold's steps cannot.
                let moved2 = norm2(&step);
                length *= if moved2 > last && loss.threshold().is_none() { 0.5 } else { 1.0 };
                blend(1.0, &mut line.mean, length - 1.0, &step);
                if moved2 <= ROUNDS.1 * norm2(&line.mean) {
                    break;
                }
                last = moved2;
            }
        }
        let sites = self.sites(loss, entries, &line.mean)?.into_iter();
        line.losses = memory::collect(
            sites.map(|(value, (precision, _))| (value, loss.redescends() && precision == 0.0)),
        )?;
        Ok(line)
    }

    /// The crossing line's mean, and last what the shift is multiplied by.
    fn design(&self, other: usize, v: &mut [T]) {
        let mean = self.posterior.line(1 - self.side, other).0;
        v[..mean.len()].copy_from_slice(mean);
        v[mean.len()] = T::from_re(f64::from(self.side == 1 && self.posterior.standardized));
    }

    /// The crossing line's weight.
    fn weight(&self, other: usize) -> f64 {
        self.posterior.lines[1 - self.side]
            .noise
            .get(other)
            .map_or(1.0, |noise| self.posterior.noise / noise)
    }

    /// At x, each entry's loss in the caller's units, and the precision and target of its Gaussian.
    fn sites(&self, loss: Loss, entries: &[Entry<T>], x: &[T]) -> Result<Vec<(f64, Gaussian<T>)>> {
        let (mut v, site) = (memory::zeros(x.len())?, loss.sites());
        let fitted = memory::collect(entries.iter().map(|entry| {
            self.design(entry.other, &mut v);
            x.iter().zip(&v).fold(T::ZERO, |sum, (&x, v)| sum + x * v.conjugated())
        }))?;
        let pairs = entries.iter().zip(&fitted);
        let Some(deviation) = loss.deviation() else {
            return memory::collect(pairs.map(|(&Entry { value, centre, scale, .. }, &z)| {
                let own = site(centre + z.scaled(scale), value, 1.0);
                let (precision, residual) =
                    own.gaussian(loss.likelihood.reach().unwrap_or(f64::INFINITY));
                (
                    own.value,
                    ((precision * scale * scale).min(1e150), z + residual.scaled(scale.recip())),
                )
            }));
        };
        // A line that lags, or is noisier than the fitted ones, gets a wider threshold: a third of
        // its spare entries are to be within two deviations.
        let width = |entry: &Entry<T>| self.weight(entry.other).sqrt().recip();
        let mut sizes = memory::collect(
            pairs.clone().map(|(entry, &z)| magnitude(entry.standard() - z) / width(entry)),
        )?;
        sizes.sort_unstable_by(f64::total_cmp);
        let unknowns = (x.len() - 1).min(sizes.len() / 2);
        let leeway = sizes
            .get(unknowns + (sizes.len() - unknowns) / 3)
            .map_or(1.0, |size| (size / 2.0 / deviation).max(1.0));
        memory::collect(pairs.map(|(entry, &z)| {
            let own @ Site { value, .. } = site(z, entry.standard(), leeway * width(entry));
            let (precision, residual) = own.gaussian(REACH * leeway * width(entry) * loss.scale);
            (value * entry.scale * entry.scale, (precision, z + residual))
        }))
    }

    /// `gaussian` gives each entry's precision and target.
    fn evidence(
        &self,
        entries: &[Entry<T>],
        gaussian: impl Fn(usize) -> Gaussian<T>,
    ) -> Result<Evidence<T>> {
        let size = self.posterior.width() + 1;
        let (gram, target, mut v) =
            (memory::zeros(packed::len(size))?, memory::zeros(size)?, memory::zeros(size)?);
        let mut sums = Evidence { gram, target, energy: 0.0, count: 0.0 };
        for (k, &Entry { other, .. }) in entries.iter().enumerate() {
            let (precision, z) = gaussian(k);
            let weight = precision * self.weight(other);
            self.design(other, &mut v);
            packed::add_outer(&mut sums.gram, weight, &v);
            if self.ridges.is_none() {
                self.add_by_terms(
                    &mut sums.gram,
                    weight,
                    self.posterior.line(1 - self.side, other).1,
                );
            }
            sums.target.iter_mut().zip(&v).for_each(|(sum, &v)| *sum += z.scaled(weight) * v);
            (sums.energy, sums.count) =
                (sums.energy + weight * z.abs2(), sums.count + f64::from(weight > 0.0));
        }
        Ok(sums)
    }

    /// With the prior's mean μ and precision P, the mean solves x·(G + σ²P) = h + σ²μP, and the
    /// covariance is σ²·(G + σ²P)⁻¹.
    fn infer(&self, evidence: &Evidence<T>, start: &[T], line: &mut Line<T>) -> Result<()> {
        let (size, prior) = (start.len(), &self.posterior.lines[self.side]);
        let diagonal = |a: usize| packed::len(a) + a;
        let mean_curvature =
            (0..size).map(|a| evidence.gram[diagonal(a)].re()).sum::<f64>() / size as f64;
        let (mut scratch, mut gradient) = (memory::zeros(2 * size)?, memory::zeros(size)?);
        let mut inverse = |penalty: &[T], jitter: f64| {
            let mut sum = memory::copy(penalty)?;
            blend(1.0, &mut sum, 1.0, &evidence.gram);
            // The shift has a flat prior if anything speaks of it, and else stays at zero.
            for at in (0..size).map(diagonal) {
                sum[at] = if sum[at] == T::ZERO { T::ONE } else { sum[at] + T::from_re(jitter) };
            }
            packed::invert(packed::lane(&mut sum), packed::lane(&mut scratch));
            Ok(sum)
        };
        let (mut of_prior, mut of_ridges) =
            (memory::zeros(evidence.gram.len())?, memory::zeros(evidence.gram.len())?);
        self.ridges
            .iter()
            .copied()
            .flatten()
            .enumerate()
            .for_each(|(a, &ridge)| of_ridges[diagonal(a)] = T::from_re(ridge));
        let regression =
            self.ridges.map(|_| inverse(&of_ridges, JITTER * mean_curvature)).transpose()?;
        line.mean.copy_from_slice(start);
        for round in
            0..if prior.noise.is_empty() && regression.is_none() { 1 } else { NOISE_ROUNDS }
        {
            let noise = line.noise.max(if regression.is_some() {
                FLOOR * mean_curvature.min(1.0)
            } else {
                0.0
            });
            if round == 0 || regression.is_none() {
                of_prior.fill(T::ZERO);
                self.add_by_terms(&mut of_prior, noise, &prior.prior_precision);
                line.covariance = inverse(&of_prior, 0.0)?;
            }
            let (penalty, solver) =
                regression.as_ref().map_or((&of_prior, &line.covariance), |own| (&of_ridges, own));
            let away = memory::collect(line.mean.iter().zip(start).map(|(&x, &mean)| x - mean))?;
            gradient.fill(T::ZERO);
            packed::add_row_product(&mut gradient, &line.mean, &evidence.gram);
            packed::add_row_product(&mut gradient, &away, penalty);
            blend(-1.0, &mut gradient, 1.0, &evidence.target);
            packed::add_row_product(&mut line.mean, &gradient, solver);
            if round == 0 || regression.is_none() {
                crate::linalg::vector::scale(&mut line.covariance, noise);
            }
            if !prior.noise.is_empty() && regression.is_none() {
                let squares = evidence.energy - 2.0 * dot(&evidence.target, &line.mean)
                    + packed::quadratic(&evidence.gram, &line.mean)
                    + packed::trace_product(&evidence.gram, &line.covariance, size - 1);
                line.noise = line_variance(squares.max(0.0), evidence.count, self.posterior.noise);
            }
        }
        Ok(())
    }

    /// Adds a matrix that is held by terms to the diagonal blocks of a whole one.
    fn add_by_terms(&self, whole: &mut [T], factor: f64, by_terms: &[T]) {
        for [width, first, start] in self.posterior.terms() {
            for ((a, b), value) in packed::positions(width).zip(&by_terms[start..]) {
                whole[packed::len(first + a) + first + b] += value.scaled(factor);
            }
        }
    }
}
