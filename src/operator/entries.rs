//! Sampled entries: A(X)_k = X[i_k, j_k], with the measurements ordered by row.

use crate::error::Result;
use crate::linalg::pattern::Pattern;
use crate::linalg::team::Team;
use crate::memory;
use crate::scalar::Field;
use std::ops::Range;

/// A chunk with its own sums for the columns has at least this many entries for each of them.
const ENTRIES_PER_COLUMN: usize = 24;

pub(crate) struct Entries {
    pub(crate) pattern: Pattern,
    pub(crate) col_counts: Vec<u32>,
    /// Some position is measured more than once, so G is not the identity.
    pub(super) repeats: bool,
}

impl Entries {
    /// The rows and columns in `positions` may be taken, unless it fails.
    pub(crate) fn new(
        team: &Team,
        rows: usize,
        cols: usize,
        positions: &mut [Vec<u32>; 2],
    ) -> Result<Self> {
        // Allocated first, so that nothing can fail once they are gone.
        let most_chunks = (positions[0].len() / (ENTRIES_PER_COLUMN * cols)).clamp(1, 64);
        let (mut tallies, mut col_counts) =
            (memory::zeros::<[u32; 2]>(most_chunks * cols)?, memory::zeros::<u32>(cols)?);
        let pattern = Pattern::new(team, rows, cols, positions)?;
        let chunks = summing_chunks(&pattern);
        let mut repeats = vec![false; chunks.len()];
        team.for_each(
            8 * pattern.cols().len(),
            chunks.zip(tallies.chunks_mut(cols)).zip(&mut repeats),
            |((rows, tallies), repeats)| {
                let mut repeated = false;
                for i in rows {
                    for &j in &pattern.cols()[pattern.row(i)] {
                        let [count, last_row] = &mut tallies[j as usize];
                        repeated |= std::mem::replace(last_row, i as u32 + 1) == i as u32 + 1;
                        *count += 1;
                    }
                }
                *repeats = repeated;
            },
        );
        for tallies in tallies.chunks(cols).take(repeats.len()) {
            col_counts.iter_mut().zip(tallies).for_each(|(total, [count, _])| *total += count);
        }
        Ok(Self { pattern, col_counts, repeats: repeats.contains(&true) })
    }

    /// Each entry's row and column.
    pub(crate) fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let pattern = &self.pattern;
        (0..pattern.row_count())
            .flat_map(|i| pattern.cols()[pattern.row(i)].iter().map(move |&j| (i, j as usize)))
    }

    /// out = G·w: each entry gets the sum over its position. `sums` has one slot for each column.
    pub(super) fn sum_repeats<T: Field>(&self, sums: &mut [T], w: &mut [T]) {
        if !self.repeats {
            return;
        }
        for i in 0..self.pattern.row_count() {
            let (cols, w) =
                (&self.pattern.cols()[self.pattern.row(i)], &mut w[self.pattern.row(i)]);
            cols.iter().for_each(|&j| sums[j as usize] = T::ZERO);
            cols.iter().zip(&*w).for_each(|(&j, &w)| sums[j as usize] += w);
            cols.iter().zip(w).for_each(|(&j, w)| *w = sums[j as usize]);
        }
    }
}

/// Chunks that each keep their own sums for the columns. Adding those up costs as much as a few
/// entries a column, so past sixteen chunks each must be longer.
pub(super) fn summing_chunks(pattern: &Pattern) -> impl ExactSizeIterator<Item = Range<usize>> {
    let least = ENTRIES_PER_COLUMN * pattern.col_count();
    pattern.chunks((pattern.cols().len() / 16).clamp(least, 2 * least))
}
