//! The sections that standard errors and a learnt model's fold-in need.

use crate::error::Result;
use crate::io::sections::{Reader, Writer, check};
use crate::linalg::packed;
use crate::memory;
use crate::method::covariance::gaussian::Gaussian;
use crate::method::covariance::mixture::Mixture;
use crate::scalar::Field;
use crate::solution::posterior::{Lines, Posterior};
use std::io;

const SIDES: [&str; 2] = ["rows", "cols"];

pub(super) fn write<T: Field>(file: &mut Writer<'_>, posterior: &Posterior<T>) -> io::Result<()> {
    file.values("variance", &[posterior.noise, posterior.inflation])?;
    file.values("cols.scale", &posterior.scales)?;
    if !posterior.is_learnt() {
        let mut sides = SIDES.iter().zip(&posterior.lines);
        return sides
            .try_for_each(|(side, own)| file.values(&format!("{side}.coverage"), &own.coverage));
    }
    if !posterior.limits.is_empty() {
        file.values("cols.limits", posterior.limits.as_flattened())?;
    }
    if let Some(mixture) = &posterior.mixture {
        file.values("cells.variance", &posterior.cells)?;
        write_mixture(file, mixture)?;
    }
    file.counts("terms", &posterior.widths)?;
    file.counts("cols.own_units", &[posterior.standardized.into()])?;
    file.values("cols.centre", &posterior.centres)?;
    for (side, lines) in SIDES.iter().zip(&posterior.lines) {
        file.values(&format!("{side}.mean"), &lines.means)?;
        file.values(&format!("{side}.covariance"), &lines.covariances)?;
        file.values(&format!("{side}.prior_mean"), &lines.prior_means)?;
        file.values(&format!("{side}.prior_precision"), &lines.prior_precision)?;
        file.values(&format!("{side}.noise"), &lines.noise)?;
    }
    Ok(())
}

pub(super) fn read<T: Field>(
    file: &mut Reader<'_>,
    shape: [usize; 2],
) -> Result<Option<Posterior<T>>> {
    if !file.has("variance") {
        return Ok(None);
    }
    let [noise, inflation] = file.fixed("variance")?;
    check("variance", noise >= 0.0 && inflation >= 0.0)?;
    let scales = non_negative(file, "cols.scale", |len| len == shape[1])?;
    let mut posterior = Posterior { scales, noise, inflation, ..Posterior::default() };
    if !file.has("terms") {
        for ((side, lines), count) in SIDES.iter().zip(&mut posterior.lines).zip(shape) {
            lines.coverage = non_negative(file, &format!("{side}.coverage"), |len| len == count)?;
        }
        return Ok(Some(posterior));
    }
    posterior.widths = file.counts("terms")?;
    check("terms", posterior.widths.iter().all(|width| (1..=u16::MAX.into()).contains(width)))?;
    posterior.standardized = file.fixed_counts("cols.own_units")? != [0];
    posterior.centres = file.values("cols.centre", |len| len == shape[1])?;
    let (width, triangles) = (posterior.width(), posterior.covariance_len());
    for ((side, lines), count) in SIDES.iter().zip(&mut posterior.lines).zip(shape) {
        let tag = |name: &str| format!("{side}.{name}");
        let each = |own: usize| move |len: usize| len == count.saturating_mul(own);
        *lines = Lines {
            means: file.values(&tag("mean"), each(width))?,
            covariances: file.values(&tag("covariance"), each(triangles))?,
            prior_means: file.values(&tag("prior_mean"), |len| len.is_multiple_of(width))?,
            prior_precision: file.values(&tag("prior_precision"), |len| len == triangles)?,
            noise: non_negative(file, &tag("noise"), |len| len == 0 || len == count)?,
            coverage: Vec::new(),
        };
    }
    if file.has("cols.limits") {
        let limits = file.values::<f64>("cols.limits", |len| len == 3 * shape[1])?;
        posterior.limits = memory::copy(limits.as_chunks().0)?;
    }
    if file.has("cells.variance") {
        check("terms", width == 0)?;
        posterior.cells =
            non_negative(file, "cells.variance", |len| len == shape[0].saturating_mul(shape[1]))?;
        posterior.mixture = Some(read_mixture(file, shape[1])?);
    }
    Ok(Some(posterior))
}

fn write_mixture<T: Field>(
    file: &mut Writer<'_>,
    Mixture { nodes, shares, counts, inflations }: &Mixture<T>,
) -> io::Result<()> {
    file.values("nodes.share", shares)?;
    file.runs("nodes.mean", nodes.len() * counts.len(), nodes.iter().map(|node| &node.mean[..]))?;
    let covariances = nodes.iter().map(|node| &node.covariance[..]);
    file.runs("nodes.covariance", nodes.len() * packed::len(counts.len()), covariances)?;
    file.values("cols.count", counts)?;
    file.values("cols.inflation", inflations)
}

fn read_mixture<T: Field>(file: &mut Reader<'_>, cols: usize) -> Result<Mixture<T>> {
    let shares = non_negative(file, "nodes.share", |len| {
        (1..256).contains(&len) && (len + 1).is_power_of_two()
    })?;
    let means = file.values::<T>("nodes.mean", |len| len == shares.len() * cols)?;
    let covariances = file.values::<T>("nodes.covariance", |len| {
        len == packed::len(cols).saturating_mul(shares.len())
    })?;
    let node = |(mean, covariance)| Gaussian::new(memory::copy(mean)?, memory::copy(covariance)?);
    let nodes = means
        .chunks(cols)
        .zip(covariances.chunks(packed::len(cols)))
        .map(node)
        .collect::<Result<Vec<_>>>()?;
    let is_valid =
        |node: &Gaussian<T>| (0..cols).all(|j| node.uniqueness(j) > 0.0 && node.mean[j].finite());
    check("nodes.covariance", nodes.iter().all(is_valid))?;
    let mut of_cols = |tag| non_negative(file, tag, |len| len == cols);
    Ok(Mixture {
        nodes,
        shares,
        counts: of_cols("cols.count")?,
        inflations: of_cols("cols.inflation")?,
    })
}

fn non_negative(
    file: &mut Reader<'_>,
    tag: &str,
    fits: impl FnOnce(usize) -> bool,
) -> Result<Vec<f64>> {
    let values = file.values::<f64>(tag, fits)?;
    check(tag, values.iter().all(|&value| value >= 0.0)).map(|()| values)
}
