//! The descent's work on the rows of the factors.

use crate::linalg::kernel::lanes::Lanes;

/// `W` rows of the right factor, and the first `N` vectors of each.
pub(super) struct Others<V, const N: usize, const W: usize> {
    rows: [*const f32; W],
    heads: [[V; N]; W],
}

impl<V: Lanes<f32>, const N: usize, const W: usize> Others<V, N, W> {
    /// # Safety
    /// The processor must have `V`, and each row `N` vectors.
    #[inline(always)]
    pub(super) unsafe fn load(rows: [*const f32; W]) -> Self {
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
pub(super) struct Row<V, const N: usize> {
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
    /// Whether four rows of the right factor fit in the registers, from z to the product. If not, a
    /// run of entries is visited twice, so that no multiply-add waits for s: at rank 64 with AVX2,
    /// that takes 0.73 of the time.
    pub(super) const KEEPS_OTHERS: bool = N == 1 || (V::LEN == 16 && N <= 4);

    #[inline(always)]
    pub(super) unsafe fn new(left: *const f32, out: &mut [f32]) -> Self {
        let (x, sums) = unsafe { (V::load(left), [[V::splat(0.0); N]; 2]) };
        Self { left, out: out.as_mut_ptr(), stride: out.len(), x, sums }
    }

    /// For each of the `others`, a vector whose lanes sum to its product with this row.
    #[inline(always)]
    pub(super) unsafe fn products<const W: usize>(&self, others: &Others<V, N, W>) -> [V; W] {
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
    pub(super) unsafe fn add<const W: usize>(&mut self, s: *const f32, others: &Others<V, N, W>) {
        unsafe {
            for (lane, &head) in others.heads.iter().enumerate() {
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

    /// Adds its sums to the product.
    #[inline(always)]
    pub(super) unsafe fn finish(self) {
        unsafe {
            let total =
                if N <= 2 { V::axpy(1.0, self.sums[1], self.sums[0]) } else { self.sums[0] };
            V::store(V::axpy(1.0, V::load(self.out), total), self.out);
        }
    }
}
