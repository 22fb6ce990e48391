//! What a solution says about itself.

use super::signal::Signal;
use crate::error::Result;
use crate::likelihood::family::Family;
use crate::linalg::pattern::Pattern;
use crate::memory;
use crate::method::monitor::{Phase, StopReason};
use crate::scalar::Field;
use std::ffi::{CStr, CString};
use std::sync::Arc;

/// In the caller's units.
#[derive(Clone, Default, Debug)]
pub(crate) struct Report {
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
    pub(crate) certified: bool,
    pub(crate) empty: [usize; 2],
    pub(crate) components: usize,
    pub(crate) objective: f64,
    pub(crate) relative_change: f64,
    pub(crate) multiplier_norm: f64,
    pub(crate) mu: f64,
    pub(crate) ridge: f64,
    pub(crate) offset_ridge: f64,
    /// Of the measurements that were fitted, if they had weights.
    pub(crate) mean_weight: Option<f64>,
    pub(crate) seconds: f64,
    pub(crate) stop: StopReason,
    /// None if the solution was built and not solved for.
    pub(crate) phase: Option<Phase>,
    pub(crate) tuning: bool,
    pub(crate) warnings: CString,
    /// Rank, ridge, offsets and RMSE of each trial.
    pub(crate) curve: Vec<[f64; 4]>,
    /// The held-out RMSE of the model that was chosen, and of the column means.
    pub(crate) scores: [f64; 2],
    pub(crate) structure: Structure,
    pub(crate) loss: Family,
    pub(crate) loss_scale: f64,
    /// The number of each measurement that was set aside, ascending, and the real and imaginary
    /// parts of its b − A(X).
    pub(crate) outliers: Arc<Vec<[f64; 3]>>,
    /// The most by which X misses an exact constraint.
    pub(crate) violation: f64,
    pub(crate) signal: Signal,
}

/// What a learnt model took the data to have. Pairs are for the rows and the columns.
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Structure {
    pub(crate) standardized: bool,
    pub(crate) smooth: [bool; 2],
    pub(crate) own_noise: [bool; 2],
}

/// The names of `smooth`, by the bits of the rows and the columns.
pub(crate) const AXES: [&CStr; 4] = [c"none", c"rows", c"cols", c"both"];

impl Structure {
    pub(crate) fn smooth_name(&self) -> &'static CStr {
        AXES[usize::from(self.smooth[0]) + 2 * usize::from(self.smooth[1])]
    }

    pub(crate) fn noise_name(&self) -> &'static CStr {
        match self.own_noise {
            [true, _] => c"rows",
            [_, true] => c"cols",
            _ => c"common",
        }
    }
}

/// All that a saved solution can name.
pub(super) const PHASES: [Phase; 6] =
    [Phase::Admm, Phase::Niht, Phase::Polish, Phase::Learn, Phase::Start, Phase::Proximal];
pub(super) const STOPS: [StopReason; 7] = {
    use StopReason::*;
    [Running, Tolerance, Multiplier, Stalled, MaxIter, TimeLimit, Callback]
};

/// The outliers as a report has them, from their places among `count` arranged by `pattern`.
pub(crate) fn in_callers_order<T: Field>(
    pattern: Option<&Pattern>,
    count: usize,
    outliers: &[(usize, T)],
    leave: impl Fn(T) -> T,
) -> Result<Vec<[f64; 3]>> {
    let mut listed = memory::with_capacity(outliers.len())?;
    listed.extend((0..if outliers.is_empty() { 0 } else { count }).filter_map(|k| {
        let slot = pattern.map_or(k, |pattern| pattern.slot(k));
        let excess = leave(outliers[outliers.binary_search_by_key(&slot, |own| own.0).ok()?].1);
        Some([k as f64, excess.re(), excess.im()])
    }));
    Ok(listed)
}

impl Report {
    pub(crate) fn set_warnings(&mut self, warnings: Vec<String>) {
        self.warnings = CString::new(warnings.join("\n")).unwrap_or_default();
    }

    pub(crate) fn phase_name(&self) -> &'static CStr {
        match self.phase {
            None => c"none",
            Some(_) if self.tuning => c"tune",
            Some(Phase::Admm) => c"admm",
            Some(Phase::Niht) => c"niht",
            Some(Phase::Polish) => c"polish",
            Some(Phase::Learn) => c"learn",
            Some(Phase::Start) => c"start",
            Some(Phase::Proximal) => c"proximal",
        }
    }

    pub(crate) fn stop_name(&self) -> &'static CStr {
        if self.phase.is_none() { c"none" } else { self.stop.name() }
    }
}
