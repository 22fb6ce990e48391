//! The caller's start, in the working frame.

use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::orthonormal::orthonormalize;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use crate::solution::Solution;

/// The caller's X⁰ in the working frame. In a group, a process that has none contributes zeros.
pub(super) fn enter<T: Field>(
    model: &Model<'_, T>,
    start: Option<&Solution>,
) -> Result<Option<Fit<T>>> {
    let cx = model.cx;
    if !cx.any(start.is_some())? {
        return Ok(None);
    }
    // The offsets are quickly fitted again if they are wanted, and are part of X⁰ if not.
    let mut x = start.map_or_else(
        || model.zeros(1),
        |start| start.product_form(model.offsets.is_none(), model.frame.unit.recip()),
    )?;
    model.frame.enter_factors(&mut x)?;
    if cx.group.is_some() || x.width() > model.max_rank() {
        x = compressed(model, &x)?;
    }
    model.fit_of(x).map(Some)
}

/// The same matrix with one right factor for all processes, and no more columns than its shape
/// allows, by subspace iteration.
fn compressed<T: Field>(model: &Model<'_, T>, x: &Factors<T>) -> Result<Factors<T>> {
    let (cx, alone) = (model.cx, Context::new(1, 0));
    let mut common = model.zeros((cx.max(x.width() as f64)? as usize).min(model.max_rank()))?;
    common.left.fill_normal(cx);
    for _ in 0..3 {
        orthonormalize(cx, &mut common.left)?;
        common.right.add_product(&alone, 0.0, &x.right, &x.left.gram(&alone, &common.left)?)?;
        cx.sum(common.right.values_mut())?;
        orthonormalize(cx, &mut common.right)?;
        common.left.add_product(&alone, 0.0, &x.left, &x.right.gram(&alone, &common.right)?)?;
    }
    Ok(common)
}
