//! A whole sweep of a descent with momentum, on real entries in single precision:
//!
//! ```text
//! z_k = left[i_k]·right[j_k]     s_k ← β·s_k + w_k·clip(z_k − b_k)     out[i_k] += s_k·right[j_k]
//! ```

mod row;
mod state;

use super::lanes::Lanes;
use super::pattern::Pattern;
use super::real::{fetch_ahead, lookahead, stream_ahead};
use super::{Isa, Panels};
use row::{Others, Row};
use state::{RUN, State};
use std::ops::Range;
use std::sync::atomic::{Ordering, compiler_fence};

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
    const MOST: usize = 8;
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
        let stride = if N < 4 { N * V::LEN } else { stride };
        let first = pattern.entries(rows).start;
        let right = Right {
            values: right.as_ptr(),
            stride,
            cols: &pattern.cols()[first..],
            ahead: pattern.ahead(first, stride * size_of::<f32>(), lookahead::<V, N>()),
            streaming: pattern.is_long(),
        };
        let run = match Row::<V, N>::KEEPS_OTHERS {
            true => RUN,
            false if right.ahead.is_empty() => (RUN / N).next_multiple_of(4),
            false => lookahead::<V, N>().min(RUN),
        };
        let mut state = State::<PLAIN>::new(pull, first, [self.descent.s, self.descent.image]);
        let mut z = [[0.0; 4]; RUN / 4];
        for (i, out) in rows.clone().zip(self.descent.out.chunks_exact_mut(stride)) {
            out.fill(0.0);
            let (mut start, end) = (pattern.row(i).start - first, pattern.row(i).end - first);
            while start < end {
                let stop = (start + run).min(end);
                state.add_up_by(start);
                // SAFETY: see `run`.
                unsafe {
                    let row = Row::<V, N>::new(left.as_ptr().add(i * stride), out);
                    visit(row, &right, &mut state, start..stop, &mut z);
                }
                start = stop;
            }
        }
        self.sums = state.totals();
    }
}

/// The right factor, and each entry's row in it.
struct Right<'a> {
    values: *const f32,
    stride: usize,
    cols: &'a [u32],
    /// The rows to prefetch instead.
    ahead: &'a [u32],
    /// The vectors with a value for each entry are prefetched too.
    streaming: bool,
}

impl Right<'_> {
    /// # Safety
    /// As for a panel, with `W` entries from `k` on.
    #[inline(always)]
    unsafe fn rows<V: Lanes<f32>, const N: usize, const W: usize>(
        &self,
        k: usize,
    ) -> Others<V, N, W> {
        let mut rows = [self.values; W];
        // SAFETY: the caller vouches for it.
        unsafe {
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = row.add(*self.cols.get_unchecked(k + lane) as usize * self.stride);
            }
            Others::load(rows)
        }
    }
}

/// A run of one row's entries: in fours, and then the rest. `z` is room for their values.
///
/// # Safety
/// As for a panel.
#[inline(always)]
unsafe fn visit<V: Lanes<f32>, const N: usize, const PLAIN: bool>(
    mut row: Row<V, N>,
    right: &Right<'_>,
    state: &mut State<PLAIN>,
    Range { start, end }: Range<usize>,
    z: &mut [[f32; 4]],
) {
    let Right { values, stride, cols, ahead, streaming } = *right;
    let (mut k, rest, fetching) = (start, end - (end - start) % 4, end <= ahead.len());
    // SAFETY: the caller vouches for it.
    unsafe {
        if !Row::<V, N>::KEEPS_OTHERS {
            let z = &mut z[..(rest - start) / 4];
            for (four, z) in z.iter_mut().enumerate() {
                *z = V::sums(row.products(&right.rows(start + 4 * four)));
            }
            state.update_run::<V>(start, z.as_flattened());
        }
        while k < rest {
            if streaming {
                stream_ahead(cols.as_ptr().add(k));
                state.stream_ahead(k);
            }
            if fetching {
                fetch_ahead::<f32, V, N, 4>(ahead.get_unchecked(k..k + 4), 0, values, stride);
            }
            let others = right.rows::<V, N, 4>(k);
            if Row::<V, N>::KEEPS_OTHERS {
                state.update(k, V::sums(row.products(&others)));
                // Broadcasting from memory leaves the shuffle units to the sums.
                compiler_fence(Ordering::SeqCst);
            }
            row.add(state.s(k), &others);
            k += 4;
        }
        for k in rest..end {
            fetch_ahead::<f32, V, N, 1>(ahead, k, values, stride);
            let other = right.rows::<V, N, 1>(k);
            state.update(k, [row.products(&other)[0].sum()]);
            row.add(state.s(k), &other);
        }
        row.finish();
    }
}
