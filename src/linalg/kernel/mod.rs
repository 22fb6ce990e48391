//! The vector kernels, each written once and compiled for every instruction set, and the layouts
//! that they rely on.

pub(crate) mod columns;
mod complex;
pub(crate) mod descent;
mod lanes;
pub(crate) mod pattern;
pub(crate) mod product;
mod real;
pub(crate) mod sampled;
mod singles;
mod sort;
#[cfg(test)]
mod tests;

use crate::scalar::Field;
use bytemuck::Pod;
use lanes::{Lanes, Portable};
use std::ops::AddAssign;

/// The padded length of a row of `width` scalars.
pub(crate) fn stride_for<T: Field>(width: usize) -> usize {
    let doubles = width.max(1) * T::PARTS;
    doubles.next_multiple_of(if doubles > 12 { 8 } else { 4 }) / T::PARTS
}

/// `f64` or `f32`, and its vector for each instruction set.
pub(crate) trait Element: Pod + From<f32> + AddAssign + Send + Sync {
    type Portable: Lanes<Self>;
    /// AVX2's or NEON's, of the same length as the portable one.
    type Native: Lanes<Self>;
    /// AVX-512's.
    #[cfg(target_arch = "x86_64")]
    type Widest: Lanes<Self>;
    /// For rows of just its length, under AVX-512.
    #[cfg(target_arch = "x86_64")]
    type Short: Lanes<Self>;
}

impl Element for f64 {
    type Portable = Portable;
    type Native = lanes::Native;
    #[cfg(target_arch = "x86_64")]
    type Widest = lanes::Avx512;
    #[cfg(target_arch = "x86_64")]
    type Short = lanes::Twelve;
}

impl Element for f32 {
    type Portable = singles::Portable;
    type Native = singles::Native;
    #[cfg(target_arch = "x86_64")]
    type Widest = singles::Avx512;
    #[cfg(target_arch = "x86_64")]
    type Short = singles::Native;
}

/// An instruction set that this processor has; only [`Isa::available`] makes one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Isa(Level);

/// The processes of a group compare these numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Level {
    Portable = 0,
    #[cfg(target_arch = "x86_64")]
    Avx2 = 1,
    #[cfg(target_arch = "x86_64")]
    Avx512 = 2,
    #[cfg(target_arch = "aarch64")]
    Neon = 3,
}

impl Isa {
    /// From the plainest to the widest.
    fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let levels = {
            let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
            let avx512 =
                avx2 && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl");
            [(Level::Portable, true), (Level::Avx2, avx2), (Level::Avx512, avx512)]
        };
        #[cfg(target_arch = "aarch64")]
        let levels = [(Level::Portable, true), (Level::Neon, cfg!(target_feature = "neon"))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let levels = [(Level::Portable, true)];
        levels.into_iter().filter(|&(_, present)| present).map(|(level, _)| Self(level))
    }

    #[inline]
    pub(crate) fn best() -> Self {
        static BEST: std::sync::LazyLock<Isa> =
            std::sync::LazyLock::new(|| Isa::available().last().unwrap_or(Isa(Level::Portable)));
        *BEST
    }

    pub(crate) fn number(self) -> u8 {
        self.0 as u8
    }

    /// `width` elements, padded to the vectors that handle them best.
    pub(crate) fn padded<E: Element>(self, width: usize) -> usize {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 if width > E::Native::LEN => width.next_multiple_of(E::Widest::LEN),
            _ => width.next_multiple_of(E::Native::LEN),
        }
    }

    /// Runs `kernel` over the first `width` values of each row, which fill whole portable vectors.
    ///
    /// # Safety
    /// The kernel's rows must be at least that wide.
    #[inline(always)]
    unsafe fn run<E: Element, K: Panels<E>>(self, width: usize, kernel: &mut K) {
        // SAFETY: an `Isa` exists only for what the processor has; the caller vouches for the rest.
        unsafe {
            match self.0 {
                Level::Portable => panels::<E, E::Portable, K>(0, width, kernel),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 => with_avx2(
                    #[inline(always)]
                    || panels::<E, E::Native, K>(0, width, kernel),
                ),
                #[cfg(target_arch = "x86_64")]
                Level::Avx512 => with_avx512(
                    #[inline(always)]
                    || {
                        if width.is_multiple_of(E::Widest::LEN) {
                            panels::<E, E::Widest, K>(0, width, kernel);
                        } else if width == E::Short::LEN {
                            kernel.panel::<E::Short, 1>(0);
                        } else {
                            panels::<E, E::Native, K>(0, width, kernel);
                        }
                    },
                ),
                #[cfg(target_arch = "aarch64")]
                Level::Neon => panels::<E, E::Native, K>(0, width, kernel),
            }
        }
    }

    /// Runs `kernel` on vectors of four doubles.
    ///
    /// # Safety
    /// The kernel's own conditions must hold.
    #[inline(always)]
    unsafe fn stream<K: Streaming>(self, kernel: K) {
        // SAFETY: an `Isa` exists only for what the processor has; the caller vouches for the rest.
        unsafe {
            match self.0 {
                Level::Portable => kernel.run::<Portable>(),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 | Level::Avx512 => with_avx2(
                    #[inline(always)]
                    || kernel.run::<lanes::Native>(),
                ),
                #[cfg(target_arch = "aarch64")]
                Level::Neon => kernel.run::<lanes::Native>(),
            }
        }
    }
}

/// A kernel that is bound by loads and stores, and so gains nothing from wider vectors.
trait Streaming {
    /// # Safety
    /// The processor must have `V`, which must hold four doubles.
    unsafe fn run<V: Lanes>(self);
}

/// A kernel that handles rows one panel at a time: `N` vectors that stay in registers.
trait Panels<E: Element = f64> {
    /// The most vectors in a panel: 3, 4 or 8.
    const MOST: usize;
    /// It gets one panel, as wide as can be, and sees to the rest of each row itself.
    const FIRST_ONLY: bool = false;

    /// # Safety
    /// The processor must have `V`, and the rows `N` vectors from `offset` on.
    unsafe fn panel<V: Lanes<E>, const N: usize>(&mut self, offset: usize);
}

/// # Safety
/// As for [`Panels::panel`], over `offset..width`.
#[inline(always)]
unsafe fn panels<E: Element, V: Lanes<E>, K: Panels<E>>(
    mut offset: usize,
    width: usize,
    kernel: &mut K,
) {
    while offset < width {
        let left = (width - offset) / V::LEN;
        let most = if left >= K::MOST { K::MOST } else { K::MOST.min(4) };
        let vectors = if left == most + 1 && !K::FIRST_ONLY { left / 2 } else { left.min(most) };
        // SAFETY: the panel ends at or before `width`.
        unsafe {
            match vectors {
                1 => kernel.panel::<V, 1>(offset),
                2 => kernel.panel::<V, 2>(offset),
                4 if K::MOST >= 4 => kernel.panel::<V, 4>(offset),
                8 if K::MOST == 8 => kernel.panel::<V, 8>(offset),
                _ => kernel.panel::<V, 3>(offset),
            }
        }
        offset = if K::FIRST_ONLY { width } else { offset + vectors * V::LEN };
    }
}

/// Asks for the `bytes` from `start` on to be brought into the first-level cache if they are needed
/// `SOON`, and else into the second.
#[inline(always)]
fn prefetch<const SOON: bool>(start: *const u8, bytes: usize) {
    for line in (0..bytes).step_by(64).map(|offset| start.wrapping_add(offset)) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is only a hint, and never faults.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
            match SOON {
                true => _mm_prefetch::<_MM_HINT_T0>(line.cast()),
                false => _mm_prefetch::<_MM_HINT_T1>(line.cast()),
            }
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: a prefetch is only a hint, and never faults.
        unsafe {
            use std::arch::asm;
            match SOON {
                true => {
                    asm!("prfm pldl1keep, [{}]", in(reg) line, options(nostack, readonly, preserves_flags))
                }
                false => {
                    asm!("prfm pldl2keep, [{}]", in(reg) line, options(nostack, readonly, preserves_flags))
                }
            }
        }
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let _ = line;
    }
}

/// Prefetches the next piece but one of an array. A sweep reads its arrays in bursts, which the
/// processor's own prefetcher does not keep up with.
#[inline(always)]
pub(crate) fn prefetch_onward<T>(piece: &[T]) {
    prefetch::<false>(piece.as_ptr().wrapping_add(2 * piece.len()).cast(), size_of_val(piece));
}

/// Runs plain loops compiled for the widest instruction set. `work` must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    match Isa::best().0 {
        // SAFETY: the processor has this instruction set.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { with_avx2(work) },
        // SAFETY: the processor has this instruction set.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { with_avx512(work) },
        _ => work(),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,avx512f,avx512vl")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}
