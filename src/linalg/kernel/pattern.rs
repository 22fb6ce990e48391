//! Sampled positions in compressed rows, cut into chunks for threads and blocks for kernels.

use super::sort::Order;
use super::vectorized;
use crate::error::Result;
use crate::linalg::team::Team;
use crate::memory;
use bytemuck::Pod;
use std::ops::Range;

/// Entries in a block: so few that the factor's rows for them stay in the first-level cache from one
/// product to the next.
pub(crate) const BLOCK: usize = 128;
/// The factor's rows for this many stay in the second-level cache from one panel to the next.
const LONG_BLOCK: usize = 2048;
/// Half a second-level cache.
const CACHED_BYTES: usize = 1 << 19;
/// The most chunks, and so the most threads, that one pass uses.
const CHUNKS: usize = 64;

/// The kernels rely on this: `starts` ascends from 0 to `cols.len()`, and each column is below
/// `col_count`.
pub(crate) struct Pattern {
    starts: Vec<u32>,
    cols: Vec<u32>,
    col_count: usize,
    /// None if the caller's order is the same.
    order: Option<Order>,
}

impl Pattern {
    /// Positions in any order. Within a row they keep it. Both vectors may be taken, unless it fails.
    pub(crate) fn new(
        team: &Team,
        rows: usize,
        col_count: usize,
        [row, col]: &mut [Vec<u32>; 2],
    ) -> Result<Self> {
        assert!(row.len() == col.len() && u32::try_from(row.len()).is_ok());
        let last = |_, run: &[u32]| {
            f64::from(vectorized(
                #[inline(always)]
                || run.iter().fold(0, |most, &j| j.max(most)),
            ))
        };
        assert!(team.map_runs(col, last).into_iter().all(|last| last < col_count as f64));
        if !row.is_sorted() {
            let (order, [starts, cols]) = Order::by_row(team, rows, row, col)?;
            return Ok(Self { starts, cols, col_count, order: Some(order) });
        }
        assert!(row.last().is_none_or(|&last| (last as usize) < rows));
        let starts = memory::collect(
            (0..rows + 1).map(|i| row.partition_point(|&r| (r as usize) < i) as u32),
        )?;
        Ok(Self { starts, cols: std::mem::take(col), col_count, order: None })
    }

    pub(crate) fn row_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn col_count(&self) -> usize {
        self.col_count
    }

    pub(crate) fn cols(&self) -> &[u32] {
        &self.cols
    }

    /// The entry that the caller's measurement k became.
    pub(crate) fn slot(&self, k: usize) -> usize {
        self.order.as_ref().map_or(k, |order| order.slot(k))
    }

    /// For each entry, `value` of its number in the caller's order.
    pub(crate) fn arranged<T: Pod + Send>(
        &self,
        team: &Team,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let Some(order) = &self.order else {
            return team.collect(self.cols.len(), value);
        };
        order.arrange(team, value)
    }

    /// The entries of these rows.
    pub(crate) fn entries(&self, rows: &Range<usize>) -> Range<usize> {
        self.starts[rows.start] as usize..self.starts[rows.end] as usize
    }

    pub(crate) fn row(&self, row: usize) -> Range<usize> {
        self.entries(&(row..row + 1))
    }

    /// The columns `distance` entries after number `first`: see [`ahead`].
    pub(crate) fn ahead(&self, first: usize, row_bytes: usize, distance: usize) -> &[u32] {
        ahead(&self.cols[first..], self.col_count * row_bytes, distance)
    }

    /// Whether a vector with a single for each entry is too long to stay in cache.
    pub(crate) fn is_long(&self) -> bool {
        size_of_val(&self.cols[..]) > CACHED_BYTES
    }

    pub(crate) fn row_of(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= entry) - 1
    }

    /// Ranges of rows with about equal numbers of entries, each at least `least` of them. Their
    /// number is a power of two, which suits most thread counts.
    pub(crate) fn chunks(
        &self,
        least: usize,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + Send {
        let count = 1 << (self.cols.len() / least.max(4096)).clamp(1, CHUNKS).ilog2();
        let edge = move |chunk: usize| {
            let entry = self.cols.len() as u64 * chunk as u64 / count as u64;
            if chunk == count {
                self.row_count()
            } else {
                self.starts.partition_point(|&start| u64::from(start) < entry)
            }
        };
        (0..count).map(move |chunk| edge(chunk)..edge(chunk + 1))
    }

    pub(crate) fn blocks(&self, rows: &Range<usize>) -> impl Iterator<Item = Block<'_>> {
        Blocks { pattern: self, entries: self.entries(rows), row: rows.start, len: BLOCK }
    }

    /// For a product that shares the factor's rows with no other, and so need not cut rows short.
    pub(crate) fn long_blocks(&self, rows: &Range<usize>) -> impl Iterator<Item = Block<'_>> {
        Blocks { pattern: self, entries: self.entries(rows), row: rows.start, len: LONG_BLOCK }
    }
}

/// The columns whose rows to prefetch from a factor of this size. There are none if it fits in cache.
#[inline(always)]
fn ahead(cols: &[u32], factor_bytes: usize, distance: usize) -> &[u32] {
    // By arithmetic, so that a kernel's loop tests only the length.
    let skipped = cols.len() * usize::from(factor_bytes <= CACHED_BYTES);
    &cols[distance.max(skipped).min(cols.len())..]
}

struct Blocks<'a> {
    pattern: &'a Pattern,
    /// Those still to come, and a row that is not past the first of them.
    entries: Range<usize>,
    row: usize,
    len: usize,
}

impl<'a> Iterator for Blocks<'a> {
    type Item = Block<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Block<'a>> {
        let (Pattern { starts, cols, col_count, .. }, start) = (self.pattern, self.entries.start);
        let end = self.entries.end.min(start + self.len);
        if start >= end {
            return None;
        }
        let mut row = self.row;
        while starts[row + 1] as usize <= start {
            row += 1;
        }
        let first_row = row;
        while (starts[row + 1] as usize) < end {
            row += 1;
        }
        (self.entries.start, self.row) = (end, row);
        let (ends, ahead) = (&starts[first_row + 1..row + 2], &cols[start..]);
        Some(Block {
            first_row,
            start,
            ends,
            ahead,
            cols: &cols[start..end],
            col_count: *col_count,
        })
    }
}

/// Consecutive entries, which may span rows.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    first_row: usize,
    start: usize,
    /// Where each of its rows ends in the pattern; none is before `start`.
    ends: &'a [u32],
    cols: &'a [u32],
    /// Its columns and all that follow.
    ahead: &'a [u32],
    col_count: usize,
}

impl Block<'_> {
    pub(crate) fn first_row(&self) -> usize {
        self.first_row
    }

    pub(crate) fn row_count(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn col_count(&self) -> usize {
        self.col_count
    }

    pub(crate) fn cols(&self) -> &[u32] {
        self.cols
    }

    /// The columns `distance` entries on: see [`ahead`].
    pub(crate) fn ahead(&self, row_bytes: usize, distance: usize) -> &[u32] {
        ahead(self.ahead, self.col_count * row_bytes, distance)
    }

    /// For a kernel whose factor another one prefetches.
    pub(crate) fn without_lookahead(self) -> Self {
        Self { ahead: &[], ..self }
    }

    /// Its place among the pattern's entries.
    pub(crate) fn entries(&self) -> Range<usize> {
        self.start..self.start + self.cols.len()
    }

    /// Each row and its entries, both counted from the block's first.
    #[inline(always)]
    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (start, len, mut from) = (self.start, self.cols.len(), 0);
        self.ends.iter().enumerate().map(move |(row, &end)| {
            let to = len.min(end as usize - start);
            (row, std::mem::replace(&mut from, to)..to)
        })
    }
}
