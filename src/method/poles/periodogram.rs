//! Where a new pole would gain most: the peaks of the residual's damped periodogram.

use super::design::Design;
use super::pole::Pole;
use crate::error::Result;
use crate::linalg::fft::PaddedFft;
use crate::memory;
use crate::scalar::Field;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// Decays that are tried, in nepers over the record: these, and then each four times the last. A
/// decay that is off by a factor of two still finds eight ninths of the gain.
const DECAYS: [f64; 3] = [-3.0, 0.0, 2.0];
/// Peaks with this share of the highest's gain are tried too, up to so many in all. A line that dies
/// within a few samples has aliases that are nearly as high.
const RIVAL: f64 = 0.7;
const MOST_PEAKS: usize = 3;
/// A real pole is tried if it has this share of the gain of the best pair, which fits twice as
/// many numbers.
const REAL_RIVAL: f64 = 0.5;

pub(crate) struct Periodogram {
    fft: PaddedFft,
    spectrum: Vec<Complex64>,
    /// That of the weighted squares of the envelope, for a real signal.
    window: Vec<Complex64>,
    /// What a pole at each bin would gain.
    gains: Vec<f64>,
}

impl Periodogram {
    pub(crate) fn new<T: Field>(design: &Design<'_, T>) -> Result<Self> {
        let fft = PaddedFft::at_least(design.grid.size.map(|side| 2 * side - 1))?;
        let (spectrum, gains) = (memory::zeros(fft.len())?, memory::zeros(fft.len())?);
        let window = memory::zeros(if T::COMPLEX { 0 } else { fft.len() })?;
        Ok(Self { fft, spectrum, window, gains })
    }

    /// The poles worth a trial against `unexplained`, A*·W·r, that add at most `room` to the rank.
    pub(crate) fn candidates<T: Field>(
        &mut self,
        design: &Design<'_, T>,
        unexplained: &[T],
        room: usize,
    ) -> Result<Vec<Pole>> {
        let (size, padded) = (design.grid.size, self.fft.size);
        let faster = std::iter::successors(Some(4.0 * DECAYS[2]), |decay| Some(4.0 * decay));
        let faster = faster.take_while(|&decay| decay <= size[0].max(size[1]) as f64);
        let (mut peaks, mut reals) = (Vec::new(), Vec::new());
        for decay in DECAYS.into_iter().chain(faster) {
            let rates = size.map(|side| if side > 1 { -decay / side as f64 } else { 0.0 });
            self.damp(design, unexplained, rates)?;
            let pole = |bin: usize, real: bool| {
                let bins = [bin % padded[0], bin / padded[0]];
                let angle = |axis: usize| TAU * bins[axis] as f64 / padded[axis] as f64;
                let exponent = [0, 1].map(|axis| Complex64::new(rates[axis], angle(axis)));
                (self.gains[bin], Pole { exponent, real })
            };
            let bins =
                (0..self.gains.len()).max_by(|&a, &b| self.gains[a].total_cmp(&self.gains[b]));
            peaks.extend(bins.map(|bin| pole(bin, false)));
            let [down, along] = padded.map(|side| [0, side / 2].into_iter().take(2 - side % 2));
            let corners = down.flat_map(|i| along.clone().map(move |j| i + j * padded[0]));
            reals.extend(corners.filter(|_| !T::COMPLEX).map(|bin| pole(bin, true)));
        }

        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (most, mut poles) = (peaks[0].0, Vec::<Pole>::new());
        for (_, mut pole) in peaks.into_iter().filter(|&(gain, _)| gain > RIVAL * most) {
            // At 0 or π a pair has no second column, and no slope away.
            if !T::COMPLEX && pole.exponent.iter().all(|s| s.im.sin().abs() < f64::EPSILON.sqrt()) {
                let off = |axis: usize| Complex64::new(0.0, PI / 2.0 / size[axis] as f64);
                design.grid.axes().for_each(|axis| pole.shift(axis, off(axis)));
            }
            if poles.len() < MOST_PEAKS
                && !poles.iter().any(|own| is_same_line::<T>(own, &pole, size))
            {
                poles.push(pole);
            }
        }
        let real = reals.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        poles.extend(
            real.filter(|&(gain, _)| gain > if room < 2 { 0.0 } else { REAL_RIVAL * most })
                .map(|(_, pole)| pole),
        );
        poles.retain(|pole| pole.rank::<T>() <= room);
        Ok(poles)
    }

    /// Sums the gains over the channels, for each frequency at these rates of growth.
    fn damp<T: Field>(&mut self, design: &Design<'_, T>, r: &[T], rates: [f64; 2]) -> Result<()> {
        let (grid, pole) = (design.grid, Pole { exponent: rates.map(Complex64::from), real: true });
        let ([down, along], [rows, cols]) = (pole.waves(grid.size)?, self.fft.size);
        let mut envelope = memory::with_capacity(grid.samples())?;
        for j in 0..grid.size[1] {
            envelope.extend((0..grid.size[0]).map(|i| down.at(i).re * along.at(j).re));
        }
        self.gains.fill(0.0);
        for (channel, r) in r.chunks(grid.samples()).enumerate() {
            let weights =
                design.f.pooled.as_ref().map(|own| &own.weights[channel * grid.samples()..]);
            let square = |t: usize| weights.map_or(design.f.gain, |w| w[t]) * envelope[t].powi(2);
            // The prior holds back a wave that has died away before the first measurement.
            let length2 =
                (0..r.len()).map(square).sum::<f64>() + design.f.gain / design.count as f64;
            self.fft.forward(grid.size, |t| r[t].scaled(envelope[t]).cast(), &mut self.spectrum);
            let bins = self.gains.iter_mut().zip(&self.spectrum);
            if T::COMPLEX {
                bins.for_each(|(gain, z)| *gain += z.abs2() / length2);
                continue;
            }
            // Lomb and Scargle: on few samples, the cosine and the sine are not orthogonal.
            self.fft.forward(grid.size, |t| square(t).into(), &mut self.window);
            let doubled =
                (0..cols).flat_map(|j| (0..rows).map(move |i| 2 * i % rows + 2 * j % cols * rows));
            for ((gain, z), overlap) in bins.zip(doubled.map(|bin| self.window[bin])) {
                let determinant =
                    (length2.powi(2) - overlap.abs2()).max(f64::EPSILON * length2.powi(2));
                *gain += 2.0 * (length2 * z.abs2() - overlap.inner(z * z)) / determinant;
            }
        }
        Ok(())
    }
}

/// Whether the frequencies agree to within the width of the broader.
fn is_same_line<T: Field>(a: &Pole, b: &Pole, size: [usize; 2]) -> bool {
    let agree = |sign: f64| {
        a.exponent.iter().zip(b.exponent).zip(size).all(|((a, b), side)| {
            let width = a.re.abs().max(b.re.abs()).max(PI / side as f64);
            2.0 * ((a.im - sign * b.im) / 2.0).sin().abs() <= width
        })
    };
    agree(1.0) || (!T::COMPLEX && agree(-1.0))
}
