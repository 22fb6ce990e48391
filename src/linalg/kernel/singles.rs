//! A vector register of singles for each instruction set, under the contract of [`super::lanes`].
#![allow(clippy::undocumented_unsafe_blocks, clippy::missing_safety_doc)]

use super::lanes::Lanes;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Portable([f32; 8]);

impl Lanes<f32> for Portable {
    const LEN: usize = 8;

    #[inline(always)]
    unsafe fn splat(value: f32) -> Self {
        Self([value; 8])
    }

    #[inline(always)]
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] * factor.0[lane] + addend.0[lane]))
    }

    #[inline(always)]
    unsafe fn sums(vectors: [Self; 4]) -> [f32; 4] {
        vectors.map(|vector| unsafe { vector.sum() })
    }

    #[inline(always)]
    unsafe fn sum(self) -> f32 {
        let [a, b, c, d] = std::array::from_fn(|lane| self.0[lane] + self.0[lane + 4]);
        (a + c) + (b + d)
    }

    #[inline(always)]
    unsafe fn swapped(self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane ^ 1]))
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

    #[derive(Clone, Copy)]
    #[repr(C)]
    pub(crate) struct Neon(float32x4_t, float32x4_t);

    impl Neon {
        #[inline(always)]
        unsafe fn folded(self) -> float32x4_t {
            unsafe { vaddq_f32(self.0, self.1) }
        }
    }

    impl Lanes<f32> for Neon {
        const LEN: usize = 8;

        #[inline(always)]
        unsafe fn splat(value: f32) -> Self {
            unsafe { Self(vdupq_n_f32(value), vdupq_n_f32(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe {
                Self(vfmaq_f32(addend.0, self.0, factor.0), vfmaq_f32(addend.1, self.1, factor.1))
            }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f32; 4] {
            unsafe {
                let (ab, cd) =
                    (vpaddq_f32(a.folded(), b.folded()), vpaddq_f32(c.folded(), d.folded()));
                std::mem::transmute::<float32x4_t, [f32; 4]>(vpaddq_f32(ab, cd))
            }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f32 {
            unsafe { vaddvq_f32(self.folded()) }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(vrev64q_f32(self.0), vrev64q_f32(self.1)) }
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2 as Native, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Lanes;
    use std::arch::x86_64::*;

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub(crate) struct Avx2(__m256);

    impl Avx2 {
        #[inline(always)]
        unsafe fn folded(self) -> __m128 {
            unsafe {
                _mm_add_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0))
            }
        }
    }

    impl Lanes<f32> for Avx2 {
        const LEN: usize = 8;

        #[inline(always)]
        unsafe fn splat(value: f32) -> Self {
            unsafe { Self(_mm256_set1_ps(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe { Self(_mm256_fmadd_ps(self.0, factor.0, addend.0)) }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f32; 4] {
            unsafe {
                let ab = _mm256_add_ps(_mm256_unpacklo_ps(a.0, b.0), _mm256_unpackhi_ps(a.0, b.0));
                let cd = _mm256_add_ps(_mm256_unpacklo_ps(c.0, d.0), _mm256_unpackhi_ps(c.0, d.0));
                let (low, high) =
                    (_mm256_shuffle_ps::<0x44>(ab, cd), _mm256_shuffle_ps::<0xee>(ab, cd));
                bytemuck::cast(Self(_mm256_add_ps(low, high)).folded())
            }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f32 {
            unsafe {
                let half = self.folded();
                let quarter = _mm_add_ps(half, _mm_movehl_ps(half, half));
                _mm_cvtss_f32(_mm_add_ss(quarter, _mm_movehdup_ps(quarter)))
            }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(_mm256_permute_ps::<0b1011_0001>(self.0)) }
        }
    }

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub(crate) struct Avx512(__m512);

    impl Avx512 {
        #[inline(always)]
        unsafe fn folded(self) -> Avx2 {
            unsafe {
                let high = _mm256_castpd_ps(_mm512_extractf64x4_pd::<1>(_mm512_castps_pd(self.0)));
                Avx2(_mm256_add_ps(_mm512_castps512_ps256(self.0), high))
            }
        }
    }

    impl Lanes<f32> for Avx512 {
        const LEN: usize = 16;

        #[inline(always)]
        unsafe fn splat(value: f32) -> Self {
            unsafe { Self(_mm512_set1_ps(value)) }
        }

        #[inline(always)]
        unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
            unsafe { Self(_mm512_fmadd_ps(self.0, factor.0, addend.0)) }
        }

        #[inline(always)]
        unsafe fn sums([a, b, c, d]: [Self; 4]) -> [f32; 4] {
            unsafe {
                let ab = _mm512_add_ps(_mm512_unpacklo_ps(a.0, b.0), _mm512_unpackhi_ps(a.0, b.0));
                let cd = _mm512_add_ps(_mm512_unpacklo_ps(c.0, d.0), _mm512_unpackhi_ps(c.0, d.0));
                let (low, high) =
                    (_mm512_shuffle_ps::<0x44>(ab, cd), _mm512_shuffle_ps::<0xee>(ab, cd));
                bytemuck::cast(Self(_mm512_add_ps(low, high)).folded().folded())
            }
        }

        #[inline(always)]
        unsafe fn sum(self) -> f32 {
            unsafe { self.folded().sum() }
        }

        #[inline(always)]
        unsafe fn swapped(self) -> Self {
            unsafe { Self(_mm512_permute_ps::<0b1011_0001>(self.0)) }
        }
    }
}
