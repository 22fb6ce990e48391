//! What the residual shows about the data: measurements that stand out, and columns in other units.

use crate::error::Result;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::method::variational::samples::{SIDES, Samples};
use crate::model::census::position;
use crate::model::{Fit, Model};
use crate::scalar::Field;

/// As many measurements as a warning names.
const NAMED: usize = 3;
/// Those after the worst are named if their error is at least this share of its.
const COMPARABLE: f64 = 0.3;
/// A component with this share of its energy in one cell is there for that cell alone.
const CAPTURED: f64 = 0.9;
/// A column's size is known well enough from this many entries.
const KNOWN: f64 = 8.0;

/// A measurement in the caller's terms, counted from 1.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Cell([usize; 2]),
    Number(usize),
}

/// Where measurement k of this process is.
pub(super) fn place<T: Field>(model: &Model<'_, T>, k: usize) -> Place {
    match model.op.entries().map(|entries| position(&entries.pattern, k)) {
        Some((i, j)) => Place::Cell(model.frame.oriented([model.cx.first_row + i + 1, j + 1])),
        None => Place::Number(k + 1),
    }
}

/// The places of the few largest `sizes`, the same on all processes.
pub(super) fn largest<T: Field>(model: &Model<'_, T>, mut sizes: Vec<f64>) -> Result<Vec<Place>> {
    let (cx, mut places, mut least) = (model.cx, Vec::new(), 0.0);
    while places.len() < NAMED {
        let own = (0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        let all = cx.gather(own.map_or(0.0, |k| sizes[k]))?;
        let most = all.iter().copied().fold(0.0, f64::max);
        if most <= least {
            break;
        }
        least = f64::max(least, COMPARABLE * most);
        let owner = all.iter().position(|&size| size == most);
        let own = own.filter(|_| owner == Some(cx.group.map_or(0, |group| group.index)));
        own.iter().for_each(|&k| sizes[k] = 0.0);
        places.push(match own.map(|k| place(model, k)) {
            Some(Place::Number(number)) => Place::Number(number),
            Some(Place::Cell(cell)) => {
                Place::Cell(cx.total(cell.map(|n| n as f64))?.map(|n| n as usize))
            }
            None => Place::Cell(cx.total([0.0; 2])?.map(|n| n as usize)),
        });
    }
    Ok(places)
}

/// The measurements that the fit misses by most.
pub(super) fn worst<T: Field>(model: &Model<'_, T>, fit: &Fit<T>) -> Result<Vec<Place>> {
    let errors = model.errors(fit)?;
    let size = |k: usize| (model.data.weight(k) * errors[k].abs2()).sqrt();
    largest(model, memory::collect((0..errors.len()).map(size))?)
}

/// Measured cells that have a component to themselves. Least squares meets a gross outlier so, and
/// leaves no residual there.
pub(super) fn captured<T: Field>(model: &Model<'_, T>, fit: &Fit<T>) -> Result<Vec<Place>> {
    let Some(entries) = model.op.entries() else { return Ok(Vec::new()) };
    // For each component, the line of this process that holds nearly all of it.
    let peaks = |factor: &Tall<T>| -> Result<Vec<Option<usize>>> {
        let norms2 = factor.column_norms2(model.cx)?;
        let peak = |a: usize| factor.rows().position(|row| row[a].abs2() > CAPTURED * norms2[a]);
        Ok((0..factor.width()).map(peak).collect())
    };
    let cols = peaks(&fit.x.right)?;
    if cols.iter().all(Option::is_none) {
        return Ok(Vec::new());
    }
    let (pattern, mut sizes) = (&entries.pattern, memory::zeros(model.data.b.len())?);
    for (i, j) in peaks(&fit.x.left)?.into_iter().zip(cols).filter_map(|(i, j)| i.zip(j)) {
        for k in pattern.row(i).filter(|&k| pattern.cols()[k] as usize == j) {
            sizes[k] = (model.data.weight(k) * model.data.b[k].abs2()).sqrt();
        }
    }
    largest(model, sizes)
}

/// The caller's columns in which `value` of the entries is largest and smallest, counted from 1, and the ratio of
/// their root mean squares.
pub(super) fn extreme_columns<T: Field>(
    model: &Model<'_, T>,
    value: impl Fn(usize) -> T,
) -> Result<Option<([usize; 2], f64)>> {
    let (Some(entries), Some(census)) = (model.op.entries(), &model.census) else {
        return Ok(None);
    };
    // A group is never flipped, so the caller's columns are whole on each process, or summed here.
    let [_, lines] = model.frame.oriented([&census.rows, &census.cols]);
    let mut squares = memory::zeros::<f64>(lines.counts.len())?;
    for (k, (i, j)) in entries.positions().enumerate() {
        squares[model.frame.oriented([i, j])[1]] += model.data.weight(k) * value(k).abs2();
    }
    model.cx.sum(&mut squares)?;
    let size = |j: usize| squares[j] / lines.counts[j];
    let known = (0..squares.len()).filter(|&j| lines.counts[j] >= KNOWN && squares[j] > 0.0);
    let order = |a: &usize, b: &usize| size(*a).total_cmp(&size(*b));
    let extremes = known.clone().max_by(order).zip(known.min_by(order));
    Ok(extremes.map(|(most, least)| ([most + 1, least + 1], (size(most) / size(least)).sqrt())))
}

/// The ratio of the largest root mean square residual of a column to the smallest.
pub(super) fn unevenness<T: Field>(model: &Model<'_, T>, fit: &Fit<T>) -> Result<f64> {
    let errors = model.errors(fit)?;
    Ok(extreme_columns(model, |k| errors[k])?.map_or(1.0, |(_, ratio)| ratio))
}

/// In a table of positive values, the largest share of its column's mean in each of the caller's rows.
pub(super) fn row_sizes<T: Field>(model: &Model<'_, T>) -> Result<Option<Vec<f64>>> {
    let is_positive = model.data.used().all(|(k, _)| model.data.b[k].re() > 0.0);
    if T::COMPLEX || !model.is_table()? || model.cx.any(!is_positive)? {
        return Ok(None);
    }
    let (samples, data, [rows, cols]) =
        (Samples::of(model)?, &model.data, model.frame.oriented(SIDES));
    let totals = samples.line_sums(cols, |k, _| data.weight(k) * data.b[k].re())?;
    let (weights, mut sizes) = (
        samples.line_sums(cols, |k, _| data.weight(k))?,
        memory::zeros::<f64>(samples.lines(rows))?,
    );
    samples.for_each(|k, at| {
        let (size, j) = (&mut sizes[at[rows as usize]], at[cols as usize]);
        *size = size.max(data.b[k].re() * weights[j] / totals[j]);
    });
    Ok(Some(sizes))
}
