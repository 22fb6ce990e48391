//! What a solution knows of X as a signal: its Hankel matrix, and its poles.

use crate::error::Result;
use crate::linalg::vector::norm2;
use crate::memory;
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ffi::CStr;
use std::sync::Arc;

/// The names of `structure`, by the levels of the Hankel matrix.
pub(crate) const STRUCTURES: [&CStr; 3] = [c"none", c"hankel", c"hankel2"];

#[derive(Clone, Default, Debug)]
pub(crate) struct Signal {
    /// 0 if X is not taken for a signal.
    pub(crate) levels: usize,
    pub(crate) window: usize,
    pub(crate) rank: usize,
    pub(crate) poles: Arc<Poles>,
}

/// A channel is Σ amplitude·exp(−decay·t + i·(2π·frequency·t + phase)), or the real part of that.
/// Each array has the values of one pole together, the largest pole first.
#[derive(Default, Debug)]
pub(crate) struct Poles {
    /// One for each level.
    pub(crate) frequencies: Vec<f64>,
    pub(crate) decays: Vec<f64>,
    /// One for each channel.
    pub(crate) amplitudes: Vec<f64>,
    pub(crate) phases: Vec<f64>,
}

impl Poles {
    /// From each pole's exponents, and its complex amplitudes in units of `unit`.
    pub(crate) fn new<'a>(
        terms: impl ExactSizeIterator<Item = (&'a [Complex64], &'a [Complex64])>,
        unit: f64,
        is_complex: bool,
    ) -> Result<Self> {
        let mut terms = memory::collect(terms)?;
        terms.sort_by(|a, b| norm2(b.1).total_cmp(&norm2(a.1)));
        let [levels, channels] = terms.first().map_or([0; 2], |(s, c)| [s.len(), c.len()]);
        let room = |each: usize| memory::with_capacity(terms.len() * each);
        let (frequencies, decays) = (room(levels)?, room(levels)?);
        let mut poles =
            Self { frequencies, decays, amplitudes: room(channels)?, phases: room(channels)? };
        // Into (−1/2, 1/2].
        let cycles = |radians: f64| radians / TAU - (radians / TAU - 0.5).ceil();
        for &(exponents, amplitudes) in &terms {
            // A real signal has the conjugate too. The one that is named turns forwards.
            let mut turning = exponents.iter().map(|s| cycles(s.im)).filter(|&f| f != 0.0);
            let sign =
                if !is_complex && turning.next().is_some_and(|f| f < 0.0) { -1.0 } else { 1.0 };
            poles.frequencies.extend(exponents.iter().map(|s| cycles(sign * s.im) + 0.0));
            poles.decays.extend(exponents.iter().map(|s| 0.0 - s.re));
            poles.amplitudes.extend(amplitudes.iter().map(|c| (c.norm() * unit).min(f64::MAX)));
            poles.phases.extend(amplitudes.iter().map(|c| sign * c.arg()));
        }
        Ok(poles)
    }
}
