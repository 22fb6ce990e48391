//! The default method: which phase runs when.
//!
//! 1. Adaptive ADMM. If it converges to a sound fit, that is the answer.
//! 2. Otherwise the polish takes over: from that fit if it is sound, or else by growing the rank.
//!    Either way it first works under a ridge at the noise level.
//! 3. The ridge is then lowered to the one asked for. If none was, it goes to zero, but only while
//!    the fit stays stable.

mod continuation;
mod judge;
mod tries;

use super::fit::{Fit, Outcome};
use super::monitor::{Monitor, StopReason};
use super::noise::Ridge;
use super::problem::Problem;
use super::projection::Svd;
use super::stopping::Tolerance;
use super::{adaptive, growth};
use crate::error::Result;
use crate::scalar::Field;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rank: usize,
    pub(crate) ridge: Option<f64>,
    pub(crate) offsets: bool,
    pub(crate) polish: bool,
    pub(crate) mu: Option<f64>,
    pub(crate) svd: Svd,
    pub(crate) tolerance: Tolerance,
}

impl Settings {
    pub(crate) fn adaptive(&self, ridge: Ridge, patience: usize) -> adaptive::Settings {
        let Self { rank, mu, svd, tolerance, .. } = *self;
        adaptive::Settings { rank, ridge, mu, svd, tolerance, patience }
    }
}

pub(crate) struct Auto<'a, 'p, 'm, T> {
    pub(crate) problem: &'a Problem<'p, T>,
    pub(crate) monitor: &'a mut Monitor<'m, T>,
    pub(crate) settings: Settings,
}

impl<T: Field> Auto<'_, '_, '_, T> {
    pub(crate) fn run(&mut self, start: Option<Fit<T>>) -> Result<Outcome<T>> {
        let (warm, began) = (start.is_some(), self.monitor.status.iterations);
        // Offsets are fitted by the polish alone.
        let first = match start {
            None if self.settings.offsets
                && self.settings.ridge.is_some_and(|ridge| ridge > 0.0) =>
            {
                self.polish_from(Fit::empty(self.problem, true)?)?
            }
            None if self.settings.offsets => return self.search(None),
            Some(start) if self.settings.offsets => self.polish_from(start)?,
            start => {
                let first = self.first_order(start)?;
                if !self.settings.polish || self.is_halted() || first.stop == StopReason::Multiplier
                {
                    return Ok(first);
                }
                let promising =
                    warm || (self.is_sound(&first)? && (first.converged || !self.is_small()));
                if !promising {
                    return self.search(Some(first));
                } else if self.is_final(&first)? {
                    return Ok(first);
                }
                let finished = self.finish(first)?;
                self.conclude(finished)?
            }
        };
        // A start that needed next to nothing is what the caller wants kept.
        let kept = warm && self.monitor.status.iterations <= began + 5;
        if self.is_halted() || (first.converged && (kept || self.is_sound(&first)?)) {
            return Ok(first);
        }
        self.search(Some(first))
    }

    fn first_order(&mut self, start: Option<Fit<T>>) -> Result<Outcome<T>> {
        let thin = self.is_thin();
        let ridge = self
            .settings
            .ridge
            .map_or(if thin { Ridge::Noise } else { Ridge::Fixed(0.0) }, Ridge::Fixed);
        let patience = match self.settings.polish {
            false => 500,
            true if thin => 30,
            // The polish will have the last word anyway.
            true if self.has_starved_lines()? => 4,
            true => 10,
        };
        let settings = self.settings.adaptive(ridge, patience);
        let mut outcome =
            adaptive::run(self.problem, self.monitor, &settings, start.map(|fit| fit.x))?;
        if ridge == Ridge::Noise {
            outcome.guarded = !self.is_exact(&outcome);
            outcome.progress.ridge *= f64::from(outcome.guarded);
        }
        Ok(outcome)
    }

    /// Starts afresh by growing the rank, and keeps the best of that and any `earlier` fit.
    fn search(&mut self, earlier: Option<Outcome<T>>) -> Result<Outcome<T>> {
        let mut best = self.by_growth()?;
        if let Some(earlier) =
            earlier.filter(|earlier| !self.is_exact(&best) && judge::is_better(earlier, &best))
        {
            best = self.finish(earlier)?;
        }
        if self.is_small() {
            best = self.confirm(best)?;
        }
        self.conclude(best)
    }

    fn by_growth(&mut self) -> Result<Outcome<T>> {
        let Settings { rank, tolerance, offsets, .. } = self.settings;
        let grown = growth::run(
            self.problem,
            self.monitor,
            rank,
            tolerance,
            Fit::empty(self.problem, offsets)?,
        )?;
        self.finish(grown)
    }

    fn is_halted(&self) -> bool {
        self.monitor.is_halted()
    }
}
