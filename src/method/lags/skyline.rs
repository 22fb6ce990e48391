//! A symmetric positive definite matrix whose rows start ever later, held as its lower profile.

use crate::error::Result;
use crate::memory;

pub(super) struct Skyline {
    /// Each row's first column, which never falls from one row to the next.
    first: Vec<usize>,
    /// Where each row starts in `values`, and the last ends.
    starts: Vec<usize>,
    pub(super) values: Vec<f64>,
}

impl Skyline {
    pub(super) fn zeros(first: Vec<usize>) -> Result<Self> {
        let mut starts = memory::zeros::<usize>(first.len() + 1)?;
        for (a, first) in first.iter().enumerate() {
            starts[a + 1] = starts[a].saturating_add(a + 1 - first);
        }
        Ok(Self { values: memory::zeros(starts[first.len()])?, first, starts })
    }

    /// The first column of row `a`, and its entries from there to the diagonal.
    pub(super) fn row(&self, a: usize) -> (usize, &[f64]) {
        (self.first[a], &self.values[self.starts[a]..self.starts[a + 1]])
    }

    /// Row `a`, from column `from` to the diagonal.
    pub(super) fn row_mut(&mut self, a: usize, from: usize) -> &mut [f64] {
        &mut self.values[self.starts[a] + from - self.first[a]..self.starts[a + 1]]
    }

    pub(super) fn diagonal(&self, a: usize) -> f64 {
        self.values[self.starts[a + 1] - 1]
    }

    /// Becomes its Cholesky factor L, and returns log det L. None if it is singular to rounding.
    pub(super) fn factor(&mut self) -> Option<f64> {
        let mut log_det = 0.0;
        for (a, &first) in self.first.iter().enumerate() {
            let (above, own) = self.values[..self.starts[a + 1]].split_at_mut(self.starts[a]);
            for b in first..a {
                let other = &above[self.starts[b] + first - self.first[b]..self.starts[b + 1]];
                let at = b - first;
                own[at] = (own[at] - dot(&own[..at], other)) / other[at];
            }
            let (pivot, own) = own.split_last_mut()?;
            *pivot = Some(*pivot - dot(own, own)).filter(|&square| square > 0.0)?.sqrt();
            log_det += pivot.ln();
        }
        Some(log_det)
    }

    /// x ← L⁻ᵀ·x, for the leading block of L that is as large as x.
    pub(super) fn solve_transposed(&self, x: &mut [f64]) {
        for a in (0..x.len()).rev() {
            let ((first, row), own) = (self.row(a), x[a] / self.diagonal(a));
            x[first..a].iter_mut().zip(row).for_each(|(x, l)| *x -= own * l);
            x[a] = own;
        }
    }

    /// x ← (L·Lᵀ)⁻¹·x.
    pub(super) fn solve(&self, x: &mut [f64]) {
        for a in 0..x.len() {
            let (first, row) = self.row(a);
            x[a] = (x[a] - dot(&x[first..a], row)) / self.diagonal(a);
        }
        self.solve_transposed(x);
    }

    /// From L to (L·Lᵀ)⁻¹ within the profile (Takahashi, Fagan and Chin, 1973).
    pub(super) fn invert(&mut self) -> Result<()> {
        let len = self.first.len();
        let (mut column, mut product) = (memory::zeros::<f64>(len)?, memory::zeros::<f64>(len)?);
        let mut end = len;
        for b in (0..len).rev() {
            while self.first[end - 1] > b {
                end -= 1;
            }
            let pivot = self.diagonal(b).recip();
            for a in b + 1..end {
                column[a] = self.row_mut(a, b)[0] * pivot;
                let row = self.row_mut(a, b + 1);
                product[a] = dot(row, &column[b + 1..]);
                product[b + 1..a].iter_mut().zip(row).for_each(|(sum, s)| *sum += *s * column[a]);
            }
            (b + 1..end).for_each(|a| self.row_mut(a, b)[0] = -product[a]);
            self.row_mut(b, b)[0] = pivot * pivot + dot(&column[b + 1..end], &product[b + 1..]);
        }
        Ok(())
    }
}

/// Over the length of x. Rows are short, so this is inlined where the library's own is dispatched.
#[inline(always)]
pub(super) fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<4>(), y[..x.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in x.iter().zip(y) {
        sums = std::array::from_fn(|lane| sums[lane] + x[lane] * y[lane]);
    }
    let whole = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    x_rest.iter().zip(y_rest).fold(whole, |sum, (x, y)| sum + x * y)
}
