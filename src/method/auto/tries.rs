//! Further starts, against local minima.

use super::Auto;
use super::judge::{SAME, is_better};
use crate::error::Result;
use crate::linalg::vector::scale;
use crate::method::fit::{Fit, Outcome};
use crate::method::noise::Ridge;
use crate::method::problem::Constraint;
use crate::method::start;
use crate::scalar::Field;

impl<T: Field> Auto<'_, '_, '_, T> {
    /// One of the caller's `restarts`.
    pub(crate) fn restart(&mut self) -> Result<Outcome<T>> {
        if !self.settings.polish {
            return self.first_order(Some(self.random_fit(self.settings.rank)?));
        }
        let outcome = self.by_chance(self.settings.rank)?;
        self.conclude(outcome)
    }

    /// A problem that needed the rank grown may well have local minima. So other starts are tried,
    /// until a fit is exact, or one minimum has been reached twice.
    pub(super) fn confirm(&mut self, mut best: Outcome<T>) -> Result<Outcome<T>> {
        // Two spare dimensions let a folded fit turn over: part of a map of sensors, under PSD, or
        // a group of rows and columns that have the wrong sign.
        let poor = best.progress.objective > 1e-4 * self.problem.energy;
        let folded = self.problem.constraint != Constraint::None
            || (!self.is_halted() && poor && self.has_lumpy_residual(&best)?);
        let lift = if folded { 2 } else { 0 };
        let (width, mut reached) =
            (self.problem.max_rank().min(self.settings.rank + lift), Vec::<f64>::new());
        for regrow in [false, false, true, false, false] {
            if self.is_halted() || self.is_exact(&best) {
                break;
            }
            let next = if regrow { self.by_growth()? } else { self.by_chance(width)? };
            let value = next.penalized(next.progress.ridge);
            let repeated = reached.iter().any(|other| (other - value).abs() < SAME * value);
            reached.push(value);
            if is_better(&next, &best) {
                best = next;
            } else if repeated || !is_better(&best, &next) {
                break;
            }
        }
        Ok(best)
    }

    /// Starts at `width`, which may be above the rank, under a ridge that is at first high.
    fn by_chance(&mut self, width: usize) -> Result<Outcome<T>> {
        let held = self.waypoint(Ridge::Falling, 100, self.random_fit(width)?)?;
        if width == self.settings.rank {
            self.finish(held)
        } else {
            self.hold_and_release(held.fit)
        }
    }

    /// Random directions, at a third of the size that the data suggests.
    fn random_fit(&self, width: usize) -> Result<Fit<T>> {
        let (problem, mut x) = (self.problem, start::random_directions(self.problem, width)?);
        scale(x.left.values_mut(), 0.3 * (problem.energy / problem.gain / width as f64).sqrt());
        Fit::empty(problem, self.settings.offsets)?.with_low_rank(x)
    }
}
