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
    if !posterior.limits.is_empty() {
        file.values("cols.limits", posterior.limits.as_flattened())?;
    }
    if !posterior.is_learnt() {
        let mut sides = SIDES.iter().zip(&posterior.lines);
        return sides
            .try_for_each(|(side, own)| file.values(&format!("{side}.coverage"), &own.coverage));
    }
    if !posterior.cells.is_empty() {
        file.values("cells.variance", &posterior.cells)?;
    }
    if let Some(mixture) = &posterior.mixture {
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
    if file.has("cols.limits") {
        let limits = file.values::<f64>("cols.limits", |len| len == 3 * shape[1])?;
        posterior.limits = memory::copy(limits.as_chunks().0)?;
    }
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
    if file.has("cells.variance") {
        posterior.cells =
            non_negative(file, "cells.variance", |len| len == shape[0].saturating_mul(shape[1]))?;
    }
    if file.has("nodes.share") {
        check("terms", width == 0 && posterior.cells.len() == shape[0].saturating_mul(shape[1]))?;
        posterior.mixture = Some(read_mixture(file, shape[1])?);
    }
    Ok(Some(posterior))
}

fn write_mixture<T: Field>(file: &mut Writer<'_>, mixture: &Mixture<T>) -> io::Result<()> {
    let Mixture { nodes, shares, counts, inflations, rival } = mixture;
    write_gaussians(file, "nodes", nodes, shares)?;
    file.values("cols.count", counts)?;
    file.values("cols.inflation", inflations)?;
    rival.as_ref().map_or(Ok(()), |(own, shares)| {
        write_gaussians(file, "rival", std::slice::from_ref(own), shares)
    })
}

fn write_gaussians<T: Field>(
    file: &mut Writer<'_>,
    name: &str,
    all: &[Gaussian<T>],
    shares: &[f64],
) -> io::Result<()> {
    let cols = all[0].mean.len();
    file.values(&format!("{name}.share"), shares)?;
    file.runs(&format!("{name}.mean"), all.len() * cols, all.iter().map(|own| &own.mean[..]))?;
    let covariances = all.iter().map(|own| &own.covariance[..]);
    file.runs(&format!("{name}.covariance"), all.len() * packed::len(cols), covariances)
}

fn read_mixture<T: Field>(file: &mut Reader<'_>, cols: usize) -> Result<Mixture<T>> {
    let shares = non_negative(file, "nodes.share", |len| {
        (1..256).contains(&len) && (len + 1).is_power_of_two()
    })?;
    let nodes = read_gaussians(file, "nodes", shares.len(), cols)?;
    let of_cols = |file: &mut Reader<'_>, tag: &str| non_negative(file, tag, |len| len == cols);
    let rival = file.has("rival.share").then(|| {
        Ok((read_gaussians(file, "rival", 1, cols)?.remove(0), of_cols(file, "rival.share")?))
    });
    let (counts, inflations) = (of_cols(file, "cols.count")?, of_cols(file, "cols.inflation")?);
    Ok(Mixture { nodes, shares, counts, inflations, rival: rival.transpose()? })
}

fn read_gaussians<T: Field>(
    file: &mut Reader<'_>,
    name: &str,
    count: usize,
    cols: usize,
) -> Result<Vec<Gaussian<T>>> {
    let (means, tag) = (
        file.values::<T>(&format!("{name}.mean"), |len| len == count * cols)?,
        format!("{name}.covariance"),
    );
    let covariances =
        file.values::<T>(&tag, |len| len == packed::len(cols).saturating_mul(count))?;
    let gaussian =
        |(mean, covariance)| Gaussian::new(memory::copy(mean)?, memory::copy(covariance)?);
    let all = means
        .chunks(cols)
        .zip(covariances.chunks(packed::len(cols)))
        .map(gaussian)
        .collect::<Result<Vec<_>>>()?;
    let is_valid =
        |own: &Gaussian<T>| (0..cols).all(|j| own.uniqueness(j) > 0.0 && own.mean[j].finite());
    check(&tag, all.iter().all(is_valid)).map(|()| all)
}

fn non_negative(
    file: &mut Reader<'_>,
    tag: &str,
    fits: impl FnOnce(usize) -> bool,
) -> Result<Vec<f64>> {
    let values = file.values::<f64>(tag, fits)?;
    check(tag, values.iter().all(|&value| value >= 0.0)).map(|()| values)
}
