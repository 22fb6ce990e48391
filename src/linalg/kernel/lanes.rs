//! A vector register of doubles, for each instruction set. [`super::singles`] has those of singles.
//!
//! Every method has the same contract: the processor has the instruction set, and a pointer is
//! valid for a whole vector. That is the reason for each `unsafe` block here.
#![allow(clippy::undocumented_unsafe_blocks, clippy::missing_safety_doc)]

use super::Element;

pub(crate) trait Lanes<E: Element = f64>: Copy {
    const LEN: usize;
    unsafe fn splat(value: E) -> Self;
    /// self·factor + addend.
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// The sum of the lanes of each vector.
    unsafe fn sums(vectors: [Self; 4]) -> [E; 4];
    unsafe fn sum(self) -> E;
    /// Each pair of lanes exchanged: the real and imaginary parts of complex numbers.
    unsafe fn swapped(self) -> Self;

    #[inline(always)]
    unsafe fn load<const N: usize>(from: *const E) -> [Self; N] {
        unsafe {
            let mut vectors = [Self::splat(E::from(0.0)); N];
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = from.cast::<Self>().add(index).read_unaligned();
            }
            vectors
        }
    }

    #[inline(always)]
    unsafe fn store<const N: usize>(vectors: [Self; N], to: *mut E) {
        for (index, vector) in vectors.into_iter().enumerate() {
            unsafe { to.cast::<Self>().add(index).write_unaligned(vector) }
        }
    }

    /// sum + factor·row.
    #[inline(always)]
    unsafe fn axpy<const N: usize>(factor: E, row: [Self; N], mut sum: [Self; N]) -> [Self; N] {
        unsafe {
            let factor = Self::splat(factor);
            for index in 0..N {
                sum[index] = row[index].mul_add(factor, sum[index]);
            }
        }
        sum
    }

    /// A vector whose lanes sum to x·y.
    #[inline(always)]
    unsafe fn products<const N: usize>(x: [Self; N], y: [Self; N]) -> Self {
        unsafe {
            // Adding −0 is exact, so the first step compiles to a plain product.
            let mut sum = Self::splat(E::from(-0.0));
            for index in 0..N {
                sum = x[index].mul_add(y[index], sum);
            }
            sum
        }
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Portable([f64; 4]);

impl Lanes for Portable {
    const LEN: usize = 4;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        Self([value; 4])
    }

    #[inline(always)]
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] * factor.0[lane] + addend.0[lane]))
    }

    #[inline(always)]
    unsafe fn sums(vectors: [Self; 4]) -> [f64; 4] {
        vectors.map(|vector| unsafe { vector.sum() })
    }

    #[inline(always)]
    unsafe fn sum(self) -> f64 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }

    #[inline(always)]
    unsafe fn swapped(self) -> Self {
        Self([self.0[1], self.0[0], self.0[3], self.0[2]])
    }
}

#[cfg(target_arch = "aarch64")]
pub(crate) use arm::Neon as Native;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) type Native = Portable;

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::Lanes;
    use std::arch::aarch64::*;

    /// Two registers, since rows are padded to four doubles and there are 32 to fill.
    #[derive(Clone, Copy)]
    #[repr(C)]
    pub(crate) struct Neon(float64x2_t, float64x2_t);

    impl Neon {
        #[inline(always)]
        unsafe fn folded(self) -> float64x2_t {
            unsafe { vaddq_f64(self.0, self.1) }
        }
    }

    impl Lanes for Neon {
        const LEN: usize = 4;

        #[inline(always)]
        unsafe fn splat(value: f64) -> Self {
            unsafe { Self(vdupq_n_f64(value), vdupq_n_f64(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe {
                Self(vfmaq_f64(addend.0, self.0, factor.0), vfmaq_f64(addend.1, self.1, factor.1))
            }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f64; 4] {
            unsafe {
                let (ab, cd) =
                    (vpaddq_f64(a.folded(), b.folded()), vpaddq_f64(c.folded(), d.folded()));
                std::mem::transmute::<Self, [f64; 4]>(Self(ab, cd))
            }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f64 {
            unsafe { vaddvq_f64(self.folded()) }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(vextq_f64::<1>(self.0, self.0), vextq_f64::<1>(self.1, self.1)) }
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2 as Native, Avx512, Twelve};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Lanes;
    use std::arch::x86_64::*;

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub(crate) struct Avx2(__m256d);

    impl Lanes for Avx2 {
        const LEN: usize = 4;

        #[inline(always)]
        unsafe fn splat(value: f64) -> Self {
            unsafe { Self(_mm256_set1_pd(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe { Self(_mm256_fmadd_pd(self.0, factor.0, addend.0)) }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f64; 4] {
            unsafe {
                let ab = _mm256_add_pd(_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
                let cd = _mm256_add_pd(_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
                let crossed = _mm256_permute2f128_pd::<0x21>(ab, cd);
                bytemuck::cast(_mm256_add_pd(crossed, _mm256_blend_pd::<0b1100>(ab, cd)))
            }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f64 {
            unsafe {
                let half =
                    _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
                _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)))
            }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(_mm256_permute_pd::<0b0101>(self.0)) }
        }
    }

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub(crate) struct Avx512(__m512d);

    impl Avx512 {
        #[inline(always)]
        unsafe fn folded(self) -> Avx2 {
            unsafe {
                Avx2(_mm256_add_pd(
                    _mm512_castpd512_pd256(self.0),
                    _mm512_extractf64x4_pd::<1>(self.0),
                ))
            }
        }
    }

    impl Lanes for Avx512 {
        const LEN: usize = 8;

        #[inline(always)]
        unsafe fn splat(value: f64) -> Self {
            unsafe { Self(_mm512_set1_pd(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe { Self(_mm512_fmadd_pd(self.0, factor.0, addend.0)) }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f64; 4] {
            unsafe { Avx2::sums([a.folded(), b.folded(), c.folded(), d.folded()]) }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f64 {
            unsafe { self.folded().sum() }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(_mm512_permute_pd::<0b0101_0101>(self.0)) }
        }
    }

    /// A row of twelve in two instructions, where AVX2 takes three.
    #[derive(Clone, Copy)]
    #[repr(C, packed)]
    pub(crate) struct Twelve(Avx512, Avx2);

    impl Twelve {
        #[inline(always)]
        unsafe fn folded(self) -> Avx2 {
            unsafe { Avx2(_mm256_add_pd(self.0.folded().0, self.1.0)) }
        }
    }

    impl Lanes for Twelve {
        const LEN: usize = 12;

        #[inline(always)]
        unsafe fn splat(value: f64) -> Self {
            unsafe { Self(Avx512::splat(value), Avx2::splat(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe { Self(self.0.mul_add(factor.0, addend.0), self.1.mul_add(factor.1, addend.1)) }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f64; 4] {
            unsafe { Avx2::sums([a.folded(), b.folded(), c.folded(), d.folded()]) }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f64 {
            unsafe { self.folded().sum() }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(self.0.swapped(), self.1.swapped()) }
        }
    }
}
