//! How well a fit predicts what was held out.

use crate::error::Result;
use crate::linalg::context::Context;
use std::rc::Rc;

/// A lead of fewer standard errors than this is none.
pub(crate) const TIE: f64 = 1.0;

/// What is fitted. The ridge is in the working units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub(crate) rank: usize,
    pub(crate) ridge: Option<f64>,
    pub(crate) offsets: bool,
}

/// A point of the validation curve.
pub(crate) struct Point {
    pub(crate) choice: Choice,
    pub(crate) rmse: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Score {
    /// The weighted loss of each measurement that this process holds out.
    pub(crate) losses: Rc<Vec<f64>>,
    /// Their mean and their number, over all processes.
    pub(crate) mean: f64,
    pub(crate) count: f64,
}

impl Score {
    pub(crate) fn new(cx: &Context<'_>, losses: Vec<f64>) -> Result<Self> {
        let [sum, count] = cx.total([losses.iter().sum(), losses.len() as f64])?;
        Ok(Self { losses: Rc::new(losses), mean: sum / count.max(1.0), count })
    }

    /// By how many standard errors of the paired differences this score is the lower.
    pub(crate) fn lead(&self, cx: &Context<'_>, other: &Self) -> Result<f64> {
        let (gain, pairs) = (other.mean - self.mean, self.losses.iter().zip(other.losses.iter()));
        let [scatter] = cx.total([pairs.map(|(own, other)| (other - own - gain).powi(2)).sum()])?;
        Ok(gain * self.count / scatter.sqrt().max(f64::MIN_POSITIVE))
    }
}
