//! What an optimiser hands back.

use super::monitor::{Progress, StopReason};
use crate::error::Result;
use crate::model::noise::{self, Noise};
use crate::model::{Fit, Model};
use crate::scalar::Field;
use std::cell::Cell;

pub(crate) struct Outcome<T> {
    pub(crate) fit: Fit<T>,
    /// The singular values of the low-rank part, or close to them.
    pub(crate) s: Vec<f64>,
    pub(crate) progress: Progress,
    /// Why it ended. `Running` means that it had not: it was halted, or is only a waypoint.
    pub(crate) stop: StopReason,
    /// It comes from Gauss–Newton.
    pub(crate) polished: bool,
    /// It comes from proximal steps, whose ridge settles whatever the measurements leave open.
    pub(crate) shrunk: bool,
    /// Kept once known, since it costs a pass over the measurements.
    pub(super) kurtosis: Cell<Option<f64>>,
}

impl<T: Field> Outcome<T> {
    pub(crate) fn new(fit: Fit<T>, s: Vec<f64>, progress: Progress, stop: StopReason) -> Self {
        Self { fit, s, progress, stop, polished: false, shrunk: false, kurtosis: Cell::new(None) }
    }

    /// The same fit, with no claim to be an answer.
    pub(crate) fn unfinished(self) -> Self {
        Self { stop: StopReason::Running, ..self }
    }

    /// The objective with a ridge: λ(‖L‖² + ‖R‖²) is 2λ‖X‖_* at its least.
    pub(crate) fn penalized(&self, ridge: f64) -> f64 {
        self.progress.objective + 2.0 * ridge * self.s.iter().sum::<f64>()
    }

    pub(crate) fn is_exact(&self, model: &Model<'_, T>, rank: usize) -> Result<bool> {
        model.is_exact(rank, &self.fit, &self.s, self.progress.objective)
    }

    pub(crate) fn noise(&self, model: &Model<'_, T>) -> Noise {
        let ridges = vec![self.progress.ridge; self.s.len()];
        Noise::estimate(model, self.progress.objective, &self.s, &ridges)
    }

    /// Of the residual.
    pub(crate) fn kurtosis(&self, model: &Model<'_, T>) -> Result<f64> {
        if self.kurtosis.get().is_none() {
            let mut image = model.vector()?;
            model.predict(&self.fit, &mut image)?;
            self.kurtosis.set(Some(noise::kurtosis(model, [&image, &model.data.b], |z| z)?));
        }
        Ok(self.kurtosis.get().unwrap_or_default())
    }
}
