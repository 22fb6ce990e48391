//! Where one call runs: its threads, its group of processes and its random numbers.
//!
//! Every sum over rows is taken in chunks that depend on the problem alone, added in order, and
//! then passed through [`Context::sum`]. So the bits do not depend on the number of threads.

use super::group::Group;
use super::team::Team;
use crate::error::Result;
use crate::memory;
use crate::scalar::{Field, doubles_mut};
use bytemuck::Pod;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::cell::{Cell, RefCell, RefMut};

pub(crate) struct Context<'a> {
    pub(crate) team: Team,
    pub(crate) group: Option<&'a Group<'a>>,
    /// The place of this process's first row in the whole matrix.
    pub(crate) first_row: usize,
    seed: u64,
    streams: Cell<u64>,
    partials: RefCell<Vec<f64>>,
}

impl Context<'_> {
    pub(crate) fn new(threads: usize, seed: u64) -> Self {
        Self {
            team: Team::new(threads),
            group: None,
            first_row: 0,
            seed,
            streams: Cell::new(0),
            partials: RefCell::default(),
        }
    }

    /// Sums the values over all processes.
    pub(crate) fn sum<T: Field>(&self, values: &mut [T]) -> Result<()> {
        self.group.map_or(Ok(()), |group| group.sum(doubles_mut(values)))
    }

    pub(crate) fn total<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.sum(&mut values)?;
        Ok(values)
    }

    /// Whether the condition holds on any process.
    pub(crate) fn any(&self, condition: bool) -> Result<bool> {
        Ok(self.total([f64::from(condition)])?[0] > 0.0)
    }

    /// Each process's value, in the order of the group.
    pub(crate) fn gather(&self, value: f64) -> Result<Vec<f64>> {
        let (index, size) = self.group.map_or((0, 1), |group| (group.index, group.size));
        let mut values = memory::zeros(size)?;
        values[index] = value;
        self.sum(&mut values)?;
        Ok(values)
    }

    pub(crate) fn max(&self, value: f64) -> Result<f64> {
        Ok(self.gather(value)?.into_iter().fold(value, f64::max))
    }

    /// Replaces each value by the greatest that any process has.
    pub(crate) fn greatest(&self, values: &mut [f64]) -> Result<()> {
        let Some(group) = self.group else { return Ok(()) };
        let own = memory::copy(values)?;
        for turn in 0..group.size {
            let mut shown =
                memory::collect(own.iter().map(|&x| if turn == group.index { x } else { 0.0 }))?;
            self.sum(&mut shown)?;
            values.iter_mut().zip(shown).for_each(|(value, shown)| *value = value.max(shown));
        }
        Ok(())
    }

    /// Cache-aligned space for the chunks' partial sums, reused from one call to the next.
    pub(crate) fn partials<T: Pod>(&self, len: usize) -> Result<RefMut<'_, [T]>> {
        let mut space = self.partials.borrow_mut();
        let doubles = len.saturating_mul(size_of::<T>()).div_ceil(size_of::<f64>());
        memory::aligned(&mut space, doubles)?;
        Ok(RefMut::map(space, |space| {
            let skip = space.as_ptr().align_offset(64);
            &mut bytemuck::cast_slice_mut(&mut space[skip..skip + doubles])[..len]
        }))
    }

    /// Runs `work` without using up random numbers, so that watching a solve does not change it.
    pub(crate) fn aside<R>(&self, work: impl FnOnce() -> R) -> R {
        let streams = self.streams.get();
        let result = work();
        self.streams.set(streams);
        result
    }

    /// A fresh stream of random numbers, the same on every process.
    pub(crate) fn stream(&self) -> Stream {
        let count = self.streams.replace(self.streams.get() + 1);
        Stream(Stream(self.seed).at(count as usize).random())
    }
}

/// Random numbers addressed by row, so that they do not depend on how the rows are divided.
#[derive(Clone, Copy)]
pub(crate) struct Stream(u64);

impl Stream {
    pub(crate) fn at(self, row: usize) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.0 ^ (row as u64).wrapping_mul(0xd134_2543_de82_ef95))
    }

    /// Standard normal values, with E|x|² = 1 for complex ones too.
    pub(crate) fn fill_normal<T: Field>(self, row: usize, values: &mut [T]) {
        let (mut generator, scale) = (self.at(row), (T::PARTS as f64).sqrt().recip());
        doubles_mut(values).fill_with(|| scale * generator.sample::<f64, _>(StandardNormal));
    }
}
