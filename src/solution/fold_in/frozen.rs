//! A solution with one side frozen, as the [`Posterior`] of a factor model.
//!
//! A learnt model is one already. A point estimate becomes one on its balanced factors U·√s and V·√s,
//! so that a new line is the ridge regression that the fit's own lines satisfy.

use super::line::{Entry, Line, Rule};
use super::new_lines::{Folded, NewLines};
use crate::error::Result;
use crate::likelihood::family::Family;
use crate::likelihood::link::Mean;
use crate::likelihood::loss::Loss;
use crate::likelihood::surrogate::FLOOR;
use crate::linalg::factors::Factors;
use crate::linalg::packed;
use crate::linalg::vector::{largest, norm2, unit_for};
use crate::memory;
use crate::model::fit::{Offsets, bordered};
use crate::scalar::Field;
use crate::solution::Stored;
use crate::solution::posterior::{Lines, Posterior};
use crate::solution::report::Report;
use crate::solution::response::Response;

pub(super) struct Frozen<T> {
    posterior: Posterior<T>,
    loss: Option<Loss>,
    /// The solution's, if it has offsets.
    global: Option<T>,
    point: Option<Point<T>>,
}

/// What a point estimate has besides. Its last component is the new line's offset, if it has offsets.
struct Point<T> {
    ridges: Vec<f64>,
    /// The crossing lines' offsets, without the global one.
    offsets: Option<Vec<T>>,
    /// Factors alone do not tell the noise.
    has_errors: bool,
}

impl<T: Field> Frozen<T> {
    pub(super) fn new<U: Field>(
        stored: &Stored<U>,
        report: &Report,
        response: Response,
        new: &NewLines<'_, T>,
    ) -> Result<Self> {
        let global = stored.offsets.as_ref().map(|offsets| offsets.global.cast());
        let mean = new.values.iter().map(|value| value.re() / new.values.len() as f64).sum::<f64>();
        let floor = FLOOR * if mean > 0.0 { mean } else { 1.0 };
        let loss =
            Loss { likelihood: report.loss.likelihood(response.mean == Mean::Exp), scale: floor };
        let mut loss = Some(loss).filter(|_| report.loss != Family::SQUARES);
        // Kriging leaves no components, and a point estimate that was folded in no prior.
        let has_prior = |own: &&Posterior<U>| match own.width() {
            0 => own.is_learnt() && (own.mixture.is_some() || report.structure.smooth != [true; 2]),
            _ => !own.lines[new.side].prior_means.is_empty(),
        };
        let Some(own) = stored.posterior.as_ref().filter(has_prior) else {
            let (posterior, point) = balanced(stored, report, new, loss)?;
            if let Some(loss) = loss.as_mut().filter(|loss| loss.threshold().is_some()) {
                loss.scale = (report.loss_scale / posterior.scales[0]).clamp(1e-150, 1e150);
            }
            return Ok(Self { posterior, loss, global, point: Some(point) });
        };
        let posterior = if own.mixture.is_some() { on_columns(stored, own)? } else { own.cast()? };
        Ok(Self {
            loss: loss.map(|loss| loss.tuned(posterior.noise.sqrt())),
            posterior,
            global,
            point: None,
        })
    }

    pub(super) fn fold_in(self, new: &NewLines<'_, T>, aside: &[bool]) -> Result<Folded<T>> {
        let (Self { mut posterior, loss, global, point }, side, count) =
            (self, new.side, new.pattern.row_count());
        let (width, typical) = (posterior.width(), typical_units(&posterior));
        let mut lines = Lines {
            means: memory::with_capacity(count.saturating_mul(width))?,
            covariances: memory::with_capacity(count.saturating_mul(posterior.covariance_len()))?,
            noise: memory::with_capacity(count)?,
            ..Lines::default()
        };
        let (mut units, mut losses) = (
            memory::with_capacity(count)?,
            memory::collect(new.values.iter().map(|_| (0.0, false)))?,
        );
        let rule = Rule {
            posterior: &posterior,
            side,
            loss,
            ridges: point.as_ref().map(|point| &point.ridges[..]),
        };
        let turn = |value: T| if side == 0 { value } else { value.conjugated() };
        for line in 0..count {
            let own = new.pattern.row(line);
            let (centre, scale) = match side == 1 && posterior.standardized {
                true => own_units(&new.values[own.clone()], loss, typical)?,
                false => typical,
            };
            let entry = |k: usize| {
                let other = new.pattern.cols()[k] as usize;
                let (centre, scale) = if side == 0 {
                    (posterior.centres[other], posterior.scales[other])
                } else {
                    (centre, scale)
                };
                let known = point
                    .as_ref()
                    .and_then(|point| Some(turn(point.offsets.as_ref()?[other] + global?)));
                Entry { other, value: new.values[k], centre: known.unwrap_or(centre), scale }
            };
            let used = own.filter(|&k| !aside[k] && entry(k).scale > 0.0);
            let Line { mean, covariance, noise, losses: own } =
                rule.fit(&memory::gather(used.clone().map(entry))?)?;
            used.zip(own).for_each(|(k, own)| losses[k] = own);
            lines.means.extend(&mean[..width]);
            for [size, first, _] in posterior.terms() {
                lines.covariances.extend(
                    packed::positions(size)
                        .map(|(a, b)| packed::entry(&covariance, first + a, first + b)),
                );
            }
            lines.noise.extend(posterior.lines[side].noise.first().map(|_| noise));
            units.push(((centre + mean[width].scaled(scale)).conjugated(), scale));
        }
        let old = std::mem::take(&mut posterior.lines[side]);
        posterior.lines[side] =
            Lines { prior_means: old.prior_means, prior_precision: old.prior_precision, ..lines };
        if side == 1 {
            posterior.centres = memory::collect(units.iter().map(|unit| unit.0))?;
            (posterior.scales, posterior.limits) =
                (memory::collect(units.iter().map(|unit| unit.1))?, Vec::new());
        }

        let mut z = Factors::zeros(
            if side == 0 { count } else { new.pattern.col_count() },
            posterior.scales.len(),
            width,
        )?;
        z.left.fill(|i, a| posterior.lines[0].means[i * width + a]);
        z.right.fill(|j, a| posterior.lines[1].means[j * width + a]);
        let stored = match point {
            Some(point) => point.assemble(z, posterior, global, side)?,
            None => assemble(z, posterior, global)?,
        };
        let excess = |entry: [usize; 3]| (entry[0], new.excess(&stored, entry));
        let objective = new
            .entries()
            .map(|entry| if loss.is_some() { losses[entry[0]].0 } else { excess(entry).1.abs2() })
            .sum();
        let outliers = memory::gather(new.entries().filter(|&[k, ..]| losses[k].1).map(excess))?;
        Ok(Folded { stored, outliers, objective })
    }
}

/// X from the factors of z. Without offsets, any centres are one more component.
pub(super) fn assemble<T: Field>(
    z: Factors<T>,
    posterior: Posterior<T>,
    global: Option<T>,
) -> Result<Stored<T>> {
    let (Posterior { centres, scales, standardized, .. }, mut x) =
        (&posterior, z.resized(z.width().max(1))?);
    x.right
        .rows_mut()
        .zip(scales)
        .for_each(|(row, &scale)| crate::linalg::vector::scale(row, scale));
    if global.is_none() && centres.iter().any(|&centre| centre != T::ZERO) {
        x = Factors {
            left: bordered(&x.left, |_| [T::ONE])?,
            right: bordered(&x.right, |j| [centres[j].conjugated()])?,
        };
    }
    let offsets = global.map(|global| {
        let cols = memory::collect(centres.iter().map(|&centre| centre - global))?;
        Ok(Offsets { global, rows: memory::zeros(x.left.height())?, cols })
    });
    let stored = Stored::decomposing(x, offsets.transpose()?, *standardized)?;
    Ok(Stored { posterior: Some(posterior), ..stored })
}

impl<T: Field> Point<T> {
    fn assemble(
        self,
        z: Factors<T>,
        posterior: Posterior<T>,
        global: Option<T>,
        side: usize,
    ) -> Result<Stored<T>> {
        let (unit, rank) = (posterior.scales[0], z.width() - usize::from(global.is_some()));
        let offsets = global.zip(self.offsets).map(|(global, kept)| {
            let turn = |value: T| if side == 0 { value } else { value.conjugated() };
            let new = memory::collect(
                [&z.left, &z.right][side].rows().map(|row| turn(row[rank]).scaled(unit)),
            )?;
            let [rows, cols] = if side == 0 { [new, kept] } else { [kept, new] };
            Ok(Offsets { global, rows, cols })
        });
        let mut x = z.resized(rank)?;
        crate::linalg::vector::scale(x.left.values_mut(), unit);
        let stored = Stored::decomposing(x, offsets.transpose()?, false)?;
        Ok(Stored { posterior: self.has_errors.then_some(posterior), ..stored })
    }
}

/// A point estimate, in one unit in which the values are near 1 and nothing overflows. Each
/// component is a term. A new line's prior is the spread of the fitted ones.
fn balanced<U: Field, T: Field>(
    stored: &Stored<U>,
    report: &Report,
    new: &NewLines<'_, T>,
    loss: Option<Loss>,
) -> Result<(Posterior<T>, Point<T>)> {
    let (Stored { svd, s, offsets, posterior: old }, side) = (stored, new.side);
    let [own, other] = if side == 0 { [&svd.left, &svd.right] } else { [&svd.right, &svd.left] };
    let offsets = offsets.as_ref().map(|all| {
        (all.global, if side == 0 { [&all.rows, &all.cols] } else { [&all.cols, &all.rows] })
    });
    let of_offsets =
        offsets.map_or(0.0, |(global, [_, kept])| largest(kept).max(largest(&[global])));
    let typical = s[0] / ((own.height().max(1) * other.height().max(1)) as f64).sqrt();
    let size = if loss.is_some() { typical } else { largest(new.values).max(1e-100 * s[0]) };
    let unit = if loss.is_some_and(Loss::has_link) { 1.0 } else { unit_for(size.max(of_offsets)) };
    let (rank, width, bounded) =
        (s.len(), s.len() + usize::from(offsets.is_some()), |x: f64| x.clamp(1e-150, 1e150));

    let old_unit = old.as_ref().map_or(unit, |old| typical_units(old).1);
    let mut lines: [Lines<T>; 2] = Default::default();
    let mean = |at: usize| {
        other
            .row(at / width)
            .get(at % width)
            .map_or(T::ONE, |v| v.cast::<T>().scaled((s[at % width] / unit).sqrt()))
    };
    let variance = |at: usize| {
        let coverage = old
            .as_ref()
            .and_then(|old| Some((old, *old.lines[1 - side].coverage.get(at / width)?)));
        let own = coverage.zip(s.get(at % width)).filter(|(_, s)| **s > 0.0).map(
            |((old, coverage), s)| {
                old.narrowed((s / old_unit).powi(2) / other.height() as f64, coverage)
                    * (old_unit / s)
                    * (old_unit / unit)
            },
        );
        T::from_re(own.filter(|own| *own > 0.0).map_or(0.0, bounded))
    };
    lines[1 - side].means = memory::collect((0..other.height() * width).map(mean))?;
    lines[1 - side].covariances = memory::collect((0..other.height() * width).map(variance))?;
    lines[1 - side].prior_precision = memory::zeros(width)?;
    let of_offset = || {
        offsets.map_or(0.0, |(_, [own, _])| own.iter().map(|x| x.scaled(unit.recip()).abs2()).sum())
    };
    let precision = |a: usize| {
        T::from_re(bounded(
            own.height().max(1) as f64 / s.get(a).map_or_else(of_offset, |s| s / unit),
        ))
    };
    lines[side].prior_precision = memory::collect((0..width).map(precision))?;

    let is_dispersion = loss.is_some_and(|loss| loss.threshold().is_none());
    let noise = old.as_ref().map_or(1.0, |old| {
        old.inflation * old.noise * if is_dispersion { 1.0 } else { (old_unit / unit).powi(2) }
    });
    let posterior = Posterior {
        widths: memory::collect((0..width).map(|_| 1))?,
        lines,
        centres: memory::zeros(svd.right.height())?,
        scales: memory::collect((0..svd.right.height()).map(|_| unit))?,
        noise: if noise > 0.0 { noise.min(1e150) } else { 0.0 },
        ..Posterior::default()
    };
    // A site's precision under a dispersion has the square of the unit in it.
    let weight = report.mean_weight.unwrap_or(1.0) / if is_dispersion { unit * unit } else { 1.0 };
    let ridge = |a: usize| {
        (if a < rank { report.ridge / unit } else { report.offset_ridge } / weight).min(1e300)
    };
    let offsets =
        offsets.map(|(_, [_, kept])| memory::collect(kept.iter().map(|x| x.cast()))).transpose()?;
    Ok((
        posterior,
        Point {
            ridges: memory::collect((0..width).map(ridge))?,
            offsets,
            has_errors: old.is_some(),
        },
    ))
}

/// A table, for new columns: each is a regression on all of its columns, which between them are
/// expected to explain half of it.
fn on_columns<U: Field, T: Field>(
    stored: &Stored<U>,
    table: &Posterior<U>,
) -> Result<Posterior<T>> {
    let (rows, cols) = (stored.svd.left.height(), table.scales.len());
    let cell = |at: usize| match table.scales[at % cols] {
        0.0 => T::ZERO,
        scale => (stored.entry(at / cols, at % cols) - table.centres[at % cols])
            .scaled(scale.recip())
            .cast(),
    };
    let (means, covariances) =
        (memory::collect((0..rows * cols).map(cell))?, memory::zeros(rows * cols)?);
    let prior_precision = memory::collect((0..cols).map(|_| T::from_re(2.0 * cols as f64)))?;
    let of_rows =
        Lines { means, covariances, prior_precision: memory::zeros(cols)?, ..Lines::default() };
    let of_cols = Lines {
        prior_means: memory::zeros(cols)?,
        prior_precision,
        noise: vec![table.noise],
        ..Lines::default()
    };
    Ok(Posterior {
        widths: memory::collect((0..cols).map(|_| 1))?,
        lines: [of_rows, of_cols],
        mixture: None,
        ..table.cast()?
    })
}

/// The conjugated centre and the scale of a new column that has no entries to tell.
fn typical_units<T: Field>(Posterior { centres, scales, .. }: &Posterior<T>) -> (T, f64) {
    let centre = centres
        .iter()
        .fold(T::ZERO, |sum, centre| sum + centre.scaled((centres.len() as f64).recip()));
    let positive = scales.iter().filter(|&&scale| scale > 0.0);
    let (first, count) =
        (positive.clone().next().copied().unwrap_or(0.0), positive.clone().count().max(1));
    (
        centre.conjugated(),
        first * (positive.map(|scale| (scale / first).ln()).sum::<f64>() / count as f64).exp(),
    )
}

/// The mean and the standard deviation of a new column's entries, as far as they tell.
fn own_units<T: Field>(values: &[T], loss: Option<Loss>, typical: (T, f64)) -> Result<(T, f64)> {
    let linked = loss.filter(|loss| loss.has_link());
    let linearized =
        |&b: &T| linked.map_or(b, |loss| T::from_re(loss.likelihood.linearized(b.re())));
    let (mut values, share) =
        (memory::collect(values.iter().map(linearized))?, (values.len() as f64).recip());
    let (mean, unit) = (
        values.iter().fold(T::ZERO, |sum, value| sum + value.scaled(share)),
        unit_for(largest(&values)),
    );
    values.iter_mut().for_each(|value| *value = (*value - mean).scaled(unit.recip()));
    Ok(match values.len() {
        0 => typical,
        1 => (mean, typical.1),
        _ => (mean, unit * (share * norm2(&values)).sqrt()),
    })
}
