//! One fold of the split, as a learnt model sees it.

use crate::error::Result;
use crate::memory;
use crate::method::variational::samples::Samples;
use crate::method::variational::units::Units;
use crate::scalar::Field;
use crate::select::score::Score;
use crate::select::split::Split;

#[derive(Clone, Copy)]
pub(super) struct Held {
    pub(super) entry: usize,
    pub(super) position: [usize; 2],
    pub(super) weight: f64,
}

pub(super) struct Holdout<'a> {
    samples: Samples<'a>,
    pub(super) entries: Vec<Held>,
    /// Over all processes.
    pub(super) count: f64,
    /// The weights, with zeros for those held out.
    pub(super) training: Vec<f64>,
}

impl<'a> Holdout<'a> {
    /// Without a split, nothing is held out.
    pub(super) fn new(
        samples: Samples<'a>,
        weights: &[f64],
        split: Option<&Split>,
        fold: usize,
    ) -> Result<Self> {
        let holds = |k: usize| split.is_some_and(|split| split.holds(fold, k)) && weights[k] > 0.0;
        let mut entries = memory::with_capacity((0..weights.len()).filter(|&k| holds(k)).count())?;
        let mut training = memory::copy(weights)?;
        samples.for_each(|entry, position| {
            if holds(entry) {
                entries.push(Held {
                    entry,
                    position,
                    weight: std::mem::take(&mut training[entry]),
                });
            }
        });
        let [count] = samples.cx.total([entries.len() as f64])?;
        Ok(Self { samples, entries, count, training })
    }

    /// The weighted squares of `error`, which is given an entry's number and position.
    pub(super) fn errors<T: Field>(&self, error: impl Fn(usize, [usize; 2]) -> T) -> Result<Score> {
        let square = |held: &Held| held.weight * error(held.entry, held.position).abs2();
        Score::new(self.samples.cx, memory::collect(self.entries.iter().map(square))?)
    }

    /// The same errors, each over its line's scale.
    pub(super) fn in_units<T: Field>(&self, errors: &Score, units: &Units<T>) -> Result<Score> {
        let square = |(held, square): (&Held, &f64)| match units.scale(held.position) {
            0.0 => 0.0,
            scale => square / scale / scale,
        };
        let squares = memory::collect(self.entries.iter().zip(errors.losses.iter()).map(square))?;
        Score::new(self.samples.cx, squares)
    }
}

/// What a model's deviations are to be multiplied by, if its held-out errors over them have these
/// squares.
///
/// It is that of normal errors with the same mean of |error|^1.5. Its 90% intervals also hold 89%
/// of Laplace errors and 91% of Student's t₃, where the RMS gives 90 and 93%, and one wild error
/// moves it far less.
pub(super) fn calibration<T: Field>(
    samples: Samples<'_>,
    squares: impl Iterator<Item = f64>,
) -> Result<f64> {
    /// The model's own variances count as this many held-out entries.
    const TRUST: f64 = 20.0;
    // Γ(7/4), and 2^¾·Γ(5/4)/√π.
    let of_normal = if T::COMPLEX { 0.919_062_5 } else { 0.860_040_0 };
    let sums = squares.fold([0.0; 2], |[sum, held], square| [sum + square.powf(0.75), held + 1.0]);
    let [sum, held] = samples.cx.total(sums)?;
    let (seen, count) = ((sum / held.max(1.0) / of_normal).powf(2.0 / 3.0), held + TRUST);
    // Raised by its own standard error, since too narrow an interval is the worse fault. On fresh
    // masks of a table of 32 rows, 90% intervals hold 85% without that.
    Ok((held * seen + TRUST) / count * (1.0 + (0.5 / count).sqrt()))
}
