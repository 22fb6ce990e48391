//! A table in standard units, and how its rows are shared among threads.

use crate::error::Result;
use crate::linalg::context::Context;
use crate::memory;
use crate::scalar::Field;

/// Row after row. A weight is from 0, for a gap, to 1, for a cell with no more noise than the model's.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a, T> {
    pub(crate) cols: usize,
    pub(crate) values: &'a [T],
    pub(crate) weights: &'a [f64],
}

/// A weight of this share of the best counts as 1. A lighter cell is one more unknown in its row,
/// and the biweight would make one of every cell.
pub(crate) const SURE: f64 = 0.9;

impl<'a, T> Table<'a, T> {
    pub(crate) fn rows(&self) -> usize {
        self.values.len() / self.cols
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> (&'a [T], &'a [f64]) {
        (&self.values[i * self.cols..][..self.cols], &self.weights[i * self.cols..][..self.cols])
    }

    /// Runs `task` on each row's number and its `each` outputs, with one `state` for each run of
    /// rows. The runs depend on the problem alone, and their states are returned in order.
    pub(super) fn over_rows<O: Send, S: Send>(
        &self,
        cx: &Context<'_>,
        (outputs, each): (&mut [O], usize),
        state: impl Fn() -> Result<S>,
        task: impl Fn(&mut S, usize, &mut [O]) + Sync,
    ) -> Result<Vec<S>> {
        /// The multiply-adds that are worth a run of their own, and the most runs.
        const RUNS: (usize, usize) = (200_000, 16);
        let work = outputs.len() / each * self.cols * self.cols;
        let run = (outputs.len() / each).div_ceil((work / RUNS.0).clamp(1, RUNS.1)).max(1);
        let runs = outputs.chunks_mut(run * each);
        let mut states = memory::with_capacity(runs.len())?;
        for _ in 0..runs.len() {
            states.push(state()?);
        }
        cx.team.for_each(
            4 * work,
            runs.zip(&mut states).enumerate(),
            |(number, (outputs, state))| {
                for (i, outputs) in (number * run..).zip(outputs.chunks_mut(each)) {
                    task(state, i, outputs);
                }
            },
        );
        Ok(states)
    }
}

/// A departure over its column's scale.
pub(crate) fn in_units<T: Field>(departure: T, scale: f64) -> T {
    /// A value is drawn in to this many deviations, whose square times a precision is still finite.
    const FARTHEST: f64 = 1e100;
    let [re, im] = [departure.re(), departure.im()].map(|x| (x / scale).clamp(-FARTHEST, FARTHEST));
    T::from_parts(re, im)
}
