//! Thin dense products: C += A·B, where B and C have short padded rows.
//!
//! Nothing is packed, which is what a general matrix product spends its time on at these widths.

use super::lanes::Lanes;
use super::{Isa, Panels};

/// A strided view of A: entry (i, t) is `values[i·row_step + t·depth_step]`.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) row_step: usize,
    pub(crate) depth_step: usize,
}

/// C is `rows`×`width` and B is `depth`×`width`, both with rows `stride` apart.
#[derive(Clone, Copy)]
pub(crate) struct Extents {
    pub(crate) rows: usize,
    pub(crate) depth: usize,
    pub(crate) width: usize,
    pub(crate) stride: usize,
}

/// C = keep·C + A·B. With `keep` 0, C is not read.
pub(crate) fn multiply(
    isa: Isa,
    keep: f64,
    c: &mut [f64],
    a: Strided<'_>,
    b: &[f64],
    size: Extents,
) {
    multiply_into(isa, keep, (c, size.stride), a, b, size);
}

/// Like [`multiply`], for a C whose rows have a stride of their own.
pub(crate) fn multiply_into(
    isa: Isa,
    keep: f64,
    (c, c_stride): (&mut [f64], usize),
    a: Strided<'_>,
    b: &[f64],
    size: Extents,
) {
    if size.rows == 0 || size.width == 0 {
        return;
    }
    assert!(size.width.is_multiple_of(4) && c.len() >= (size.rows - 1) * c_stride + size.width);
    if let Some(last) = size.depth.checked_sub(1) {
        assert!(b.len() >= last * size.stride + size.width);
        assert!(a.values.len() > (size.rows - 1) * a.row_step + last * a.depth_step);
    }
    // SAFETY: the assertions cover every access.
    unsafe { isa.run(size.width, &mut Product { keep, c, c_stride, a, b, size }) }
}

struct Product<'a> {
    keep: f64,
    c: &'a mut [f64],
    c_stride: usize,
    a: Strided<'a>,
    b: &'a [f64],
    size: Extents,
}

impl Product<'_> {
    /// As many tiles as fit from row `first` on. Returns the row after them.
    ///
    /// # Safety
    /// As for a panel.
    #[inline(always)]
    unsafe fn tiles<V: Lanes, const N: usize, const R: usize>(
        &mut self,
        mut first: usize,
        offset: usize,
    ) -> usize {
        while first + R <= self.size.rows {
            // SAFETY: C has these rows.
            unsafe { self.tile::<V, N, R>(first, offset) };
            first += R;
        }
        first
    }

    /// # Safety
    /// As for a panel, with rows `first..first + R` of C.
    #[inline(always)]
    unsafe fn tile<V: Lanes, const N: usize, const R: usize>(
        &mut self,
        first: usize,
        offset: usize,
    ) {
        let (Strided { row_step, depth_step, .. }, stride) = (self.a, self.size.stride);
        // SAFETY: `multiply_into` has checked the extents.
        unsafe {
            let c = self.c.as_mut_ptr().add(first * self.c_stride + offset);
            let mut sums = [[V::splat(0.0); N]; R];
            if self.keep != 0.0 {
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = V::axpy(self.keep, V::load(c.add(row * self.c_stride)), *sum);
                }
            }
            for t in 0..self.size.depth {
                let b = V::load::<N>(self.b.as_ptr().add(t * stride + offset));
                let a = self.a.values.as_ptr().add(first * row_step + t * depth_step);
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = V::axpy(*a.add(row * row_step), b, *sum);
                }
            }
            for (row, sum) in sums.into_iter().enumerate() {
                V::store(sum, c.add(row * self.c_stride));
            }
        }
    }
}

impl Panels for Product<'_> {
    const MOST: usize = 3;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        // SAFETY: the caller's contract is passed on.
        unsafe {
            // A narrow tile takes more rows, so that no multiply-add waits for the last.
            let mut done = if N == 1 { self.tiles::<V, N, 8>(0, offset) } else { 0 };
            // With sixteen registers, twelve sums are spilled, and take twice as long.
            done = match N == 3 && V::LEN == 4 {
                true => self.tiles::<V, N, 3>(done, offset),
                false => self.tiles::<V, N, 4>(done, offset),
            };
            done = self.tiles::<V, N, 2>(done, offset);
            self.tiles::<V, N, 1>(done, offset);
        }
    }
}
