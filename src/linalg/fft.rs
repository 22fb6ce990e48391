//! Fourier transforms of zero-padded grids, for correlations and periodograms.

use crate::error::Result;
use crate::memory::{self, reserve};
use num_complex::Complex64;
use rcadmm_backend::{Fft, fft_room, plan_ffts};
use std::sync::Arc;

/// Grids and spectra are column-major. Neither direction is scaled.
pub(crate) struct PaddedFft {
    pub(crate) size: [usize; 2],
    /// Down the columns and along the rows: forward, then inverse.
    plans: [[Arc<dyn Fft<f64>>; 2]; 2],
    scratch: Vec<Complex64>,
    line: Vec<Complex64>,
}

impl PaddedFft {
    /// Each side is the next 2ᵏ or 3·2ᵏ.
    pub(crate) fn at_least(size: [usize; 2]) -> Result<Self> {
        let size =
            size.map(|side| side.next_power_of_two().min(3 * side.div_ceil(3).next_power_of_two()));
        let plans = reserve::with_room(fft_room(size), || plan_ffts(size))?;
        let scratch = plans.as_flattened().iter().map(|plan| plan.get_inplace_scratch_len()).max();
        let (scratch, line) = (memory::zeros(scratch.unwrap_or(0))?, memory::zeros(size[1])?);
        Ok(Self { size, plans, scratch, line })
    }

    pub(crate) fn len(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The spectrum of a grid of this shape, whose cells `value` gives by their numbers.
    pub(crate) fn forward(
        &mut self,
        [rows, cols]: [usize; 2],
        value: impl Fn(usize) -> Complex64,
        spectrum: &mut [Complex64],
    ) {
        spectrum.fill(Complex64::ZERO);
        for (j, column) in spectrum.chunks_exact_mut(self.size[0]).take(cols).enumerate() {
            column[..rows].iter_mut().enumerate().for_each(|(i, x)| *x = value(i + j * rows));
            self.plans[0][0].process_with_scratch(column, &mut self.scratch);
        }
        self.along_rows(0, spectrum);
    }

    /// Gives `store` each cell of the corner of this shape, with its number. Spoils the spectrum.
    pub(crate) fn inverse(
        &mut self,
        spectrum: &mut [Complex64],
        [rows, cols]: [usize; 2],
        mut store: impl FnMut(usize, Complex64),
    ) {
        self.along_rows(1, spectrum);
        for (j, column) in spectrum.chunks_exact_mut(self.size[0]).take(cols).enumerate() {
            self.plans[1][0].process_with_scratch(column, &mut self.scratch);
            column[..rows].iter().enumerate().for_each(|(i, &x)| store(i + j * rows, x));
        }
    }

    fn along_rows(&mut self, direction: usize, values: &mut [Complex64]) {
        let [rows, cols] = self.size;
        for i in (0..rows).take_while(|_| cols > 1) {
            self.line.iter_mut().enumerate().for_each(|(j, x)| *x = values[i + j * rows]);
            self.plans[direction][1].process_with_scratch(&mut self.line, &mut self.scratch);
            self.line.iter().enumerate().for_each(|(j, &x)| values[i + j * rows] = x);
        }
    }
}
