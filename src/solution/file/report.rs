//! The sections that hold a solution's results. Each is tagged with its key.

use super::signal;
use crate::error::Result;
use crate::io::sections::{Reader, Writer, check};
use crate::keys::text;
use crate::likelihood::family::Family;
use crate::memory;
use crate::solution::report::{AXES, PHASES, Report, STOPS, Structure};
use std::ffi::CString;
use std::io;

pub(super) fn write(file: &mut Writer<'_>, report: &Report) -> io::Result<()> {
    // No `..`, so that a new field cannot be forgotten here.
    let &Report {
        iterations,
        converged,
        certified,
        empty,
        components,
        objective,
        relative_change,
        multiplier_norm,
        mu,
        ridge,
        offset_ridge,
        mean_weight,
        seconds: _,
        stop: _,
        phase: _,
        tuning: _,
        ref warnings,
        ref curve,
        scores,
        structure,
        loss,
        loss_scale,
        ref outliers,
        violation,
        ref signal,
    } = report;
    let counts = [
        ("iterations", iterations),
        ("converged", converged.into()),
        ("certified", certified.into()),
        ("empty_rows", empty[0]),
        ("empty_cols", empty[1]),
        ("components", components),
        ("standardize", structure.standardized.into()),
    ];
    let reals = [
        ("objective", objective),
        ("relative_change", relative_change),
        ("multiplier_norm", multiplier_norm),
        ("mu", mu),
        ("ridge", ridge),
        ("offset_ridge", offset_ridge),
        ("mean_weight", mean_weight.unwrap_or(1.0)),
        ("holdout_rmse", scores[0]),
        ("baseline_rmse", scores[1]),
    ];
    let texts = [
        ("stop_reason", report.stop_name()),
        ("phase", report.phase_name()),
        ("smooth", structure.smooth_name()),
        ("noise", structure.noise_name()),
        ("warnings", warnings),
    ];
    counts.into_iter().try_for_each(|(tag, count)| file.counts(tag, &[count]))?;
    reals.into_iter().try_for_each(|(tag, value)| file.values(tag, &[value]))?;
    texts.into_iter().try_for_each(|(tag, own)| file.text(tag, own.to_bytes()))?;
    if loss != Family::SQUARES || !outliers.is_empty() {
        file.text("loss", loss.name().to_bytes())?;
        file.values("loss_scale", &[loss_scale])?;
        file.values("outliers", outliers.as_flattened())?;
    }
    if violation > 0.0 {
        file.values("violation", &[violation])?;
    }
    signal::write(file, signal)?;
    file.values("validation", curve.as_flattened())
}

pub(super) fn read(file: &mut Reader<'_>) -> Result<Report> {
    let phases = PHASES.map(|phase| (Some(phase), false));
    let phases = phases.into_iter().chain([(Some(PHASES[0]), true), (None, false)]);
    let (phase, tuning) = file.choice("phase", phases, |(phase, tuning)| {
        text(Report { phase, tuning, ..Report::default() }.phase_name())
    })?;
    let stop = file.choice("stop_reason", STOPS, |stop| {
        text(Report { phase, stop, ..Report::default() }.stop_name())
    })?;
    let smooth = file.choice("smooth", 0..AXES.len(), |bits| text(AXES[bits]))?;
    let noises = [[false; 2], [true, false], [false, true]];
    let own_noise = file.choice("noise", noises, |own_noise| {
        text(Structure { own_noise, ..Structure::default() }.noise_name())
    })?;
    let structure = Structure {
        standardized: count(file, "standardize")? > 0,
        smooth: [smooth & 1 > 0, smooth & 2 > 0],
        own_noise,
    };
    let curve = file.values::<f64>("validation", |len| len.is_multiple_of(4))?;
    let mut of_loss = Report::default();
    if file.has("loss") {
        of_loss.loss = file.choice("loss", Family::all(), |family| text(family.name()))?;
        of_loss.loss_scale = real(file, "loss_scale")?;
        check("loss_scale", of_loss.loss_scale > 0.0 || !of_loss.loss.resists_outliers())?;
        let outliers = file.values::<f64>("outliers", |len| len.is_multiple_of(3))?;
        let is_number = |k: f64| (0.0..9e15).contains(&k) && k.fract() == 0.0;
        check("outliers", outliers.iter().step_by(3).all(|&k| is_number(k)))?;
        of_loss.outliers = memory::copy(outliers.as_chunks().0)?.into();
    }
    // The caller's own loss may be negative.
    let [objective] = file.fixed::<f64, 1>("objective")?;
    check("objective", objective >= 0.0 || of_loss.loss == Family::CALLBACK)?;
    Ok(Report {
        iterations: count(file, "iterations")?,
        converged: count(file, "converged")? > 0,
        certified: count(file, "certified")? > 0,
        empty: [count(file, "empty_rows")?, count(file, "empty_cols")?],
        components: count(file, "components")?,
        objective,
        relative_change: real(file, "relative_change")?,
        multiplier_norm: real(file, "multiplier_norm")?,
        mu: real(file, "mu")?,
        ridge: real(file, "ridge")?,
        offset_ridge: real(file, "offset_ridge")?,
        mean_weight: Some(real(file, "mean_weight")?),
        seconds: 0.0,
        stop,
        phase,
        tuning,
        warnings: warnings(file)?,
        curve: memory::copy(curve.as_chunks().0)?,
        scores: [real(file, "holdout_rmse")?, real(file, "baseline_rmse")?],
        structure,
        violation: if file.has("violation") { real(file, "violation")? } else { 0.0 },
        signal: signal::read(file)?,
        ..of_loss
    })
}

fn count(file: &mut Reader<'_>, tag: &str) -> Result<usize> {
    file.fixed_counts(tag).map(|[count]| count)
}

/// No result is negative.
fn real(file: &mut Reader<'_>, tag: &str) -> Result<f64> {
    let [value] = file.fixed::<f64, 1>(tag)?;
    check(tag, value >= 0.0).map(|()| value)
}

fn warnings(file: &mut Reader<'_>) -> Result<CString> {
    /// Far more than a solve writes. A `CString` cannot be made fallibly.
    const LONGEST: usize = 1 << 16;
    let bytes = file.text("warnings")?;
    let valid = bytes.len() <= LONGEST && str::from_utf8(bytes).is_ok() && !bytes.contains(&0);
    check("warnings", valid).map(|()| CString::new(bytes).unwrap_or_default())
}
