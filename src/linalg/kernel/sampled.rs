//! The three products with a sampling pattern, over one block of its entries.
//!
//! A block is short enough that the factor rows it touches stay in the first-level cache from one
//! product to the next. Complex data takes the plain loops, which are also the tests' reference.

use super::lanes::Lanes;
use super::{Isa, Panels, prefetch, prefetch_onward, vectorized};
use crate::linalg::pattern::{BLOCK, Block};
use crate::scalar::{Field, doubles, doubles_mut};

/// values_k = Σ_a left[i_k, a]·conj(right[j_k, a]). `left` starts at the block's first row.
pub(crate) fn sample<T: Field>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &[T],
    right: &[T],
    values: &mut [T],
) {
    check(block, stride * T::PARTS, doubles(left), doubles(right), values.len());
    if !T::COMPLEX {
        let (left, right, values) = (doubles(left), doubles(right), doubles_mut(values));
        // SAFETY: `check` has passed.
        return unsafe { isa.run(stride, &mut Sample { block, stride, left, right, values }) };
    }
    vectorized(
        #[inline(always)]
        || {
            for (row, entries) in block.rows() {
                let x = &left[row * stride..][..stride];
                for k in entries {
                    let y = &right[block.cols()[k] as usize * stride..][..stride];
                    values[k] =
                        x.iter().zip(y).fold(T::ZERO, |sum, (&x, &y)| sum + x * y.conjugated());
                }
            }
        },
    );
}

/// left[i_k] += values_k·right[j_k].
pub(crate) fn gather<T: Field>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &mut [T],
    right: &[T],
    values: &[T],
) {
    check(block, stride * T::PARTS, doubles(left), doubles(right), values.len());
    if !T::COMPLEX {
        let (left, right, values) = (doubles_mut(left), doubles(right), doubles(values));
        // SAFETY: `check` has passed.
        return unsafe { isa.run(stride, &mut Gather { block, stride, left, right, values }) };
    }
    vectorized(
        #[inline(always)]
        || {
            for (row, entries) in block.rows() {
                let sum = &mut left[row * stride..][..stride];
                for k in entries {
                    let y = &right[block.cols()[k] as usize * stride..][..stride];
                    sum.iter_mut().zip(y).for_each(|(sum, &y)| *sum += values[k] * y);
                }
            }
        },
    );
}

/// right[j_k] += conj(values_k)·left[i_k].
pub(crate) fn scatter<T: Field>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &[T],
    right: &mut [T],
    values: &[T],
) {
    check(block, stride * T::PARTS, doubles(left), doubles(right), values.len());
    if !T::COMPLEX {
        let (left, right, values) = (doubles(left), doubles_mut(right), doubles(values));
        // SAFETY: `check` has passed.
        return unsafe { isa.run(stride, &mut Scatter { block, stride, left, right, values }) };
    }
    vectorized(
        #[inline(always)]
        || {
            for (row, entries) in block.rows() {
                let x = &left[row * stride..][..stride];
                for k in entries {
                    let sum = &mut right[block.cols()[k] as usize * stride..][..stride];
                    sum.iter_mut().zip(x).for_each(|(sum, &x)| *sum += values[k].conjugated() * x);
                }
            }
        },
    );
}

/// With the invariants of [`Block`], this puts every access below in bounds.
#[inline(always)]
fn check(block: &Block<'_>, stride: usize, left: &[f64], right: &[f64], values: usize) {
    assert!(stride > 0 && stride.is_multiple_of(4) && values == block.cols().len());
    assert!(left.len() >= block.row_count() * stride && right.len() >= block.col_count() * stride);
}

/// Prefetches the panel of the row that entry k of `ahead` will need.
#[inline(always)]
fn fetch_ahead<V, const N: usize>(ahead: &[u32], k: usize, right: *const f64, stride: usize) {
    if let Some(&col) = ahead.get(k) {
        prefetch(right.wrapping_add(col as usize * stride), N * size_of::<V>());
    }
}

struct Sample<'a> {
    block: &'a Block<'a>,
    stride: usize,
    left: &'a [f64],
    right: &'a [f64],
    values: &'a mut [f64],
}

impl Panels for Sample<'_> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_mut_ptr(), self.stride);
        let ahead = self.block.ahead(stride, BLOCK);
        // SAFETY: see `check`.
        unsafe {
            let right = self.right.as_ptr().add(offset);
            let at = |k: usize| right.add(*cols.add(k) as usize * stride);
            for (row, entries) in self.block.rows() {
                let x = V::load::<N>(self.left.as_ptr().add(row * stride + offset));
                let mut k = entries.start;
                while k + 4 <= entries.end {
                    (k..k + 4).for_each(|k| fetch_ahead::<V, N>(ahead, k, right, stride));
                    let mut sums = V::sums([
                        V::products(x, V::load(at(k))),
                        V::products(x, V::load(at(k + 1))),
                        V::products(x, V::load(at(k + 2))),
                        V::products(x, V::load(at(k + 3))),
                    ]);
                    let slot = values.add(k).cast::<[f64; 4]>();
                    if offset > 0 {
                        sums.iter_mut().zip(*slot).for_each(|(sum, earlier)| *sum += earlier);
                    }
                    *slot = sums;
                    k += 4;
                }
                for k in k..entries.end {
                    let sum = V::products(x, V::load(at(k))).sum();
                    *values.add(k) = if offset > 0 { *values.add(k) + sum } else { sum };
                }
            }
        }
    }
}

struct Gather<'a> {
    block: &'a Block<'a>,
    stride: usize,
    left: &'a mut [f64],
    right: &'a [f64],
    values: &'a [f64],
}

impl Panels for Gather<'_> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_ptr(), self.stride);
        let ahead = self.block.ahead(stride, BLOCK);
        // SAFETY: see `check`.
        unsafe {
            let (left, right) =
                (self.left.as_mut_ptr().add(offset), self.right.as_ptr().add(offset));
            let at = |k: usize| right.add(*cols.add(k) as usize * stride);
            for (row, entries) in self.block.rows() {
                // Two sums, so that one multiply-add need not wait for the last.
                let (mut even, mut odd) =
                    (V::load::<N>(left.add(row * stride)), [V::splat(0.0); N]);
                let mut k = entries.start;
                while k + 2 <= entries.end {
                    (k..k + 2).for_each(|k| fetch_ahead::<V, N>(ahead, k, right, stride));
                    even = V::axpy(*values.add(k), V::load(at(k)), even);
                    odd = V::axpy(*values.add(k + 1), V::load(at(k + 1)), odd);
                    k += 2;
                }
                if k < entries.end {
                    even = V::axpy(*values.add(k), V::load(at(k)), even);
                }
                V::store(V::axpy(1.0, odd, even), left.add(row * stride));
            }
        }
    }
}

struct Scatter<'a> {
    block: &'a Block<'a>,
    stride: usize,
    left: &'a [f64],
    right: &'a mut [f64],
    values: &'a [f64],
}

impl Panels for Scatter<'_> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_ptr(), self.stride);
        let ahead = self.block.ahead(stride, BLOCK / 4);
        prefetch_onward(self.values);
        // SAFETY: see `check`.
        unsafe {
            let right = self.right.as_mut_ptr().add(offset);
            for (row, entries) in self.block.rows() {
                let x = V::load::<N>(self.left.as_ptr().add(row * stride + offset));
                for k in entries {
                    fetch_ahead::<V, N>(ahead, k, right, stride);
                    let sum = right.add(*cols.add(k) as usize * stride);
                    V::store(V::axpy(*values.add(k), x, V::load(sum)), sum);
                }
            }
        }
    }
}
