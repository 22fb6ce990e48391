//! How much of each row and column a least-squares fit has seen.
//!
//! With its entries spread at random, a line's Gram matrix G over the other side's orthonormal
//! factor is its share of the cells times I. A table's gaps are not so spread: two copies of one
//! reading go missing together, and G is singular. The coverage is then the c for which c·I gives
//! the gaps the variance that G does: (r − tr G)/(tr G⁻¹ − r).

use super::variational::samples::{SIDES, Samples};
use crate::error::Result;
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::packed;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::model::fit::bordered;
use crate::model::{Fit, Model};
use crate::scalar::Field;
use bytemuck::cast_slice_mut;

/// Less than this is none. An exact fit's factors are right to 1e-7, whose square G then has for zero.
const NONE: f64 = 1e-10;

/// For the working rows and columns, by their numbers of entries.
pub(crate) fn at_random<T: Field>(model: &Model<'_, T>, fit: &Fit<T>) -> Result<[Vec<f64>; 2]> {
    // The inverse of a Gram matrix of n random lines is about that of n − r, in the mean.
    let spent = (fit.line_unknowns() as f64 - 0.5) * model.unseen();
    let of_side = |side: usize| {
        let counts =
            model.census.iter().flat_map(|census| &[&census.rows, &census.cols][side].counts);
        memory::gather(
            counts.map(|count| (count - spent).max(0.0) / [model.cols, model.rows][side] as f64),
        )
    };
    Ok([of_side(0)?, of_side(1)?])
}

/// The same, or less by their Gram matrices. `rank` components of the fit are not zero, and come first.
pub(crate) fn of_table<T: Field>(
    model: &Model<'_, T>,
    fit: &Fit<T>,
    rank: usize,
) -> Result<[Vec<f64>; 2]> {
    let mut coverages = at_random(model, fit)?;
    for (side, other) in
        SIDES.into_iter().zip([&fit.x.right, &fit.x.left]).filter(|_| model.unseen() > 0.0)
    {
        let offsets = fit.offsets.is_some() && rank < [model.cols, model.rows][side as usize];
        let basis = if offsets {
            bordered(&other.resized(rank)?, |_| [T::ONE])?
        } else {
            other.resized(rank)?
        };
        model.cx.aside(|| lower_to_grams(model, basis, side, &mut coverages[side as usize]))?;
    }
    Ok(coverages)
}

fn lower_to_grams<T: Field>(
    model: &Model<'_, T>,
    mut basis: Tall<T>,
    side: Side,
    coverage: &mut [f64],
) -> Result<()> {
    let (cx, samples, width) = (model.cx, Samples::of(model)?, basis.width());
    if width == 0 {
        return Ok(());
    }
    orthonormalize(cx, &mut basis)?;
    let mut squares = Tall::zeros(basis.side, basis.height(), packed::len(width) * T::PARTS)?;
    squares.update_rows(cx, 2, |l, row| packed::add_outer(cast_slice_mut(row), 1.0, basis.row(l)));
    let seen = memory::collect((0..samples.len()).map(|k| f64::from(model.data.weight(k) > 0.0)))?;
    let mut grams = Tall::zeros(side, coverage.len(), squares.width())?;
    samples.gather(&seen, &squares, &mut grams)?;
    let mut scratch = memory::zeros::<T>(2 * width)?;
    let trace = |matrix: &[T]| (0..width).map(|a| matrix[packed::len(a) + a].re()).sum::<f64>();
    for (coverage, gram) in coverage.iter_mut().zip(grams.rows_mut()) {
        let gram: &mut [T] = cast_slice_mut(gram);
        let unseen = width as f64 - trace(gram);
        if unseen > NONE.sqrt() {
            packed::invert(packed::lane(gram), packed::lane(&mut scratch));
            let own = unseen / (trace(gram) - width as f64);
            *coverage = if own > NONE { own.min(*coverage) } else { 0.0 };
        }
    }
    Ok(())
}
