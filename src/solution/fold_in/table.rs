//! New rows of a table: each is conditioned on its seen cells, as a fitted row is.

use super::frozen::assemble;
use super::new_lines::{Folded, NewLines};
use crate::error::{Error, Result};
use crate::likelihood::loss::Loss;
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::memory;
use crate::method::covariance::table::{Table, in_units};
use crate::scalar::Field;
use crate::solution::posterior::Posterior;
use crate::solution::report::Report;

pub(super) fn fold_in<T: Field>(
    mut posterior: Posterior<T>,
    global: Option<T>,
    report: &Report,
    new: &NewLines<'_, T>,
    aside: &[bool],
) -> Result<Folded<T>> {
    let Posterior { centres, scales, mixture, inflation, .. } = &posterior;
    let mixture = mixture.as_ref().ok_or(Error::Internal("a table has a mixture".into()))?;
    let (cx, rows, cols) = (&Context::new(1, 0), new.pattern.row_count(), scales.len());
    let (mut values, mut weights) = (
        memory::zeros::<T>(rows.saturating_mul(cols))?,
        memory::zeros::<f64>(rows.saturating_mul(cols))?,
    );
    for [k, i, j] in new.entries().filter(|&[k, _, j]| !aside[k] && scales[j] > 0.0) {
        // Repeats are averaged.
        let (z, cell) = (in_units(new.values[k] - centres[j], scales[j]), i * cols + j);
        weights[cell] += 1.0;
        values[cell] = values[cell] + (z - values[cell]).scaled(weights[cell].recip());
    }
    weights.iter_mut().for_each(|weight| *weight = weight.min(1.0));
    let loss = Some(Loss { likelihood: report.loss.likelihood(true), scale: 1.0 })
        .filter(|loss| loss.threshold().is_some());
    if let Some(loss) = loss {
        weights = mixture.resisted(cx, Table { cols, values: &values, weights: &weights }, loss)?;
    }
    let forecasts = mixture.forecast_new(cx, Table { cols, values: &values, weights: &weights })?;

    let mut z = Factors::zeros(rows, cols, cols)?;
    z.left.fill(|i, j| forecasts[i * cols + j].mean);
    z.right.fill(|j, a| if j == a { T::ONE } else { T::ZERO });
    posterior.cells =
        memory::collect(forecasts.iter().map(|forecast| inflation * forecast.variance))?;
    let stored = assemble(z, posterior, global)?;

    let site = |entry @ [_, i, j]: [usize; 3]| {
        let (excess, deviation) = (
            new.excess(&stored, entry),
            stored.posterior.as_ref().map_or(0.0, |own| own.deviation_at([i, j])),
        );
        let site = loss
            .map(|loss| loss.tuned(deviation.max(f64::MIN_POSITIVE)).sites()(excess, T::ZERO, 1.0));
        (entry[0], excess, site)
    };
    let objective = new
        .entries()
        .map(site)
        .map(|(_, excess, site)| site.map_or(excess.abs2(), |site| site.value))
        .sum();
    let outliers = new.entries().map(site).filter(|(.., site)| {
        loss.is_some_and(Loss::redescends) && site.is_some_and(|site| site.curvature == 0.0)
    });
    let outliers = memory::gather(outliers.map(|(k, excess, _)| (k, excess)))?;
    Ok(Folded { stored, outliers, objective })
}
