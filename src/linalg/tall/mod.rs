//! Tall, thin matrices, stored by rows and padded with zeros to the vector width.

mod products;

pub(crate) use products::gram_entry;

use super::context::Context;
use super::dense::{MatMut, MatRef};
use super::kernel::{stride_for, vectorized};
use super::vector;
use crate::error::Result;
use crate::memory;
use crate::scalar::{Field, doubles, doubles_mut};

/// Rows that one call of the kernel takes, so that they stay in cache.
const STRIP: usize = 64;

/// Which factor of X a matrix is shaped like. A group divides the left one and repeats the right.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Side {
    Left,
    Right,
}

pub(crate) struct Tall<T> {
    storage: Vec<f64>,
    /// Doubles skipped to reach a cache line.
    skip: usize,
    rows: usize,
    width: usize,
    stride: usize,
    pub(crate) side: Side,
    scalar: std::marker::PhantomData<T>,
}

impl<T: Field> Tall<T> {
    pub(crate) fn zeros(side: Side, rows: usize, width: usize) -> Result<Self> {
        let stride = stride_for::<T>(width);
        let storage =
            memory::zeros::<f64>(rows.saturating_mul(stride * T::PARTS).saturating_add(8))?;
        let skip = storage.as_ptr().align_offset(64);
        Ok(Self { storage, skip, rows, width, stride, side, scalar: std::marker::PhantomData })
    }

    pub(crate) fn from_fn(
        side: Side,
        rows: usize,
        width: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self> {
        let mut tall = Self::zeros(side, rows, width)?;
        tall.fill(entry);
        Ok(tall)
    }

    /// Zeros of the same height, `width` wide.
    pub(crate) fn blank(&self, width: usize) -> Result<Self> {
        Self::zeros(self.side, self.rows, width)
    }

    pub(crate) fn like(&self) -> Result<Self> {
        self.blank(self.width)
    }

    /// The first `width` columns, with zeros past the last.
    pub(crate) fn resized(&self, width: usize) -> Result<Self> {
        let mut copy = self.blank(width)?;
        copy.paste(0, self);
        Ok(copy)
    }

    /// Overwrites the columns from `first` on with as many of `other` as fit.
    pub(crate) fn paste(&mut self, first: usize, other: &Self) {
        if first == 0 && self.width == other.width {
            return self.values_mut().copy_from_slice(other.values());
        }
        let count = other.width.min(self.width - first);
        for (row, from) in self.rows_mut().zip(other.rows()) {
            row[first..first + count].copy_from_slice(&from[..count]);
        }
    }

    pub(crate) fn fill(&mut self, entry: impl Fn(usize, usize) -> T) {
        for (i, row) in self.rows_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
    }

    pub(crate) fn fill_normal(&mut self, cx: &Context<'_>) {
        let (stream, first) = (cx.stream(), self.first_row(cx));
        self.update_rows(cx, 30, |i, row| stream.fill_normal(first + i, row));
    }

    pub(crate) fn first_row(&self, cx: &Context<'_>) -> usize {
        if self.side == Side::Left { cx.first_row } else { 0 }
    }

    pub(crate) fn height(&self) -> usize {
        self.rows
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    /// All rows, with their padding.
    pub(crate) fn values(&self) -> &[T] {
        bytemuck::cast_slice(&self.storage[self.skip..][..self.rows * self.stride * T::PARTS])
    }

    pub(crate) fn values_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(
            &mut self.storage[self.skip..][..self.rows * self.stride * T::PARTS],
        )
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> &[T] {
        &self.values()[i * self.stride..][..self.width]
    }

    #[inline]
    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [T] {
        let (stride, width) = (self.stride, self.width);
        &mut self.values_mut()[i * stride..][..width]
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = &[T]> {
        self.values().chunks_exact(self.stride).map(|row| &row[..self.width])
    }

    pub(crate) fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [T]> {
        let (stride, width) = (self.stride, self.width);
        self.values_mut().chunks_exact_mut(stride).map(move |row| &mut row[..width])
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice(self.values(), self.rows, self.stride).subcols(0, self.width)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        let (rows, stride, width) = (self.rows, self.stride, self.width);
        MatMut::from_row_major_slice_mut(self.values_mut(), rows, stride).subcols_mut(0, width)
    }

    /// Rows in a chunk. It depends on the shape alone.
    fn chunk_rows(&self) -> usize {
        self.rows.div_ceil(32).max(4 * self.stride).next_multiple_of(4 * STRIP)
    }

    /// Runs `update` on each row and its number. `cost` is the multiply-adds for one entry.
    pub(crate) fn update_rows(
        &mut self,
        cx: &Context<'_>,
        cost: usize,
        update: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let (rows, stride, width, work) =
            (self.chunk_rows(), self.stride, self.width, cost * self.values().len());
        cx.team.for_each(
            work,
            self.values_mut().chunks_mut(rows * stride).enumerate(),
            |(chunk, values)| {
                for (i, row) in (chunk * rows..).zip(values.chunks_exact_mut(stride)) {
                    update(i, &mut row[..width]);
                }
            },
        );
    }

    pub(crate) fn scale_columns(&mut self, cx: &Context<'_>, factors: &[f64]) {
        self.update_rows(cx, 4, |_, row| {
            row.iter_mut().zip(factors).for_each(|(x, &factor)| *x = x.scaled(factor))
        });
    }

    /// self = diag(factors)·other.
    pub(crate) fn set_scaled_rows(&mut self, cx: &Context<'_>, factors: &[f64], other: &Self) {
        self.combine_rows(cx, factors, other, |factor, _, other| factor * other);
    }

    /// Each real number becomes `combine` of its row's factor, itself and that of `other`. Zeros
    /// must stay zeros.
    pub(crate) fn combine_rows(
        &mut self,
        cx: &Context<'_>,
        factors: &[f64],
        other: &Self,
        combine: impl Fn(f64, f64, f64) -> f64 + Copy + Sync,
    ) {
        let (rows, stride, work) =
            (self.chunk_rows(), self.stride * T::PARTS, 4 * self.values().len());
        let from = doubles(other.values()).chunks(rows * stride).zip(factors.chunks(rows));
        cx.team.for_each(
            work,
            doubles_mut(self.values_mut()).chunks_mut(rows * stride).zip(from),
            |(to, (from, factors))| {
                vectorized(
                    #[inline(always)]
                    move || {
                        for ((to, from), &factor) in
                            to.chunks_exact_mut(stride).zip(from.chunks_exact(stride)).zip(factors)
                        {
                            let quads =
                                to.as_chunks_mut::<4>().0.iter_mut().zip(from.as_chunks::<4>().0);
                            for (to, &from) in quads {
                                *to = std::array::from_fn(|a| combine(factor, to[a], from[a]));
                            }
                        }
                    },
                );
            },
        );
    }

    /// self = keep·self + factor·other.
    pub(crate) fn blend(&mut self, cx: &Context<'_>, keep: f64, factor: f64, other: &Self) {
        let (len, work) = (self.chunk_rows() * self.stride, 4 * self.values().len());
        let chunks = self.values_mut().chunks_mut(len).zip(other.values().chunks(len));
        cx.team.for_each(work, chunks, |(y, x)| vector::blend(keep, y, factor, x));
    }

    /// Completes a sum over this process's rows.
    pub(crate) fn sum_over_rows<U: Field>(&self, cx: &Context<'_>, sums: &mut [U]) -> Result<()> {
        if self.side == Side::Left { cx.sum(sums) } else { Ok(()) }
    }

    pub(crate) fn column_norms2(&self, cx: &Context<'_>) -> Result<Vec<f64>> {
        let mut sums = memory::zeros::<f64>(self.width)?;
        for row in self.rows() {
            sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x.abs2());
        }
        self.sum_over_rows(cx, &mut sums)?;
        Ok(sums)
    }

    /// Copies to a column-major array, as real or complex values.
    pub(crate) fn write_columns<U: Field>(&self, out: &mut [U]) {
        for (i, row) in self.rows().enumerate() {
            row.iter().enumerate().for_each(|(j, value)| out[i + j * self.rows] = value.cast());
        }
    }
}
