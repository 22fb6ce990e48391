//! The components of a fit: whether the measurements see them, and how to add new ones.

use crate::error::Result;
use crate::linalg::factors::{BALANCED, Factors};
use crate::linalg::vector::{dot, scale};
use crate::method::gauss_newton::EXTINCT;
use crate::method::projection::{Projector, Svd};
use crate::method::scaling::Scaling;
use crate::method::start::{PASSES, Spectral, passes_needed};
use crate::model::{Fit, Model};
use crate::scalar::Field;

/// A unit vector is peaked if it is spread over fewer than a tenth of its lines, where a random
/// one covers a third; but never over 100 or more, and always over 2.5 or fewer.
const SPREAD_SHARE: f64 = 0.1;
const SPREAD: [f64; 2] = [2.5, 100.0];
/// A ridge has extinguished a component whose curvature is below this share of it.
const SUPPRESSED: f64 = 1e-3;
/// A new component starts at this share of its length without a ridge, or more.
const SHORTEST: f64 = 0.05;

/// The components for which a few rows or columns hold much of the length.
pub(crate) fn peaked<T: Field>(model: &Model<'_, T>, x: &Factors<T>) -> Result<Vec<usize>> {
    let mut peaked = vec![false; x.width()];
    for (factor, lines) in [(&x.left, model.rows), (&x.right, model.cols)] {
        // 1/Σ|u_i|⁴ is the number of lines that u is spread over.
        let (mut powers, norms2) = (vec![0.0; x.width()], factor.column_norms2(model.cx)?);
        for row in factor.rows() {
            let terms = row.iter().zip(&norms2).map(|(x, norm2)| (x.abs2() / norm2).powi(2));
            powers.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        factor.sum_over_rows(model.cx, &mut powers)?;
        let least = (SPREAD_SHARE * lines as f64).clamp(SPREAD[0], SPREAD[1]);
        peaked.iter_mut().zip(powers).for_each(|(peaked, power)| *peaked |= power * least > 1.0);
    }
    Ok((0..x.width()).filter(|&a| peaked[a]).collect())
}

/// ‖A(component)‖² over what a typical one of its size would give.
pub(crate) fn visibility<T: Field>(
    model: &Model<'_, T>,
    x: &Factors<T>,
    component: usize,
) -> Result<f64> {
    let one = x.select(&[component])?;
    let typical = (model.gain * one.norm2(model.cx)?).max(f64::MIN_POSITIVE);
    Ok(model.seen(&one, &mut model.vector()?)? / typical)
}

/// The fit at another rank. Components that `ridge` has extinguished are replaced as well, since
/// no gradient would bring them back.
pub(crate) fn resized<T: Field>(
    model: &Model<'_, T>,
    mut fit: Fit<T>,
    rank: usize,
    ridge: f64,
) -> Result<Fit<T>> {
    let s = fit.x.decompose(model.cx, BALANCED)?;
    let lives = |&&value: &&f64| value > EXTINCT * s[0] && model.gain * value > SUPPRESSED * ridge;
    let alive = s.iter().filter(lives).count().min(rank);
    fit.x = fit.x.resized(alive)?;
    if alive < rank {
        fit.x = fit.x.joined(&from_residual(model, &fit, rank - alive, ridge)?)?;
    }
    Ok(fit)
}

/// The leading components of the residual, at the length that lowers the objective most.
fn from_residual<T: Field>(
    model: &Model<'_, T>,
    fit: &Fit<T>,
    count: usize,
    ridge: f64,
) -> Result<Factors<T>> {
    let (mut residual, mut image) = (model.vector()?, model.vector()?);
    model.residual(fit, &mut residual, None)?;
    // The components still to come act as noise, like one more of them.
    let least = passes_needed(model, fit.rank() + count + 1);
    let mut projector =
        Projector::new(model, count, Svd::Subspace, Scaling::for_model(model, count)?)?;
    projector.constraint = model.constraint.without_trace();
    let passes = [least, least + PASSES[1] / 2];
    let spectral = Spectral { step: -model.gain.recip(), passes, trim: true, coarse: false };
    let mut new = Fit::plain(spectral.of(model, &mut projector, &residual, None)?.x);
    if let Some(scaling) = &mut projector.scaling {
        new.x = scaling.unscale(model, &new.x).duplicate()?;
    }
    model.predict(&new, &mut image)?;
    let [descent] = model.cx.total([-dot(&image, &residual)])?;
    let nuclear: f64 = new.x.decompose(model.cx, BALANCED)?.iter().sum();
    let length =
        (descent - ridge * nuclear).max(SHORTEST * descent) / model.weighted_norm2(&image)?;
    let root = if length > 0.0 && length.is_finite() { length.sqrt() } else { 0.0 };
    scale(new.x.left.values_mut(), root);
    scale(new.x.right.values_mut(), root);
    Ok(new.x)
}
