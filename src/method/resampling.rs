//! Refits a row or column that has lost most of its entries, from random elemental subsets: each has
//! as many entries as the line has unknowns, and is met exactly. One without outliers gives the line.
//!
//! Reweighting cannot do this. Where outliers sit together, as the frames in which one pixel is
//! covered do, even a convex loss has its minimum in the wrong place.

use crate::error::Result;
use crate::likelihood::misfit::Misfit;
use crate::linalg::dense::Dense;
use crate::linalg::tall::Side;
use crate::memory;
use crate::model::Fit;
use crate::scalar::Field;
use rand::{Rng, RngExt};

/// With 40% outliers and five unknowns, all of these subsets hold an outlier once in 3,000 lines.
const SUBSETS: usize = 100;

/// Says whether any line now meets most of its entries to within the threshold. In a group only the
/// rows are tried, since no process has a whole column.
pub(crate) fn rescue<T: Field>(misfit: &Misfit<'_, T>, fit: &mut Fit<T>) -> Result<bool> {
    let model = &misfit.base;
    let mut rescued = false;
    if !model.constraint.is_hermitian() {
        rescued = rescue_side(misfit, fit, Side::Left)?;
        rescued |= model.cx.group.is_none() && rescue_side(misfit, fit, Side::Right)?;
    }
    model.cx.any(rescued)
}

fn rescue_side<T: Field>(misfit: &Misfit<'_, T>, fit: &mut Fit<T>, side: Side) -> Result<bool> {
    let (model, rank, width) = (&misfit.base, fit.rank(), fit.line_unknowns());
    let Some((entries, threshold)) = model.op.entries().zip(misfit.loss.threshold()) else {
        return Ok(false);
    };
    // A column of X is a row of Xᴴ.
    let turn = |value: T| if side == Side::Left { value } else { value.conjugated() };
    let (z, stream) = (misfit.predict(fit)?, model.cx.stream());
    let miss = |k: usize| turn(misfit.b[k] - z[k]);
    let cells = || {
        let used = entries.positions().enumerate().filter(|&(k, _)| model.data.weight(k) > 0.0);
        used.map(|(k, (i, j))| if side == Side::Left { (i, j, k) } else { (j, i, k) })
    };
    let (own, other) = match side {
        Side::Left => (&mut fit.x.left, &fit.x.right),
        Side::Right => (&mut fit.x.right, &fit.x.left),
    };
    let mut lead = memory::zeros::<i64>(own.height())?;
    cells().for_each(|(line, _, k)| {
        lead[line] += if miss(k).abs2() < (threshold * misfit.width(k)).powi(2) { 1 } else { -1 }
    });
    let mut listed = memory::gather(cells().filter(|&(line, ..)| lead[line] < 0))?;
    listed.sort_unstable();

    let mut rescued = false;
    for cells in listed.chunk_by(|a, b| a.0 == b.0).filter(|cells| cells.len() > 2 * width) {
        let design =
            |t: usize, a: usize| other.row(cells[t].1).get(a).map_or(T::ONE, |x| x.conjugated());
        let (line, misses) = (cells[0].0, memory::collect(cells.iter().map(|cell| miss(cell.2)))?);
        let draws = &mut stream.at(own.first_row(model.cx) + line);
        let Some(step) = consensus(&design, &misses, (width, threshold), draws)? else { continue };
        own.row_mut(line).iter_mut().zip(&step).for_each(|(value, &step)| *value += step);
        if let Some(offsets) = &mut fit.offsets {
            [&mut offsets.rows, &mut offsets.cols][side as usize][line] += turn(step[rank]);
        }
        rescued = true;
    }
    Ok(rescued)
}

/// A step for which design·step meets most of `misses`, beyond those that it was solved from.
fn consensus<T: Field>(
    design: &dyn Fn(usize, usize) -> T,
    misses: &[T],
    (width, threshold): (usize, f64),
    draws: &mut impl Rng,
) -> Result<Option<Vec<T>>> {
    for _ in 0..SUBSETS {
        let subset: Vec<usize> = (0..width).map(|_| draws.random_range(0..misses.len())).collect();
        let against = |a: usize, value: &dyn Fn(usize) -> T| {
            subset.iter().fold(T::ZERO, |sum, &t| sum + design(t, a).conjugated() * value(t))
        };
        let mut gram = Dense::from_fn(width, width, |a, c| against(a, &|t| design(t, c)))?;
        let mut step: Vec<T> = (0..width).map(|a| against(a, &|t| misses[t])).collect();
        if !gram.cholesky()? {
            continue;
        }
        gram.cholesky_solve(&mut step)?;
        let left = |t: usize| (0..width).fold(misses[t], |left, a| left - design(t, a) * step[a]);
        let met = (0..misses.len()).filter(|&t| left(t).abs2() < threshold.powi(2)).count();
        if 2 * met >= misses.len() + width {
            return Ok(Some(step));
        }
    }
    Ok(None)
}
