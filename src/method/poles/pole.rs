//! One damped exponential.

use crate::error::Result;
use crate::memory;
use crate::scalar::Field;
use num_complex::Complex64;

/// Nepers a sample. A pole that decays faster is one sample, to rounding.
const FASTEST: f64 = 20.0;
/// Below e to this power a wave is zero, so that no product of waves is subnormal.
const SILENT: f64 = -80.0;
/// Samples between the entries of a wave's coarse table.
const FINE: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Pole {
    /// −decay + i·frequency, in nepers and radians a sample, along each axis.
    pub(crate) exponent: [Complex64; 2],
    /// In a real signal, a pole whose frequencies stay 0 or π, and so has no conjugate.
    pub(crate) real: bool,
}

impl Pole {
    /// What it adds to the rank of the Hankel matrix.
    pub(crate) fn rank<T: Field>(&self) -> usize {
        if T::COMPLEX || self.real { 1 } else { 2 }
    }

    /// The directions in which its amplitudes and exponents may move.
    pub(crate) fn directions(&self) -> &'static [Complex64] {
        if self.real { &[Complex64::ONE] } else { &[Complex64::ONE, Complex64::I] }
    }

    pub(super) fn shift(&mut self, axis: usize, step: Complex64) {
        let moved = self.exponent[axis] + step;
        self.exponent[axis] = Complex64::new(moved.re.clamp(-FASTEST, FASTEST), moved.im);
    }

    pub(super) fn waves(&self, [rows, cols]: [usize; 2]) -> Result<[Wave; 2]> {
        Ok([Wave::new(self.exponent[0], rows)?, Wave::new(self.exponent[1], cols)?])
    }
}

/// exp(s·(t − origin)), where the origin is the end of the record at which the wave is largest.
pub(super) struct Wave {
    origin: usize,
    coarse: Vec<Complex64>,
    fine: Vec<Complex64>,
}

impl Wave {
    fn new(exponent: Complex64, len: usize) -> Result<Self> {
        let (origin, s) = if exponent.re > 0.0 { (len - 1, -exponent) } else { (0, exponent) };
        let at = |t: usize| Some(s * t as f64).filter(|z| z.re > SILENT).map(Complex64::exp);
        let coarse = (0..len.div_ceil(FINE)).map(|k| at(k * FINE).unwrap_or_default());
        let fine = (0..len.min(FINE)).map(|t| at(t).unwrap_or_default());
        Ok(Self { origin, coarse: memory::collect(coarse)?, fine: memory::collect(fine)? })
    }

    #[inline]
    pub(super) fn at(&self, t: usize) -> Complex64 {
        let steps = t.abs_diff(self.origin);
        self.coarse[steps / FINE] * self.fine[steps % FINE]
    }

    /// The derivative in s.
    #[inline]
    pub(super) fn slope(&self, t: usize) -> Complex64 {
        self.at(t) * (t as f64 - self.origin as f64)
    }
}
