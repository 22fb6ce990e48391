//! Series side by side, with time down the rows.

use crate::error::Result;
use crate::memory;
use std::ops::Range;

/// Models are learnt from this many rows at most, which hold a week of minutes.
const MOST_ROWS: usize = 10_080;

/// Column after column. A gap has a weight of 0, and a typical value one of 1.
pub(crate) struct Table {
    pub(crate) rows: usize,
    pub(crate) values: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

/// A guess at a new observation, and its standard error.
pub(crate) type Estimate = [f64; 2];

/// Asked between the stages of a fit. True ends the search with the best model so far.
pub(crate) type Halt<'a> = &'a mut dyn FnMut() -> Result<bool>;

impl Table {
    pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Self> {
        let cells = rows.saturating_mul(cols);
        Ok(Self { rows, values: memory::zeros(cells)?, weights: memory::zeros(cells)? })
    }

    /// The values and the weights of each series.
    pub(crate) fn columns(&self) -> impl ExactSizeIterator<Item = [&[f64]; 2]> {
        let pairs = self.values.chunks_exact(self.rows).zip(self.weights.chunks_exact(self.rows));
        pairs.map(Into::into)
    }
}

pub(super) fn count_seen(weights: &[f64]) -> f64 {
    weights.iter().filter(|&&weight| weight > 0.0).count() as f64
}

/// For each row, how far the nearest seen one is.
pub(super) fn distances(weights: &[f64]) -> Result<Vec<usize>> {
    let rows = weights.len();
    let mut distances = memory::collect(weights.iter().map(|&w| if w > 0.0 { 0 } else { rows }))?;
    (1..rows).for_each(|t| distances[t] = distances[t].min(distances[t - 1] + 1));
    (1..rows).rev().for_each(|t| distances[t - 1] = distances[t - 1].min(distances[t] + 1));
    Ok(distances)
}

/// The rows between the runs of gaps, in any series, that are longer than `longest`.
pub(super) fn spans(weights: &[&[f64]], longest: usize) -> Result<Vec<Range<usize>>> {
    let mut in_runs = memory::zeros::<u8>(weights.first().map_or(0, |weights| weights.len()))?;
    for own in weights {
        let mut start = 0;
        for run in own.chunk_by(|a, b| *a == 0.0 && *b == 0.0) {
            in_runs[start..][..run.len()]
                .iter_mut()
                .for_each(|x| *x |= u8::from(run.len() > longest));
            start += run.len();
        }
    }
    let (mut spans, mut start) = (memory::with_capacity(in_runs.len() / longest + 1)?, 0);
    for run in in_runs.chunk_by(|a, b| a == b) {
        spans.extend((run[0] == 0).then_some(start..start + run.len()));
        start += run.len();
    }
    Ok(spans)
}

/// The rows to learn from: of some overlapping stretches, that in which all series are best seen.
pub(super) fn stretch(weights: &[&[f64]]) -> Range<usize> {
    let rows = weights.first().map_or(0, |weights| weights.len());
    let len = rows.min(MOST_ROWS);
    let starts = (0..rows - len).step_by(MOST_ROWS / 4).chain([rows - len]);
    let seen =
        |start: usize| weights.iter().map(move |own| count_seen(&own[start..][..len]).ln_1p());
    let scored = starts.map(|start| (seen(start).sum::<f64>(), start));
    let start = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, start)| start);
    start..start + len
}
