//! What every method shares but none should be cluttered with: counting, timing and reporting.

use crate::error::Result;
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::Factors;
use crate::model::fit::Offsets;
use std::ffi::CStr;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Default, Debug)]
pub(crate) enum StopReason {
    #[default]
    Running,
    Tolerance,
    Multiplier,
    Stalled,
    MaxIter,
    TimeLimit,
    Callback,
}

impl StopReason {
    pub(crate) fn name(self) -> &'static CStr {
        match self {
            Self::Running => c"running",
            Self::Tolerance => c"tol",
            Self::Multiplier => c"multiplier_tol",
            Self::Stalled => c"stalled",
            Self::MaxIter => c"max_iter",
            Self::TimeLimit => c"time_limit",
            Self::Callback => c"callback",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Phase {
    Admm,
    Niht,
    Polish,
    Learn,
    Start,
    Proximal,
}

/// The figures of one iteration, in the working units.
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Progress {
    pub(crate) objective: f64,
    pub(crate) change: f64,
    pub(crate) multiplier: f64,
    pub(crate) mu: f64,
    pub(crate) ridge: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) started: Instant,
    pub(crate) limit: f64,
}

impl Clock {
    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub(crate) fn expired(&self) -> bool {
        self.limit.is_finite() && self.seconds() >= self.limit
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(Duration::try_from_secs_f64(self.limit).ok()?)
    }
}

/// Where a solve stands.
#[derive(Clone, Copy)]
pub(crate) struct Status {
    pub(crate) clock: Clock,
    pub(crate) iterations: usize,
    pub(crate) phase: Phase,
    /// The fits are trials, on part of the measurements.
    pub(crate) tuning: bool,
}

/// Is shown each iterate, with its offsets if it has any. True asks for a stop.
pub(crate) type Observer<'a, T> =
    &'a mut dyn FnMut(&Status, &Progress, &Factors<T>, Option<&Offsets<T>>) -> Result<bool>;

pub(crate) struct Monitor<'a, T> {
    cx: &'a Context<'a>,
    observer: Observer<'a, T>,
    pub(crate) status: Status,
    pub(crate) max_iter: usize,
    /// Unless the iterates are looked at, any factors of their width may stand in for them.
    pub(crate) watched: bool,
    /// Set on every process at once. Each method then returns the best that it has.
    pub(crate) halted: Option<StopReason>,
}

impl<'a, T> Monitor<'a, T> {
    pub(crate) fn new(
        cx: &'a Context<'a>,
        clock: Clock,
        max_iter: usize,
        observer: Observer<'a, T>,
    ) -> Self {
        let status = Status { clock, iterations: 0, phase: Phase::Admm, tuning: false };
        Self { cx, observer, status, max_iter, watched: true, halted: None }
    }

    /// Counts an iteration that ended at `x`, and says whether the solve must halt.
    pub(crate) fn record(
        &mut self,
        phase: Phase,
        progress: &Progress,
        x: &Factors<T>,
        offsets: Option<&Offsets<T>>,
    ) -> Result<bool> {
        if !(progress.objective.is_finite() && progress.multiplier.is_finite()) {
            return Err(overflow());
        }
        // After the caller's stop, or the last iteration, nothing more is reported.
        if self.halted.is_none() {
            (self.status.iterations, self.status.phase) = (self.status.iterations + 1, phase);
            let stop = (self.observer)(&self.status, progress, x, offsets)?;
            self.agree(stop)?;
        }
        if self.status.iterations >= self.max_iter {
            self.halted.get_or_insert(StopReason::MaxIter);
        }
        Ok(self.is_halted())
    }

    /// Counts some steps towards a start as one iteration.
    pub(crate) fn record_start(&mut self, objective: f64, x: &Factors<T>) -> Result<bool> {
        self.record(
            Phase::Start,
            &Progress { objective, change: 1.0, ..Progress::default() },
            x,
            None,
        )
    }

    /// Checks the time limit from inside a long iteration.
    pub(crate) fn poll(&mut self) -> Result<bool> {
        self.agree(false)?;
        Ok(self.is_halted())
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.halted.is_some()
    }

    fn agree(&mut self, stop: bool) -> Result<()> {
        let [stop, late] =
            self.cx.total([f64::from(stop), f64::from(self.status.clock.expired())])?;
        let reason = (stop > 0.0)
            .then_some(StopReason::Callback)
            .or((late > 0.0).then_some(StopReason::TimeLimit));
        self.halted = self.halted.or(reason);
        Ok(())
    }
}
