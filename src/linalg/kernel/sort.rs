//! A stable counting sort of positions by row, shared among threads.

use crate::error::Result;
use crate::linalg::team::Team;
use crate::memory;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub(crate) struct Sorted {
    /// Row i has the entries `starts[i]..starts[i + 1]`.
    pub(crate) starts: Vec<u32>,
    pub(crate) cols: Vec<u32>,
    /// Each entry's place in the input.
    pub(crate) sources: Vec<u32>,
}

pub(crate) fn by_row(team: &Team, rows: usize, row: &[u32], col: &[u32]) -> Result<Sorted> {
    let work = 20 * row.len();
    // A stable sort has one result, so here the parts may depend on the thread count.
    let parts = team.threads_for(work).min(row.len() / rows.max(1)).max(1);
    let part_len = row.len().div_ceil(parts).max(1);
    let mut cursors = memory::zeros::<u32>(parts * (rows + 1))?;
    team.for_each(work, row.chunks(part_len).zip(cursors.chunks_mut(rows + 1)), |(row, counts)| {
        row.iter().for_each(|&i| counts[i as usize] += 1);
    });

    let mut starts = memory::zeros::<u32>(rows + 1)?;
    for i in 0..rows {
        starts[i + 1] = cursors
            .chunks_mut(rows + 1)
            .fold(starts[i], |next, part| next + std::mem::replace(&mut part[i], next));
    }

    let (mut cols, mut sources) = (team.zeros(row.len())?, team.zeros(row.len())?);
    let (shared_cols, shared_sources) = (shared(&mut cols), shared(&mut sources));
    let inputs = row.chunks(part_len).zip(col.chunks(part_len)).enumerate();
    team.for_each(
        work,
        inputs.zip(cursors.chunks_mut(rows + 1)),
        |((part, (row, col)), cursors)| {
            for (source, (&i, &j)) in (part * part_len..).zip(row.iter().zip(col)) {
                let slot = cursors[i as usize] as usize;
                cursors[i as usize] += 1;
                shared_cols[slot].store(j, Relaxed);
                shared_sources[slot].store(source as u32, Relaxed);
            }
        },
    );
    Ok(Sorted { starts, cols, sources })
}

fn shared(values: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<AtomicU32>() == align_of::<u32>()) };
    // SAFETY: the two types have one layout, and the exclusive borrow rules out other access.
    unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
}
