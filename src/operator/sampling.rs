//! Operators that are sampled entries after a change of frame that keeps rank and norm.
//!
//! A wide matrix is solved as its adjoint, so that the factor accessed at random is the smaller
//! one. Fourier samples of X are entries of F·X. Methods work wholly in that frame.

use super::entries::Entries;
use super::fourier::Fourier;
use super::linear::Shape;
use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::team::Team;
use crate::memory;
use crate::scalar::Field;
use rcadmm_backend::FftDirection::{Forward, Inverse};
use std::sync::{Mutex, OnceLock, PoisonError};

pub(crate) struct Sampling {
    /// In the caller's frame.
    shape: Shape,
    /// Rows and columns, until the first use sorts them on the threads that it was given.
    positions: Mutex<[Vec<u32>; 2]>,
    entries: OnceLock<Entries>,
    fourier: Option<Fourier>,
    pub(crate) flipped: bool,
    /// These are some of the rows of a matrix that a group of processes shares.
    pub(crate) shard: bool,
}

impl Sampling {
    pub(super) fn new(
        shape: Shape,
        [row, col]: [Vec<u32>; 2],
        fourier: Option<Fourier>,
        shard: bool,
    ) -> Self {
        // A square matrix given by columns needs no sorting once flipped.
        let flipped = !shard
            && (shape.cols > shape.rows
                || (shape.cols == shape.rows && col.is_sorted() && !row.is_sorted()));
        let positions = Mutex::new(if flipped { [col, row] } else { [row, col] });
        Self { shape, positions, entries: OnceLock::new(), fourier, flipped, shard }
    }

    pub(crate) fn is_fourier(&self) -> bool {
        self.fourier.is_some()
    }

    /// The size of the images, and the sampled cells of their spectra in the measurements' order.
    pub(super) fn spectra(&self) -> Result<Option<([usize; 2], Vec<usize>)>> {
        let Some(fourier) = &self.fourier else { return Ok(None) };
        let mut cells = memory::with_capacity(self.shape.count)?;
        cells.extend(self.cells(self.entries(&Team::new(1))?));
        cells.sort_unstable();
        Ok(Some((fourier.size(), cells)))
    }

    pub(super) fn entries(&self, team: &Team) -> Result<&Entries> {
        let mut positions = self.positions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(entries) = self.entries.get() {
            return Ok(entries);
        }
        let Shape { rows, cols, .. } = self.shape;
        let (rows, cols) = if self.flipped { (cols, rows) } else { (rows, cols) };
        let entries = Entries::new(team, rows, cols, &mut positions)?;
        *positions = Default::default();
        Ok(self.entries.get_or_init(|| entries))
    }

    /// A measurement's value in the other frame.
    #[inline]
    pub(crate) fn reframed<T: Field>(&self, value: T) -> T {
        if self.flipped { value.conjugated() } else { value }
    }

    /// From the caller's frame to the working one.
    pub(crate) fn enter<T: Field>(&self, x: &mut Factors<T>) -> Result<()> {
        if let Some(fourier) = &self.fourier {
            fourier.transform_columns(&mut x.left, Forward)?;
        }
        if self.flipped {
            x.flip();
        }
        Ok(())
    }

    pub(crate) fn leave<T: Field>(&self, x: &mut Factors<T>) -> Result<()> {
        if self.flipped {
            x.flip();
        }
        self.fourier
            .as_ref()
            .map_or(Ok(()), |fourier| fourier.transform_columns(&mut x.left, Inverse))
    }

    /// Each entry's cell in the caller's matrix.
    fn cells<'a>(&'a self, entries: &'a Entries) -> impl Iterator<Item = usize> {
        let rows = self.shape.rows;
        entries
            .positions()
            .map(move |(i, j)| if self.flipped { j + i * rows } else { i + j * rows })
    }

    /// The cell of each measurement, in the caller's frame and order.
    pub(super) fn measured_cells(&self, team: &Team) -> Result<Vec<usize>> {
        let (entries, mut sorted) = (self.entries(team)?, memory::with_capacity(self.shape.count)?);
        sorted.extend(self.cells(entries));
        memory::collect((0..self.shape.count).map(|k| sorted[entries.pattern.slot(k)]))
    }

    /// out = A(X), in the caller's frame.
    pub(super) fn apply<T: Field>(&self, team: &Team, x: &[T], out: &mut [T]) -> Result<()> {
        let mut spectrum = Vec::new();
        if let Some(fourier) = &self.fourier {
            spectrum = memory::copy(x)?;
            fourier.transform(&mut spectrum, Forward)?;
        }
        let x = if self.is_fourier() { &spectrum } else { x };
        let entries = self.entries(team)?;
        let mut sorted = memory::with_capacity(out.len())?;
        sorted.extend(self.cells(entries).map(|cell| x[cell]));
        out.iter_mut().enumerate().for_each(|(k, out)| *out = sorted[entries.pattern.slot(k)]);
        Ok(())
    }

    /// x = A*(w), in the caller's frame.
    pub(super) fn adjoint<T: Field>(&self, team: &Team, w: &[T], x: &mut [T]) -> Result<()> {
        let entries = self.entries(team)?;
        let sorted = entries.pattern.arranged(team, |k| w[k])?;
        x.fill(T::ZERO);
        self.cells(entries).zip(sorted).for_each(|(cell, w)| x[cell] += w);
        self.fourier.as_ref().map_or(Ok(()), |fourier| fourier.transform(x, Inverse))
    }
}
