//! The kernels of [`super::sampled`] for complex values, whose parts alternate along a row.

use super::lanes::Lanes;
use super::pattern::BLOCK;
use super::real::{Gather, Sample, Scatter, fetch_ahead, stream_ahead};
use super::{Element, Panels};

pub(super) struct Complex<K>(pub(super) K);

/// −i·x.
///
/// # Safety
/// The processor must have `V`.
#[inline(always)]
unsafe fn turned<E: Element, V: Lanes<E>, const N: usize>(mut x: [V; N]) -> [V; N] {
    let signs = [[E::from(1.0), E::from(-1.0)]; 8];
    const { assert!(V::LEN <= 16) };
    // SAFETY: `signs` holds a whole vector.
    unsafe {
        let [signs] = V::load(signs.as_ptr().cast());
        for vector in &mut x {
            *vector = V::products([vector.swapped()], [signs]);
        }
    }
    x
}

/// x·conj(y) = ⟨x, y⟩ + i·⟨−i·x, y⟩, in real inner products.
impl Panels for Complex<Sample<'_>> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes, const N: usize>(&mut self, offset: usize) {
        let Sample { block, stride, left, right, ref mut values } = self.0;
        let (cols, values) = (block.cols().as_ptr(), values.as_mut_ptr().cast::<[f64; 2]>());
        let ahead = block.ahead(stride * size_of::<f64>(), BLOCK);
        // SAFETY: see `sampled::check`.
        unsafe {
            let right = right.as_ptr().add(offset);
            let at = |k: usize| right.add(*cols.add(k) as usize * stride);
            for (row, entries) in block.rows() {
                let x = V::load::<N>(left.as_ptr().add(row * stride + offset));
                let (turned, mut k) = (turned(x), entries.start);
                while k < entries.end {
                    // An odd entry at the end is its own partner.
                    let pair = [k, (k + 1).min(entries.end - 1)];
                    pair.iter().for_each(|&k| fetch_ahead::<f64, V, N, 1>(ahead, k, right, stride));
                    let (y, z) = (V::load(at(pair[0])), V::load(at(pair[1])));
                    let mut sums = V::sums([
                        V::products(x, y),
                        V::products(turned, y),
                        V::products(x, z),
                        V::products(turned, z),
                    ]);
                    if offset > 0 {
                        let earlier = [*values.add(pair[0]), *values.add(pair[1])];
                        sums.iter_mut().zip(earlier.as_flattened()).for_each(|(sum, &e)| *sum += e);
                    }
                    *values.add(pair[0]) = [sums[0], sums[1]];
                    *values.add(pair[1]) = [sums[2], sums[3]];
                    k += 2;
                }
            }
        }
    }
}

/// Σ w·y = Σ Re(w)·y + i·Σ Im(w)·y.
impl<E: Element> Panels<E> for Complex<Gather<'_, E>> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes<E>, const N: usize>(&mut self, offset: usize) {
        let Gather { block, stride, ref mut left, right, values } = self.0;
        let (cols, values) = (block.cols().as_ptr(), values.as_ptr().cast::<[E; 2]>());
        let ahead = block.ahead(stride * size_of::<E>(), BLOCK);
        // SAFETY: see `sampled::check`.
        unsafe {
            let (left, right) = (left.as_mut_ptr().add(offset), right.as_ptr().add(offset));
            for (row, entries) in block.rows() {
                let (mut re, mut im) =
                    (V::load::<N>(left.add(row * stride)), [V::splat(E::from(0.0)); N]);
                for k in entries {
                    fetch_ahead::<E, V, N, 1>(ahead, k, right, stride);
                    stream_ahead(cols.add(k));
                    stream_ahead(values.add(k));
                    let (w, y) =
                        (*values.add(k), V::load(right.add(*cols.add(k) as usize * stride)));
                    (re, im) = (V::axpy(w[0], y, re), V::axpy(w[1], y, im));
                }
                V::store(V::axpy(E::from(-1.0), turned(im), re), left.add(row * stride));
            }
        }
    }
}

/// conj(w)·x = Re(w)·x + Im(w)·(−i·x).
impl<E: Element> Panels<E> for Complex<Scatter<'_, E>> {
    const MOST: usize = 4;

    #[inline(always)]
    unsafe fn panel<V: Lanes<E>, const N: usize>(&mut self, offset: usize) {
        let Scatter { block, stride, left, ref mut right, values } = self.0;
        let (cols, values) = (block.cols().as_ptr(), values.as_ptr().cast::<[E; 2]>());
        let ahead = block.ahead(stride * size_of::<E>(), BLOCK / 4);
        // SAFETY: see `sampled::check`.
        unsafe {
            let right = right.as_mut_ptr().add(offset);
            for (row, entries) in block.rows() {
                let x = V::load::<N>(left.as_ptr().add(row * stride + offset));
                let turned = turned(x);
                for k in entries {
                    fetch_ahead::<E, V, N, 1>(ahead, k, right, stride);
                    stream_ahead(cols.add(k));
                    stream_ahead(values.add(k));
                    let (w, sum) = (*values.add(k), right.add(*cols.add(k) as usize * stride));
                    V::store(V::axpy(w[1], turned, V::axpy(w[0], x, V::load(sum))), sum);
                }
            }
        }
    }
}
