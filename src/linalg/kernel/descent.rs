//! A whole sweep of a descent with momentum, on real entries in single precision, with one visit to
//! each of them:
//!
//! ```text
//! z_k = left[i_k]·right[j_k]     s_k ← β·s_k + w_k·clip(z_k − b_k)     out[i_k] += s_k·right[j_k]
//! ```

use super::lanes::Lanes;
use super::real::{fetch_ahead, stream_ahead};
use super::{Isa, Panels};
use crate::linalg::pattern::Pattern;
use std::ops::Range;
use std::sync::atomic::{Ordering, compiler_fence};
use wide::f32x4;

/// Bytes of the right factor that are prefetched at any time.
const AHEAD: usize = 4096;
/// The objective's last digits tell whether a step went down, so sums stay in singles for fewer than
/// twice this many entries.
const RUN: usize = 256;

/// What pulls on s.
#[derive(Clone, Copy)]
pub(crate) struct Pull<'a, B = f32> {
    pub(crate) b: &'a [B],
    /// None means ones.
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) beta: f64,
    /// Residuals are clipped to this size, which is infinite for least squares.
    pub(crate) threshold: f64,
}

/// `pull` holds all entries of the pattern; `s`, `image` and `out` only those of `rows`.
pub(crate) struct Descent<'a> {
    pub(crate) pattern: &'a Pattern,
    pub(crate) rows: Range<usize>,
    pub(crate) pull: Pull<'a>,
    pub(crate) stride: usize,
    pub(crate) left: &'a [f32],
    pub(crate) right: &'a [f32],
    pub(crate) s: &'a mut [f32],
    /// The last z, which the new one replaces.
    pub(crate) image: &'a mut [f32],
    pub(crate) out: &'a mut [f32],
}

impl Descent<'_> {
    /// Returns Σ w·clip² and Σ w·(z − the last z)².
    pub(crate) fn run(self, isa: Isa) -> [f64; 2] {
        let Self { pattern, ref rows, pull, stride, .. } = self;
        let entries = pattern.entries(rows);
        assert!(stride > 0 && stride.is_multiple_of(super::singles::Portable::LEN));
        assert!(self.left.len() >= rows.end * stride && self.out.len() == rows.len() * stride);
        assert!(self.right.len() >= pattern.col_count() * stride);
        assert!(self.s.len() == entries.len() && self.image.len() == entries.len());
        assert!(pull.b.len() >= entries.end && pull.weights.is_none_or(|w| w.len() >= entries.end));
        let mut kernel = Kernel { descent: self, sums: [0.0; 2] };
        // SAFETY: with the invariants of the pattern, the assertions cover every access.
        unsafe { isa.run(stride, &mut kernel) };
        kernel.sums
    }
}

struct Kernel<'a> {
    descent: Descent<'a>,
    sums: [f64; 2],
}

impl Panels<f32> for Kernel<'_> {
    const MOST: usize = 4;
    /// z needs the whole row.
    const FIRST_ONLY: bool = true;

    #[inline(always)]
    unsafe fn panel<V: Lanes<f32>, const N: usize>(&mut self, _offset: usize) {
        let Pull { weights, threshold, .. } = self.descent.pull;
        // SAFETY: see `run`.
        unsafe {
            // Beside wider rows, the weights and the clipping cost little.
            if N <= 2 && weights.is_none() && threshold.is_infinite() {
                self.sweep::<V, N, true>();
            } else {
                self.sweep::<V, N, false>();
            }
        }
    }
}

impl Kernel<'_> {
    /// If `PLAIN`, there are no weights, and nothing is clipped.
    ///
    /// # Safety
    /// As for a panel.
    #[inline(always)]
    unsafe fn sweep<V: Lanes<f32>, const N: usize, const PLAIN: bool>(&mut self) {
        let Descent { pattern, ref rows, pull, stride, left, right, .. } = self.descent;
        let stride = if N < Self::MOST { N * V::LEN } else { stride };
        let first = pattern.entries(rows).start;
        let (cols, streaming) = (&pattern.cols()[first..], pattern.is_long());
        let ahead = pattern.ahead(first, stride * size_of::<f32>(), AHEAD / (N * size_of::<V>()));
        // SAFETY: see `run`.
        unsafe {
            let mut state = State::<PLAIN> {
                b: pull.b.as_ptr().add(first),
                weights: pull.weights.map(|weights| weights.as_ptr().add(first)),
                beta: f32x4::splat(pull.beta as f32),
                threshold: f32x4::splat(pull.threshold as f32),
                s: self.descent.s.as_mut_ptr(),
                image: self.descent.image.as_mut_ptr(),
                recent: [f32x4::ZERO; 2],
                totals: [0.0; 2],
                due: 0,
            };
            let at = |k: usize| right.as_ptr().add(*cols.get_unchecked(k) as usize * stride);
            for (i, out) in rows.clone().zip(self.descent.out.chunks_exact_mut(stride)) {
                out[N * V::LEN..].fill(0.0);
                let mut row = Row::<V, N>::new(left.as_ptr().add(i * stride), out);
                let (mut k, end) = (pattern.row(i).start - first, pattern.row(i).end - first);
                while k + 4 <= end {
                    state.add_up_by(k);
                    let stop = (k + RUN).min(end - 3);
                    let fetching = stop + 3 <= ahead.len();
                    while k < stop {
                        if streaming {
                            stream_ahead(cols.as_ptr().add(k));
                            for vector in [state.b, state.s, state.image] {
                                stream_ahead(vector.add(k));
                            }
                        }
                        if fetching {
                            let cols = ahead.get_unchecked(k..k + 4);
                            fetch_ahead::<f32, V, N, 4>(cols, 0, right.as_ptr(), stride);
                        }
                        let others = Others::load([at(k), at(k + 1), at(k + 2), at(k + 3)]);
                        state.update(k, V::sums(row.products(&others)));
                        row.add(state.s.add(k), &others);
                        k += 4;
                    }
                }
                state.add_up_by(k);
                for k in k..end {
                    fetch_ahead::<f32, V, N, 1>(ahead, k, right.as_ptr(), stride);
                    let other = Others::load([at(k)]);
                    state.update(k, [row.products(&other)[0].sum()]);
                    row.add(state.s.add(k), &other);
                }
                row.finish();
            }
            state.add_up();
            self.sums = state.totals;
        }
    }
}

/// The vectors with a value for each entry, and the two sums over them.
struct State<const PLAIN: bool> {
    b: *const f32,
    weights: Option<*const f64>,
    beta: f32x4,
    threshold: f32x4,
    s: *mut f32,
    image: *mut f32,
    recent: [f32x4; 2],
    totals: [f64; 2],
    /// The entry from which the recent sums are to join the totals.
    due: usize,
}

impl<const PLAIN: bool> State<PLAIN> {
    /// # Safety
    /// The vectors must have `W` entries from `k` on.
    #[inline(always)]
    unsafe fn update<const W: usize>(&mut self, k: usize, z: [f32; W]) {
        // SAFETY: the caller vouches for it.
        unsafe {
            let (s, image) = (self.s.add(k), self.image.add(k));
            let rounded = |from: *const f64| lanes(*from.add(k).cast::<[f64; W]>(), |x| x as f32);
            let exact = |values: [f32; W]| lanes(values, |x| x);
            let residual = exact(z) - exact(*self.b.add(k).cast());
            let moved = exact(z) - exact(*image.cast());
            let (mut clipped, mut weighted) = (residual, [residual, moved]);
            if !PLAIN {
                // In this order a NaN stays.
                clipped = (-self.threshold).fast_max(self.threshold.fast_min(residual));
                let weights = self.weights.map_or(f32x4::ONE, rounded);
                weighted = [weights * clipped, weights * moved];
            }
            let sum = self.beta * exact(*s.cast()) + weighted[0];
            *image.cast() = z;
            s.copy_from_nonoverlapping(sum.as_array().as_ptr(), W);
            self.recent[0] += weighted[0] * clipped;
            self.recent[1] += weighted[1] * moved;
        }
    }

    #[inline(always)]
    fn add_up_by(&mut self, k: usize) {
        if k >= self.due {
            self.due = k + RUN;
            self.add_up();
        }
    }

    #[inline(always)]
    fn add_up(&mut self) {
        for (total, recent) in self.totals.iter_mut().zip(&mut self.recent) {
            *total += f64::from(std::mem::take(recent).reduce_add());
        }
    }
}

/// Up to four values, and zeros after them.
#[inline(always)]
fn lanes<X: Copy, const W: usize>(values: [X; W], cast: impl Fn(X) -> f32) -> f32x4 {
    let at = |lane: usize| values.get(lane).map_or(0.0, |&x| cast(x));
    f32x4::new([at(0), at(1), at(2), at(3)])
}

/// `W` rows of the right factor, and the first `N` vectors of each.
struct Others<V, const N: usize, const W: usize> {
    rows: [*const f32; W],
    heads: [[V; N]; W],
}

impl<V: Lanes<f32>, const N: usize, const W: usize> Others<V, N, W> {
    /// # Safety
    /// The processor must have `V`, and each row `N` vectors.
    #[inline(always)]
    unsafe fn load(rows: [*const f32; W]) -> Self {
        // SAFETY: the caller vouches for it.
        unsafe {
            let mut heads = [[V::splat(0.0); N]; W];
            for lane in 0..W {
                heads[lane] = V::load(rows[lane]);
            }
            Self { rows, heads }
        }
    }
}

/// A row of the left factor and its row of the product, with `N` vectors of each in registers.
struct Row<V, const N: usize> {
    left: *const f32,
    out: *mut f32,
    stride: usize,
    x: [V; N],
    /// Two, so that one multiply-add need not wait for the last.
    sums: [[V; N]; 2],
}

/// Each method needs the processor to have `V`, and every row to be as long as `out`.
#[allow(clippy::undocumented_unsafe_blocks)]
impl<V: Lanes<f32>, const N: usize> Row<V, N> {
    #[inline(always)]
    unsafe fn new(left: *const f32, out: &mut [f32]) -> Self {
        let (x, sums) = unsafe { (V::load(left), [[V::splat(0.0); N]; 2]) };
        Self { left, out: out.as_mut_ptr(), stride: out.len(), x, sums }
    }

    /// For each of the `others`, a vector whose lanes sum to its product with this row.
    #[inline(always)]
    unsafe fn products<const W: usize>(&self, others: &Others<V, N, W>) -> [V; W] {
        unsafe {
            let mut products = [self.x[0]; W];
            for (product, &head) in products.iter_mut().zip(&others.heads) {
                *product = V::products(self.x, head);
            }
            for at in N..self.stride / V::LEN {
                let [x] = V::load(self.left.add(at * V::LEN));
                for (product, other) in products.iter_mut().zip(others.rows) {
                    let [y] = V::load(other.add(at * V::LEN));
                    *product = x.mul_add(y, *product);
                }
            }
            products
        }
    }

    /// Adds the `others`, each times its value in `s`.
    #[inline(always)]
    unsafe fn add<const W: usize>(&mut self, s: *const f32, others: &Others<V, N, W>) {
        unsafe {
            // Broadcasting from memory leaves the shuffle units to the sums.
            compiler_fence(Ordering::SeqCst);
            for (lane, &head) in others.heads.iter().enumerate() {
                // Only AVX-512 has the registers to keep longer rows.
                let head = if N == 1 || V::LEN == 16 { head } else { V::load(others.rows[lane]) };
                let sum = &mut self.sums[if N <= 2 { lane % 2 } else { 0 }];
                *sum = V::axpy(*s.add(lane), head, *sum);
            }
            for at in N..self.stride / V::LEN {
                let mut sum = V::load::<1>(self.out.add(at * V::LEN));
                for (lane, &other) in others.rows.iter().enumerate() {
                    sum = V::axpy(*s.add(lane), V::load(other.add(at * V::LEN)), sum);
                }
                V::store(sum, self.out.add(at * V::LEN));
            }
        }
    }

    #[inline(always)]
    unsafe fn finish(self) {
        unsafe { V::store(V::axpy(1.0, self.sums[1], self.sums[0]), self.out) }
    }
}
