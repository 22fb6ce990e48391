//! Scores ranks, windows and poles, on held-out measurements.

use super::fit::{Answer, Engine, Goal};
use super::folds::{self, Fold, Losses};
use crate::error::Result;
use crate::model::grid::Grid;
use crate::scalar::Field;

/// The ranks in a row that may fail to predict better.
const PATIENCE: usize = 3;
/// Held-out squares below this share of the data's own leave a higher rank nothing to gain.
const PREDICTED: f64 = 1e-10;
/// The highest rank that is tried for a Hankel matrix, and the measurements that each unit needs.
const MOST_HANKEL_RANK: usize = 128;
const MEASUREMENTS_PER_RANK: usize = 3;
/// The first window and the factor to the next: for a series, and along each axis of a grid.
const WINDOWS: [[usize; 2]; 2] = [[12, 5], [4, 2]];

/// A point of the validation curve.
pub(crate) struct Trial {
    pub(crate) rank: usize,
    pub(crate) rmse: f64,
    pub(crate) is_chosen: bool,
}

pub(super) struct Scored<T> {
    pub(super) rank: usize,
    pub(super) losses: Losses,
    /// That of the last fold, for a solve that is halted.
    pub(super) fit: Answer<T>,
    /// In the curve. None if it was halted, or could not meet the constraints.
    pub(super) place: Option<usize>,
}

/// There is at least one fold.
pub(super) struct Search<'a, 'p, T> {
    folds: &'a [Fold<'p, T>],
    curve: Vec<Trial>,
}

impl<'a, 'p, T: Field> Search<'a, 'p, T> {
    pub(super) fn new(folds: &'a [Fold<'p, T>]) -> Self {
        Self { folds, curve: Vec::new() }
    }

    pub(super) fn curve(mut self, chosen: Option<usize>) -> Vec<Trial> {
        chosen.into_iter().for_each(|place| self.curve[place].is_chosen = true);
        self.curve
    }

    /// Walks up the windows, if they are free, until a longer one is clearly worse. A broad spectrum
    /// needs a short window: with a square matrix, an autoregression had three times the error.
    pub(super) fn windows(
        &mut self,
        engine: &mut Engine<'_, '_, '_, T>,
        least: usize,
    ) -> Result<Scored<T>> {
        let Some(square) = engine.request.grid.filter(|_| engine.request.is_window_free) else {
            return self.ranks(engine, least);
        };
        let [first, growth] = WINDOWS[square.axes().count() - 1];
        let (mut window, mut best) = (first, None::<Scored<T>>);
        loop {
            let is_last = 2 * window > square.window[0].max(square.window[1]);
            let lags = square.window.map(|most| if is_last { most } else { most.min(window) });
            engine.request.grid = Some(Grid { window: lags, ..square });
            let trial = self.ranks(engine, least)?;
            let (own, is_worse) = match best {
                Some(best)
                    if trial.place.is_none() || best.losses.total() <= trial.losses.total() =>
                {
                    let is_worse = best.losses.beats(&trial.losses);
                    (best, is_worse)
                }
                _ => (trial, false),
            };
            if is_last || is_worse || engine.monitor.is_halted() {
                engine.request.grid = own.fit.grid;
                return Ok(own);
            }
            (window, best) = (window * growth, Some(own));
        }
    }

    /// Walks up the ranks, at least to `least`, each from the fits of the last.
    fn ranks(&mut self, engine: &mut Engine<'_, '_, '_, T>, least: usize) -> Result<Scored<T>> {
        let (first, request) = (&self.folds[0].training, engine.request);
        let most = match request.grid {
            // The garrote needs a value to drop.
            Some(grid) => (grid.max_rank() - 1)
                .min(first.count() / MEASUREMENTS_PER_RANK)
                .clamp(1, MOST_HANKEL_RANK),
            None => first.shape()[0].min(first.shape()[1]),
        };
        let (mut rank, most) = request.rank.map_or((1, most), |rank| (rank, rank));
        let paths = self.folds.iter().map(|fold| engine.begin(&fold.training, None));
        let mut paths = paths.collect::<Result<Vec<_>>>()?;
        let exact = PREDICTED * self.folds.iter().map(|fold| fold.held.energy).sum::<f64>();
        let (mut best, mut failures) = (None::<Scored<T>>, 0);
        loop {
            let trial = self.score(engine, |engine, k, fold| {
                engine.fit(&fold.training, &mut paths[k], rank, Goal::Trial)
            })?;
            let trial = Scored { rank, ..trial };
            let is_better = |best: &Scored<T>| trial.losses.total() < best.losses.total();
            let is_scored = trial.place.is_some();
            let own = match best {
                Some(best) if best.place.is_some() && !(is_scored && is_better(&best)) => {
                    failures += 1;
                    best
                }
                _ => {
                    failures = 0;
                    trial
                }
            };
            let is_exact = own.place.is_some() && own.losses.total() <= exact;
            let is_found = is_exact || (failures >= PATIENCE && rank >= least);
            if is_found || rank == most || engine.monitor.is_halted() {
                return Ok(own);
            }
            // A rank that cannot meet the constraints is left quickly.
            let step =
                if request.grid.is_some() || own.place.is_none() { rank * 3 / 4 } else { rank / 8 };
            (rank, best) = ((rank + step.max(1)).min(most), Some(own));
        }
    }

    pub(super) fn poles(
        &mut self,
        engine: &mut Engine<'_, '_, '_, T>,
        grid: Grid,
    ) -> Result<Scored<T>> {
        self.score(engine, |engine, _, fold| Ok(engine.pursue(&fold.training, grid)?.0))
    }

    fn score<'e, 'm, 'o>(
        &mut self,
        engine: &mut Engine<'e, 'm, 'o, T>,
        mut fit: impl FnMut(&mut Engine<'e, 'm, 'o, T>, usize, &Fold<'p, T>) -> Result<Answer<T>>,
    ) -> Result<Scored<T>> {
        let (mut losses, mut is_feasible, mut k) = (Losses::default(), true, 0);
        let last = loop {
            let answer = fit(engine, k, &self.folds[k])?;
            losses.add(&self.folds[k], &answer.x)?;
            is_feasible &= answer.is_feasible;
            k += 1;
            if k == self.folds.len() || engine.monitor.is_halted() {
                break answer;
            }
        };
        let place = (is_feasible && !engine.monitor.is_halted()).then(|| {
            let rmse = folds::rmse(self.folds, losses.total());
            self.curve.push(Trial { rank: last.rank, rmse, is_chosen: false });
            self.curve.len() - 1
        });
        Ok(Scored { rank: last.rank, losses, fit: last, place })
    }
}
