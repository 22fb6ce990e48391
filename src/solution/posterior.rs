//! How sure a completion is of each cell. It is all in the caller's frame.
//!
//! An observation is centre_j + scale_j·(u_i·v_jᴴ + noise). Variances are in those standard units.
//! Under a loss without a threshold, the noise is a dispersion: a factor on the likelihood's variance.

use super::effective_rank;
use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::linalg::factors::SVD_LEFT;
use crate::linalg::packed;
use crate::linalg::tall::Side;
use crate::memory;
use crate::method::covariance::mixture::Mixture;
use crate::method::coverage;
use crate::method::outcome::Outcome;
use crate::method::variational::Variational;
use crate::method::variational::prior::Classes;
use crate::method::variational::units::Units;
use crate::model::Model;
use crate::scalar::Field;

pub(crate) struct Posterior<T> {
    /// The components of each term of a learnt model. Terms are independent of one another.
    pub(crate) widths: Vec<usize>,
    /// The rows and the columns.
    pub(crate) lines: [Lines<T>; 2],
    /// Each column has its own centre and scale, and so does a new one.
    pub(crate) standardized: bool,
    /// For each column.
    pub(crate) centres: Vec<T>,
    pub(crate) scales: Vec<f64>,
    /// The variance of the noise; if lines have their own, the one that those are pulled towards.
    pub(crate) noise: f64,
    /// What all variances are multiplied by, to match the errors on held-out entries.
    pub(crate) inflation: f64,
    /// For a table or series, the variance of each cell, row after row; for a table, the
    /// distribution of a new row.
    pub(crate) cells: Vec<f64>,
    pub(crate) mixture: Option<Mixture<T>>,
    /// If gross outliers were screened for, what that holds each column of a new row to.
    pub(crate) limits: Vec<[f64; 3]>,
}

impl<T> Default for Posterior<T> {
    fn default() -> Self {
        let (widths, lines, centres, scales, cells, limits) = Default::default();
        Self {
            widths,
            lines,
            standardized: false,
            centres,
            scales,
            noise: 1.0,
            inflation: 1.0,
            cells,
            mixture: None,
            limits,
        }
    }
}

/// Any of these may be empty. A covariance is held as the packed triangle of each term in turn.
pub(crate) struct Lines<T> {
    /// For each line, the posterior of its factor.
    pub(crate) means: Vec<T>,
    pub(crate) covariances: Vec<T>,
    /// The prior of a new line: one mean, or one for each class of popularity, and the precision.
    pub(crate) prior_means: Vec<T>,
    pub(crate) prior_precision: Vec<T>,
    /// For each line, its own noise variance.
    pub(crate) noise: Vec<f64>,
    /// For each line of a least-squares fit, the share of its cells that are spare entries.
    pub(crate) coverage: Vec<f64>,
}

impl<T> Default for Lines<T> {
    fn default() -> Self {
        let [means, covariances, prior_means, prior_precision] = Default::default();
        Self {
            means,
            covariances,
            prior_means,
            prior_precision,
            noise: Vec::new(),
            coverage: Vec::new(),
        }
    }
}

impl<T: Field> Posterior<T> {
    fn in_units(model: &Model<'_, T>, units: &Units<T>, inflation: f64) -> Result<Self> {
        let frame = model.frame;
        let centre = |&centre: &T| frame.turned(centre + frame.centre).scaled(frame.unit);
        Ok(Self {
            standardized: units.standardized,
            centres: memory::collect(units.centres.iter().map(centre))?,
            scales: memory::collect(units.scales.iter().map(|scale| scale * frame.unit))?,
            inflation,
            ..Self::default()
        })
    }

    pub(crate) fn learnt(
        model: &Model<'_, T>,
        fit: &Variational<'_, T>,
        inflation: f64,
    ) -> Result<Self> {
        Ok(Self {
            widths: memory::collect(fit.terms.iter().map(|term| term.width()))?,
            lines: model
                .frame
                .oriented([Lines::learnt(fit, Side::Left)?, Lines::learnt(fit, Side::Right)?]),
            noise: fit.noise.pooled,
            ..Self::in_units(model, &fit.units, inflation)?
        })
    }

    /// `cells` have been inflated already.
    pub(crate) fn of_table(
        model: &Model<'_, T>,
        units: &Units<T>,
        mixture: Mixture<T>,
        cells: Vec<f64>,
        inflation: f64,
    ) -> Result<Self> {
        let cols = units.scales.len();
        let noise = (0..cols).map(|j| mixture.nodes[0].uniqueness(j)).sum::<f64>() / cols as f64;
        Ok(Self {
            noise,
            cells,
            mixture: Some(mixture),
            ..Self::in_units(model, units, inflation)?
        })
    }

    /// For a point estimate, if it is to sampled entries. Under a loss, `model` is its expansion.
    pub(crate) fn least_squares(
        model: &Model<'_, T>,
        outcome: &Outcome<T>,
        misfit: Option<&Misfit<'_, T>>,
    ) -> Result<Option<Self>> {
        let (frame, known) = (model.frame, misfit.is_none_or(|misfit| misfit.foreign.is_none()));
        let Some(census) = model.census.as_ref().filter(|_| known && !frame.is_fourier()) else {
            return Ok(None);
        };
        let mut coverages = if model.is_table()? {
            let mut sorted = outcome.fit.duplicate()?;
            let s = model.cx.aside(|| sorted.x.decompose(model.cx, SVD_LEFT))?;
            coverage::of_table(model, &sorted, effective_rank(&s))?
        } else {
            coverage::at_random(model, &outcome.fit)?
        };
        let mut noise = outcome.noise(model).variance / model.mean_weight()?;
        match misfit {
            Some(misfit) if misfit.loss.threshold().is_none() => {
                // A line is covered by its sites' precisions, which differ with the mean.
                let unit = frame.curvature * frame.unit * frame.unit / misfit.base.mean_weight()?;
                for (coverage, lines) in coverages.iter_mut().zip([&census.rows, &census.cols]) {
                    let precisions = lines
                        .weights
                        .iter()
                        .zip(&lines.counts)
                        .map(|(sum, count)| sum / count.max(1.0));
                    coverage
                        .iter_mut()
                        .zip(precisions)
                        .for_each(|(own, mean)| *own *= (mean * unit).min(1e100));
                }
                noise = (noise * model.mean_weight()? * unit)
                    .clamp(f64::from(misfit.loss.has_link()), f64::MAX);
            }
            // Outliers still pull on Huber's loss, and would swell its squares.
            Some(misfit) if !misfit.loss.redescends() => {
                let z = misfit.predict(&outcome.fit)?;
                noise = misfit.deviation(outcome.s.len(), |k| z[k] - misfit.b[k])?.powi(2);
            }
            _ => {}
        }
        let lines =
            frame.oriented(coverages.map(|coverage| Lines { coverage, ..Lines::default() }));
        let scales = memory::collect(lines[1].coverage.iter().map(|_| frame.unit))?;
        Ok(Some(Self { lines, scales, noise, ..Self::default() }))
    }

    pub(crate) fn scale_noise(&mut self, factor: f64) {
        let own = self.lines.iter_mut().flat_map(|lines| &mut lines.noise);
        own.chain([&mut self.noise]).for_each(|noise| *noise = (*noise * factor).min(f64::MAX));
    }

    /// The mean and the packed covariance of z in a new row under a factor model.
    pub(crate) fn of_new_row(&self) -> Result<(Vec<T>, Vec<T>)> {
        let (cols, prior) = (self.scales.len(), &self.lines[0]);
        let (mut mean, mut covariance) =
            (memory::zeros::<T>(cols)?, memory::zeros::<T>(packed::len(cols))?);
        for [width, first, start] in self.terms() {
            let (mut spread, u) = (
                memory::copy(&prior.prior_precision[start..][..packed::len(width)])?,
                &prior.prior_means[first..][..width],
            );
            packed::invert(packed::lane(&mut spread), packed::lane(&mut memory::zeros(2 * width)?));
            let v = |j: usize| &self.line(1, j).0[first..][..width];
            let times = |x: &[T], j: usize| {
                x.iter().zip(v(j)).fold(T::ZERO, |sum, (&x, v)| sum + x * v.conjugated())
            };
            for a in 0..cols {
                let (mut across, of_v) = (memory::zeros(width)?, &self.line(1, a).1[start..]);
                packed::add_row_product(&mut across, v(a), &spread);
                mean[a] += times(u, a);
                (0..=a).for_each(|b| covariance[packed::len(a) + b] += times(&across, b));
                covariance[packed::len(a) + a] += T::from_re(
                    packed::trace_product(&spread, of_v, width) + packed::quadratic(of_v, u),
                );
            }
        }
        (0..cols).for_each(|j| {
            covariance[packed::len(j) + j] +=
                T::from_re(*self.lines[1].noise.get(j).unwrap_or(&self.noise))
        });
        Ok((mean, covariance))
    }

    /// Of a new observation under a learnt model of squares, in the caller's units.
    pub(crate) fn deviation_at(&self, at: [usize; 2]) -> f64 {
        let own = self.cells.get(at[0] * self.scales.len() + at[1]).copied();
        self.scales[at[1]]
            * own
                .unwrap_or_else(|| self.inflation * (self.variance_at(at) + self.noise_at(at)))
                .sqrt()
    }

    /// The variance of a least-squares line's component, given this variance before its entries.
    pub(super) fn narrowed(&self, prior: f64, coverage: f64) -> f64 {
        match coverage * prior {
            0.0 => prior,
            known => prior * self.noise / (self.noise + known),
        }
    }

    pub(super) fn is_learnt(&self) -> bool {
        !self.centres.is_empty()
    }

    pub(super) fn width(&self) -> usize {
        self.widths.iter().sum()
    }

    /// The scalars in one line's covariance.
    pub(super) fn covariance_len(&self) -> usize {
        self.widths.iter().map(|&width| packed::len(width)).sum()
    }

    /// Each term's width, and where it starts in a mean and in a covariance.
    pub(super) fn terms(&self) -> impl Iterator<Item = [usize; 3]> {
        self.widths.iter().scan([0, 0], |next, &width| {
            let [mean, covariance] = *next;
            *next = [mean + width, covariance + packed::len(width)];
            Some([width, mean, covariance])
        })
    }

    /// The mean and the covariance of one line.
    pub(super) fn line(&self, side: usize, line: usize) -> (&[T], &[T]) {
        let (lines, width, len) = (&self.lines[side], self.width(), self.covariance_len());
        (&lines.means[line * width..][..width], &lines.covariances[line * len..][..len])
    }

    pub(super) fn noise_at(&self, [i, j]: [usize; 2]) -> f64 {
        *self.lines[0].noise.get(i).or(self.lines[1].noise.get(j)).unwrap_or(&self.noise)
    }

    /// Of u_i·v_jᴴ.
    pub(super) fn variance_at(&self, [i, j]: [usize; 2]) -> f64 {
        let ((u, of_u), (v, of_v)) = (self.line(0, i), self.line(1, j));
        let of_term = |[width, mean, covariance]: [usize; 3]| {
            let (of_u, of_v) = (&of_u[covariance..], &of_v[covariance..]);
            packed::quadratic(of_u, &v[mean..][..width])
                + packed::quadratic(of_v, &u[mean..][..width])
                + packed::trace_product(of_u, of_v, width)
        };
        self.terms().map(of_term).sum::<f64>().max(0.0)
    }

    /// Without the variances of the cells.
    pub(super) fn cast<U: Field>(&self) -> Result<Posterior<U>> {
        let cast = |values: &[T]| memory::collect(values.iter().map(|value| value.cast()));
        let lines = |lines: &Lines<T>| {
            Ok(Lines {
                means: cast(&lines.means)?,
                covariances: cast(&lines.covariances)?,
                prior_means: cast(&lines.prior_means)?,
                prior_precision: cast(&lines.prior_precision)?,
                noise: memory::copy(&lines.noise)?,
                coverage: memory::copy(&lines.coverage)?,
            })
        };
        Ok(Posterior {
            widths: memory::copy(&self.widths)?,
            lines: [lines(&self.lines[0])?, lines(&self.lines[1])?],
            standardized: self.standardized,
            centres: cast(&self.centres)?,
            scales: memory::copy(&self.scales)?,
            noise: self.noise,
            inflation: self.inflation,
            cells: Vec::new(),
            mixture: self.mixture.as_ref().map(Mixture::duplicate).transpose()?,
            limits: memory::copy(&self.limits)?,
        })
    }
}

impl<T: Field> Lines<T> {
    fn learnt(fit: &Variational<'_, T>, side: Side) -> Result<Self> {
        let factors = || fit.terms.iter().map(|term| &term.factors[side as usize]);
        let (count, len) =
            (fit.samples.lines(side), factors().map(|own| packed::len(own.width())).sum());
        let mut lines = Self {
            means: memory::with_capacity(count.saturating_mul(fit.rank()))?,
            covariances: memory::with_capacity(count.saturating_mul(len))?,
            ..Self::default()
        };
        for (l, factor) in (0..count).flat_map(|l| factors().map(move |factor| (l, factor))) {
            let start = lines.covariances.len();
            lines.means.extend(factor.means.row(l));
            lines.covariances.extend(factor.moment(l));
            packed::add_outer(&mut lines.covariances[start..], -1.0, factor.means.row(l));
        }
        // A new line has no place in the order, and so may be from any season.
        let seasonal = matches!(fit.axes[side as usize].classes, Classes::Season(_));
        let prior = |factor: &crate::method::variational::factor::Factor<T>| {
            factor.prior.for_new_lines(seasonal)
        };
        let priors = factors().map(prior).collect::<Result<Vec<_>>>()?;
        let classes = priors.first().map_or(0, |prior| prior.means.cols);
        (lines.prior_means, lines.prior_precision) =
            (memory::with_capacity(classes * fit.rank())?, memory::with_capacity(len)?);
        for class in 0..classes {
            priors.iter().for_each(|prior| lines.prior_means.extend(prior.mean(class)));
        }
        for prior in &priors {
            lines.prior_precision.extend(prior.precision()?);
        }
        if fit.noise.side == Some(side) {
            lines.noise = memory::copy(&fit.noise.variances)?;
        }
        Ok(lines)
    }
}
