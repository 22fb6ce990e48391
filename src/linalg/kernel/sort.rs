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
    /// Also returns `starts`: row i gets the slots `starts[i]..starts[i + 1]`. Takes `row`, unless
    /// it fails.
    pub(crate) fn by_row(team: &Team, rows: usize, row: &mut Vec<u32>) -> Result<(Self, Vec<u32>)> {
        assert!(u32::try_from(row.len()).is_ok());
        let work = 20 * row.len();
        // A stable sort has one result, so here the parts may depend on the thread count.
        let parts = parts_for(team, work).min(row.len() / (4 * rows).max(1)).max(1);
        let part_len = row.len().div_ceil(parts).max(1);
        let mut cursors = memory::zeros::<u32>(parts * (rows + 1))?;
        let mut starts = memory::zeros::<u32>(rows + 1)?;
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
        let numberings = row.chunks_mut(part_len).zip(cursors.chunks_mut(rows + 1));
        team.for_each(work, numberings, |(row, cursors)| {
            for i in row {
                let cursor = &mut cursors[*i as usize];
                *i = std::mem::replace(cursor, *cursor + 1);
            }
        });
        Ok((Self(std::mem::take(row)), starts))
    }

    pub(crate) fn slot(&self, k: usize) -> usize {
        self.0[k] as usize
    }

    /// `values`, which has the room, with value(k) at slot(k).
    pub(crate) fn arrange<T: Copy + Send>(
        &self,
        team: &Team,
        mut values: Vec<T>,
        value: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        assert!(values.capacity() >= self.0.len());
        let (out, work) = (Slots(values.as_mut_ptr()), 20 * self.0.len());
        let part_len = self.0.len().div_ceil(parts_for(team, work)).max(1);
        team.for_each(work, self.0.chunks(part_len).enumerate(), |(part, slots)| {
            for (k, &slot) in slots.iter().enumerate() {
                // The row's next cache line, long before it is needed.
                prefetch::<false>(out.at(slot).wrapping_byte_add(64).cast(), 1);
                // SAFETY: the slot is below the capacity of `values`, and no other value has it.
                unsafe { out.at(slot).write(value(part * part_len + k)) };
            }
        });
        // SAFETY: every slot has been written.
        unsafe { values.set_len(self.0.len()) };
        values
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
    #[inline(always)]
    fn at(&self, slot: u32) -> *mut T {
        self.0.wrapping_add(slot as usize)
    }
}
