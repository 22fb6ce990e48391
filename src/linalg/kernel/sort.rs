//! A stable counting sort of positions by row, shared among threads.

use super::prefetch;
use crate::error::Result;
use crate::linalg::team::Team;
use crate::memory;

/// Where each value of the input goes: every slot below their number, once.
///
/// Sending values to their slots reads the input in order and fills each row's cache line in turn.
/// Fetching them from their sources would read each line of the input once for every value in it.
pub(crate) struct Order(Vec<u32>);

impl Order {
    /// Also returns `starts`, by which row i gets the slots `starts[i]..starts[i + 1]`, and `col` in
    /// that order. Takes `row`, unless it fails.
    pub(crate) fn by_row(
        team: &Team,
        rows: usize,
        row: &mut Vec<u32>,
        col: &[u32],
    ) -> Result<(Self, [Vec<u32>; 2])> {
        assert!(row.len() == col.len() && u32::try_from(row.len()).is_ok());
        let work = 20 * row.len();
        // A stable sort has one result, so here the parts may depend on the thread count.
        let parts = parts_for(team, work).min(row.len() / (4 * rows).max(1)).max(1);
        let part_len = row.len().div_ceil(parts).max(1);
        let mut cursors = memory::zeros::<u32>(parts * (rows + 1))?;
        let mut starts = memory::zeros::<u32>(rows + 1)?;
        let mut cols = memory::with_capacity::<u32>(col.len())?;
        let tallies = row.chunks(part_len).zip(cursors.chunks_mut(rows + 1));
        team.for_each(work, tallies, |(row, counts)| {
            let counts = &mut counts[..rows];
            row.iter().for_each(|&i| counts[i as usize] += 1);
        });
        for i in 0..rows {
            starts[i + 1] = cursors
                .chunks_mut(rows + 1)
                .fold(starts[i], |next, part| next + std::mem::replace(&mut part[i], next));
        }
        let out = Slots(cols.as_mut_ptr());
        let positions = row.chunks_mut(part_len).zip(col.chunks(part_len));
        team.for_each(
            work,
            positions.zip(cursors.chunks_mut(rows + 1)),
            |((row, col), cursors)| {
                for (i, &j) in row.iter_mut().zip(col) {
                    let cursor = &mut cursors[*i as usize];
                    *i = std::mem::replace(cursor, *cursor + 1);
                    // SAFETY: the cursors give out each slot below the capacity of `cols` once.
                    unsafe { out.fill(*i, j) };
                }
            },
        );
        // SAFETY: every slot has been written.
        unsafe { cols.set_len(col.len()) };
        Ok((Self(std::mem::take(row)), [starts, cols]))
    }

    pub(crate) fn slot(&self, k: usize) -> usize {
        self.0[k] as usize
    }

    /// value(k) at slot(k).
    pub(crate) fn arrange<T: Copy + Send>(
        &self,
        team: &Team,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut values = memory::with_capacity(self.0.len())?;
        let (out, work) = (Slots(values.as_mut_ptr()), 20 * self.0.len());
        let part_len = self.0.len().div_ceil(parts_for(team, work)).max(1);
        team.for_each(work, self.0.chunks(part_len).enumerate(), |(part, slots)| {
            for (k, &slot) in (part * part_len..).zip(slots) {
                // SAFETY: the slot is below the capacity of `values`, and no other value has it.
                unsafe { out.fill(slot, value(k)) };
            }
        });
        // SAFETY: every slot has been written.
        unsafe { values.set_len(self.0.len()) };
        Ok(values)
    }
}

/// Several for each thread, so that one on a quicker core can take more.
fn parts_for(team: &Team, work: usize) -> usize {
    match team.threads_for(work) {
        1 => 1,
        threads => (8 * threads).min(64),
    }
}

struct Slots<T>(*mut T);

// SAFETY: threads only write through it, and each to slots of its own.
unsafe impl<T: Send> Sync for Slots<T> {}

impl<T> Slots<T> {
    /// # Safety
    /// The slot must be in the array, and no other thread's.
    #[inline(always)]
    unsafe fn fill(&self, slot: u32, value: T) {
        let place = self.0.wrapping_add(slot as usize);
        // The row's next value comes much later. Any sooner, its line would only crowd the cache.
        prefetch::<true>(place.wrapping_add(1).cast(), 1);
        // SAFETY: the caller vouches for it.
        unsafe { place.write(value) };
    }
}
