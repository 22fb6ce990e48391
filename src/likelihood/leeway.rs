//! Wider thresholds for the rows and columns that lag behind the others.
//!
//! One threshold for all follows the median residual down. A line that converges more slowly would
//! then be all outliers, have no weight left, and never catch up.

use crate::error::Result;
use crate::memory;
use crate::model::Model;
use crate::scalar::Field;

/// Normal noise is within this many deviations 95 times in 100.
const NEAR: f64 = 2.0;
/// A line has caught up once this share of its spare entries is near the fit. With 30% outliers,
/// one line of 90 entries in 2,000 is half outliers, so a half would never be reached there.
const CAUGHT_UP: f64 = 1.0 / 3.0;

/// The most that leeway may make of the deviation.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    /// A line that needs more gets this much.
    Cap(f64),
    /// A line that needs more gets none: it is given up.
    Cut(f64),
}

/// For each entry, a factor on the threshold: the least power of two at which its row and its column
/// have both caught up. None if all are 1.
pub(super) fn of_entries<T: Field>(
    model: &Model<'_, T>,
    rank: usize,
    (deviation, limit): (f64, Limit),
    size: impl Fn(usize) -> f64,
) -> Result<Option<Vec<f32>>> {
    let (Some(entries), Some(census)) = (model.op.entries(), &model.census) else {
        return Ok(None);
    };
    let (pattern, counts) = (&entries.pattern, [&census.rows.counts, &census.cols.counts]);
    let ones = |counts: &[f64]| memory::collect(counts.iter().map(|_| 1.0f32));
    let mut factors = [ones(counts[0])?, ones(counts[1])?];
    let (Limit::Cap(most) | Limit::Cut(most)) = limit;
    let mut widest = deviation;
    loop {
        let mut far = [memory::zeros::<f64>(counts[0].len())?, memory::zeros(counts[1].len())?];
        let ([of_rows, of_cols], unit) = (&mut far, (NEAR * deviation).recip());
        for (i, of_row) in of_rows.iter_mut().enumerate() {
            for k in pattern.row(i) {
                let size = size(k) * unit;
                if size > 1.0 && model.data.weight(k) > 0.0 {
                    let j = pattern.cols()[k] as usize;
                    *of_row += f64::from(size > f64::from(factors[0][i]));
                    of_cols[j] += f64::from(size > f64::from(factors[1][j]));
                }
            }
        }
        model.cx.sum(of_cols)?;
        widest *= 2.0;
        let mut lagging = false;
        for ((factors, far), counts) in factors.iter_mut().zip(&far).zip(counts) {
            for ((factor, far), count) in factors.iter_mut().zip(far).zip(counts) {
                if *far > (1.0 - CAUGHT_UP) * (count - rank as f64).max(1.0) {
                    lagging = true;
                    *factor = match limit {
                        _ if widest <= most => 2.0 * *factor,
                        Limit::Cap(_) => *factor,
                        Limit::Cut(_) => 1.0,
                    };
                }
            }
        }
        if !model.cx.any(lagging)? || widest > most {
            break;
        }
    }
    if !model.cx.any(factors.iter().flatten().any(|&factor| factor > 1.0))? {
        return Ok(None);
    }
    let mut each = memory::with_capacity(model.data.b.len())?;
    each.extend(entries.positions().map(|(i, j)| factors[0][i].max(factors[1][j])));
    Ok(Some(each))
}
