//! The kernels of [`super::sampled`] for real values.

use super::lanes::Lanes;
use super::pattern::{BLOCK, Block};
use super::{Element, Panels, prefetch};

/// The entries whose panels are prefetched at any time: a multiple of four. More would push one
/// another out of the first-level cache.
pub(super) const fn lookahead<V, const N: usize>() -> usize {
    const BYTES: usize = 4096;
    (BYTES / (N * size_of::<V>())).next_multiple_of(4)
}

/// Prefetches the panels of the rows that `W` entries of `ahead` will need, from k on.
///
/// Doubles stop in the second-level cache: the first made their iterations 15% slower on Zen 4, but
/// those of singles up to 5% quicker.
#[inline(always)]
pub(super) fn fetch_ahead<E, V, const N: usize, const W: usize>(
    ahead: &[u32],
    k: usize,
    right: *const E,
    stride: usize,
) {
    if k + W <= ahead.len() {
        for &col in &ahead[k..k + W] {
            let fetch = if size_of::<E>() == 4 { prefetch::<true> } else { prefetch::<false> };
            fetch(right.wrapping_add(col as usize * stride).cast(), N * size_of::<V>());
        }
    }
}

/// Prefetches the value 512 entries after this one. The processor's own prefetcher falls behind
/// among the random rows.
#[inline(always)]
pub(super) fn stream_ahead<X>(value: *const X) {
    prefetch::<true>(value.wrapping_add(512).cast(), 1);
}

pub(super) struct Sample<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) stride: usize,
    pub(super) left: &'a [f64],
    pub(super) right: &'a [f64],
    pub(super) values: &'a mut [f64],
}

impl Panels for Sample<'_> {
    const MOST: usize = 8;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_mut_ptr(), self.stride);
        let ahead = self.block.ahead(stride * size_of::<f64>(), BLOCK);
        // SAFETY: see `check`.
        unsafe {
            let right = self.right.as_ptr().add(offset);
            let at = |k: usize| right.add(*cols.add(k) as usize * stride);
            for (row, entries) in self.block.rows() {
                let x = V::load::<N>(self.left.as_ptr().add(row * stride + offset));
                let mut k = entries.start;
                while k + 4 <= entries.end {
                    fetch_ahead::<f64, V, N, 4>(ahead, k, right, stride);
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
                    fetch_ahead::<f64, V, N, 1>(ahead, k, right, stride);
                    let mut sum = V::products(x, V::load(at(k))).sum();
                    if offset > 0 {
                        sum += *values.add(k);
                    }
                    *values.add(k) = sum;
                }
            }
        }
    }
}

pub(super) struct Gather<'a, E> {
    pub(super) block: &'a Block<'a>,
    pub(super) stride: usize,
    pub(super) left: &'a mut [E],
    pub(super) right: &'a [E],
    pub(super) values: &'a [E],
}

impl<E: Element> Panels<E> for Gather<'_, E> {
    const MOST: usize = 8;

    #[inline(always)]
    unsafe fn panel<V: Lanes<E>, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_ptr(), self.stride);
        // In a sweep, it prefetches for the sampling of the next block. Alone, it is the quickest
        // kernel, and so needs to look further ahead.
        let alone = self.values.len() > BLOCK;
        let distance = if alone { BLOCK.min(2 * lookahead::<V, N>()) } else { BLOCK };
        let ahead = self.block.ahead(stride * size_of::<E>(), distance);
        // SAFETY: see `check`.
        unsafe {
            let (left, right) =
                (self.left.as_mut_ptr().add(offset), self.right.as_ptr().add(offset));
            let at = |k: usize| right.add(*cols.add(k) as usize * stride);
            for (row, entries) in self.block.rows() {
                // Several sums, so that one multiply-add need not wait for the last. The more
                // vectors a row has, the fewer are needed, and the fewer registers are left.
                let ways = match N {
                    1 | 2 => 4,
                    3 | 4 => 2,
                    _ => 1,
                };
                let mut parts = [[V::splat(E::from(0.0)); N]; 4];
                parts[0] = V::load::<N>(left.add(row * stride));
                let mut k = entries.start;
                while N < 8 && k + 4 <= entries.end {
                    fetch_ahead::<E, V, N, 4>(ahead, k, right, stride);
                    stream_ahead(cols.add(k));
                    stream_ahead(values.add(k));
                    for lane in 0..4 {
                        let sum = &mut parts[lane % ways];
                        *sum = V::axpy(*values.add(k + lane), V::load(at(k + lane)), *sum);
                    }
                    k += 4;
                }
                for k in k..entries.end {
                    fetch_ahead::<E, V, N, 1>(ahead, k, right, stride);
                    parts[0] = V::axpy(*values.add(k), V::load(at(k)), parts[0]);
                }
                for way in 1..ways {
                    parts[0] = V::axpy(E::from(1.0), parts[way], parts[0]);
                }
                V::store(parts[0], left.add(row * stride));
            }
        }
    }
}

pub(super) struct Scatter<'a, E> {
    pub(super) block: &'a Block<'a>,
    pub(super) stride: usize,
    pub(super) left: &'a [E],
    pub(super) right: &'a mut [E],
    pub(super) values: &'a [E],
}

impl<E: Element> Panels<E> for Scatter<'_, E> {
    const MOST: usize = 8;

    #[inline(always)]
    unsafe fn panel<V: Lanes<E>, const N: usize>(&mut self, offset: usize) {
        let (cols, values, stride) =
            (self.block.cols().as_ptr(), self.values.as_ptr(), self.stride);
        let ahead = self.block.ahead(stride * size_of::<E>(), lookahead::<V, N>().min(BLOCK / 4));
        // SAFETY: see `check`.
        unsafe {
            let right = self.right.as_mut_ptr().add(offset);
            for (row, entries) in self.block.rows() {
                let x = V::load::<N>(self.left.as_ptr().add(row * stride + offset));
                let at = |k: usize| right.add(*cols.add(k) as usize * stride);
                let mut k = entries.start;
                while k + 4 <= entries.end {
                    fetch_ahead::<E, V, N, 4>(ahead, k, right, stride);
                    stream_ahead(cols.add(k));
                    stream_ahead(values.add(k));
                    // With the addresses known first, no load waits to see if a store affects it.
                    let sums = [at(k), at(k + 1), at(k + 2), at(k + 3)];
                    for (lane, sum) in sums.into_iter().enumerate() {
                        V::store(V::axpy(*values.add(k + lane), x, V::load(sum)), sum);
                    }
                    k += 4;
                }
                for k in k..entries.end {
                    fetch_ahead::<E, V, N, 1>(ahead, k, right, stride);
                    V::store(V::axpy(*values.add(k), x, V::load(at(k))), at(k));
                }
            }
        }
    }
}
