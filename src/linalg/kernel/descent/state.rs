//! The descent's work on each entry: s, the last z, and the sums over them.

use super::Pull;
use crate::linalg::kernel::lanes::Lanes;
use crate::linalg::kernel::real::stream_ahead;
use wide::f32x4;

/// The objective's last digits tell whether a step went down, so sums stay in singles for fewer than
/// twice this many entries.
pub(super) const RUN: usize = 256;

/// If `PLAIN`, there are no weights, and nothing is clipped.
pub(super) struct State<const PLAIN: bool> {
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
    /// Entries are counted from number `first` of `pull`, where the vectors start.
    #[inline(always)]
    pub(super) fn new(pull: Pull<'_>, first: usize, [s, image]: [&mut [f32]; 2]) -> Self {
        Self {
            b: pull.b[first..].as_ptr(),
            weights: pull.weights.map(|weights| weights[first..].as_ptr()),
            beta: f32x4::splat(pull.beta as f32),
            threshold: f32x4::splat(pull.threshold as f32),
            s: s.as_mut_ptr(),
            image: image.as_mut_ptr(),
            recent: [f32x4::ZERO; 2],
            totals: [0.0; 2],
            due: 0,
        }
    }

    #[inline(always)]
    pub(super) fn s(&self, k: usize) -> *const f32 {
        self.s.wrapping_add(k)
    }

    #[inline(always)]
    pub(super) fn stream_ahead(&self, k: usize) {
        for vector in [self.b, self.s, self.image] {
            stream_ahead(vector.wrapping_add(k));
        }
    }

    /// # Safety
    /// The vectors must have `W` entries from `k` on.
    #[inline(always)]
    pub(super) unsafe fn update<const W: usize>(&mut self, k: usize, z: [f32; W]) {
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

    /// [`Self::update`] for a multiple of four entries, by whole vectors if it is plain.
    ///
    /// # Safety
    /// The processor must have `V`, and the vectors an entry for each z from `k` on.
    #[inline(always)]
    pub(super) unsafe fn update_run<V: Lanes<f32>>(&mut self, mut k: usize, mut z: &[f32]) {
        // SAFETY: the caller vouches for it.
        unsafe {
            if PLAIN {
                let (minus, beta) = (V::splat(-1.0), V::splat(self.beta.as_array()[0]));
                let mut sums = [V::splat(0.0); 2];
                while z.len() >= V::LEN {
                    let (s, image, [new]) = (self.s.add(k), self.image.add(k), V::load(z.as_ptr()));
                    let residual = V::load::<1>(self.b.add(k))[0].mul_add(minus, new);
                    let moved = V::load::<1>(image)[0].mul_add(minus, new);
                    V::store([V::load::<1>(s)[0].mul_add(beta, residual)], s);
                    V::store([new], image);
                    sums = [residual.mul_add(residual, sums[0]), moved.mul_add(moved, sums[1])];
                    (k, z) = (k + V::LEN, &z[V::LEN..]);
                }
                for (recent, sum) in self.recent.iter_mut().zip(sums) {
                    for quad in 0..V::LEN / 4 {
                        *recent += f32x4::new(*(&raw const sum).cast::<[f32; 4]>().add(quad));
                    }
                }
            }
            for (group, &z) in z.as_chunks::<4>().0.iter().enumerate() {
                self.update(k + 4 * group, z);
            }
        }
    }

    #[inline(always)]
    pub(super) fn add_up_by(&mut self, k: usize) {
        if k >= self.due {
            self.due = k + RUN;
            self.add_up();
        }
    }

    #[inline(always)]
    pub(super) fn totals(mut self) -> [f64; 2] {
        self.add_up();
        self.totals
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
