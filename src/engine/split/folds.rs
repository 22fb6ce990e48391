//! Measurements that are held out of a split solve, to choose its rank and its model.

use crate::error::Result;
use crate::linalg::context::Context;
use crate::memory;
use crate::model::squares::Squares;
use crate::scalar::Field;
use rand::RngExt;

/// A fold holds out one measurement in this many. With more gone, a sparse spectrum loses its lines.
const PARTS: usize = 8;

/// A fit to `training` is scored on `held`.
pub(super) struct Fold<'a, T> {
    pub(super) training: Squares<'a, T>,
    pub(super) held: Squares<'a, T>,
}

/// As many folds as hold out `enough` measurements in all.
///
/// The repeats of an entry stay together, and so do the two sides of a `hermitian` X. There is no
/// fold if there is only one measurement.
pub(super) fn draw<'a, T: Field>(
    cx: &Context<'_>,
    f: &Squares<'a, T>,
    hermitian: bool,
    enough: usize,
) -> Result<Vec<Fold<'a, T>>> {
    let (rows, stream) = (f.shape()[0], cx.stream());
    let place = |k: usize| match &f.map.cells {
        Some(cells) if hermitian => cells[k].min(cells[k] / rows + cells[k] % rows * rows),
        Some(cells) => cells[k],
        None => k,
    };
    let lots = memory::collect((0..f.b.len()).map(|k| stream.at(place(k)).random::<u64>()))?;
    let mut order = memory::with_capacity(lots.len())?;
    order.extend(lots.iter().zip(&f.weights).filter(|(_, w)| **w > 0.0).map(|(&lot, _)| lot));
    order.sort_unstable();
    order.dedup();
    let count = order.len();
    let folds = if count < 2 { 0 } else { (enough * PARTS).div_ceil(count).min(PARTS).min(count) };
    let parts = PARTS.min(count);
    let fold = |fold: usize| {
        let own = order[fold * count / parts]..=order[(fold + 1) * count / parts - 1];
        let is_held = |k: usize| own.contains(&lots[k]);
        Ok(Fold { training: f.without(is_held)?, held: f.without(|k| !is_held(k))? })
    };
    (0..folds).map(fold).collect()
}

/// The root mean weighted square, from the sum over the folds.
pub(super) fn rmse<T: Field>(folds: &[Fold<'_, T>], squares: f64) -> f64 {
    let weights = folds.iter().flat_map(|fold| &fold.held.weights);
    (squares / weights.filter(|&&weight| weight > 0.0).count().max(1) as f64).sqrt()
}

/// The weighted square of each held-out measurement, fold after fold.
#[derive(Default)]
pub(super) struct Losses(Vec<f64>);

impl Losses {
    pub(super) fn add<T: Field>(&mut self, fold: &Fold<'_, T>, x: &[T]) -> Result<()> {
        let (held, residual) = (&fold.held, fold.held.residual(x)?);
        let squares = residual.iter().zip(&held.weights).filter(|(_, weight)| **weight > 0.0);
        let mut all = memory::with_capacity(self.0.len() + squares.clone().count())?;
        all.extend(self.0.iter().copied().chain(squares.map(|(r, weight)| weight * r.abs2())));
        self.0 = all;
        Ok(())
    }

    pub(super) fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// Whether the total is lower than `other`'s, by a standard error of the difference.
    pub(super) fn beats(&self, other: &Self) -> bool {
        let gain = other.total() - self.total();
        let mean = gain / self.0.len() as f64;
        let spread = self.0.iter().zip(&other.0).map(|(own, other)| (other - own - mean).powi(2));
        gain > spread.sum::<f64>().sqrt()
    }
}
