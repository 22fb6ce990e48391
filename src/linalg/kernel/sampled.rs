//! The three products with a sampling pattern, over one block of its entries.
//!
//! Values are made of elements `E`: one each, or two if they are complex.

use super::complex::Complex;
use super::lanes::Lanes;
use super::pattern::Block;
use super::real::{Gather, Sample, Scatter};
use super::{Element, Isa, Panels};
use crate::scalar::Field;
use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// values_k = Σ_a left[i_k, a]·conj(right[j_k, a]). `left` starts at the block's first row.
pub(crate) fn sample<T: Field>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &[T],
    right: &[T],
    values: &mut [T],
) {
    let stride = check::<f64, T>(block, stride, [left, right, values]);
    let (left, right, values) = (cast_slice(left), cast_slice(right), cast_slice_mut(values));
    // SAFETY: `check` has passed.
    unsafe { run::<f64, T, _>(isa, stride, Sample { block, stride, left, right, values }) }
}

/// left[i_k] += values_k·right[j_k].
pub(crate) fn gather<E: Element, T: Pod>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &mut [T],
    right: &[T],
    values: &[T],
) {
    let stride = check::<E, T>(block, stride, [left, right, values]);
    let (left, right, values) = (cast_slice_mut(left), cast_slice(right), cast_slice(values));
    // SAFETY: `check` has passed.
    unsafe { run::<E, T, _>(isa, stride, Gather::<E> { block, stride, left, right, values }) }
}

/// right[j_k] += conj(values_k)·left[i_k].
pub(crate) fn scatter<E: Element, T: Pod>(
    isa: Isa,
    block: &Block<'_>,
    stride: usize,
    left: &[T],
    right: &mut [T],
    values: &[T],
) {
    let stride = check::<E, T>(block, stride, [left, right, values]);
    let (left, right, values) = (cast_slice(left), cast_slice_mut(right), cast_slice(values));
    // SAFETY: `check` has passed.
    unsafe { run::<E, T, _>(isa, stride, Scatter::<E> { block, stride, left, right, values }) }
}

/// With the invariants of [`Block`], this puts every access of the kernels in bounds. Returns the
/// stride in elements.
#[inline(always)]
fn check<E: Element, T>(
    block: &Block<'_>,
    stride: usize,
    [left, right, values]: [&[T]; 3],
) -> usize {
    let elements = stride * (size_of::<T>() / size_of::<E>());
    assert!(elements > 0 && elements.is_multiple_of(E::Portable::LEN));
    assert!(left.len() >= block.row_count() * stride && right.len() >= block.col_count() * stride);
    assert!(values.len() == block.cols().len());
    elements
}

/// # Safety
/// The kernel's arrays must have passed [`check`].
#[inline(always)]
unsafe fn run<E: Element, T, K: Panels<E>>(isa: Isa, stride: usize, mut kernel: K)
where
    Complex<K>: Panels<E>,
{
    // SAFETY: the caller vouches for it.
    unsafe {
        if const { size_of::<T>() == 2 * size_of::<E>() } {
            isa.run(stride, &mut Complex(kernel));
        } else {
            isa.run(stride, &mut kernel);
        }
    }
}
