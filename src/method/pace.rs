//! The step η and the momentum β of [`super::adaptive`].
//!
//! The last step's Rayleigh quotient h = η‖A(ΔY)‖²/‖ΔY‖² comes free, and β = (1 − √h)² damps that
//! mode critically. The shares below took the fewest passes over the speed benchmark's problems.

use crate::model::Model;
use crate::scalar::Field;

/// The largest η·p.
const LONGEST_STEP: f64 = 0.95;
const MOST_MOMENTUM: f64 = 0.95;
/// Past this load factor the spectrum of a random operator says nothing useful.
const MOST_LOAD: f64 = 0.8;
/// After a cut the step grows towards this h, by a factor within these bounds.
const AIM: f64 = 0.5;
const RECOVERY: [f64; 2] = [1.2, 2.0];
/// The ceiling that a rejection leaves, over the step that failed, and its rise in each iteration.
const CEILING_CUT: f64 = 0.85;
const CEILING_RISE: f64 = 1.05;
/// Above this h the stiffest mode is the one that decays most slowly, and the step is eased.
const STIFF: f64 = 1.3;
const EASING: f64 = 0.9;
/// A rejection keeps a share of the step within these bounds, and no more than gives this h.
const CUT: [f64; 2] = [1e-3, 0.7];
const STABLE: f64 = 1.5;
/// The softest mode, beside the mean, that a stop allows for.
const SOFTEST: f64 = 0.01;
/// The margin of [`Pace::least_momentum`] rises by this much in each iteration, up to its limit.
const MARGIN_RISE: f64 = 0.05;
const MARGIN: f64 = 0.5;

pub(super) struct Pace {
    pub(super) step: f64,
    pub(super) momentum: f64,
    gain: f64,
    /// What the step recovers to after a rejection.
    ceiling: f64,
    /// ‖A(ΔY)‖²/‖ΔY‖² of the last step.
    curvature: f64,
    load: f64,
    margin: f64,
    rejected: bool,
}

impl Pace {
    /// `mu` is the first penalty, 2/η, if the caller chose one.
    pub(super) fn new<T: Field>(model: &Model<'_, T>, rank: usize, mu: Option<f64>) -> Self {
        let (gain, load) = (model.gain, model.load_factor(rank).min(MOST_LOAD));
        let ceiling = LONGEST_STEP / gain;
        let first = (1.0 - load).clamp(AIM, 1.0) / gain;
        Self {
            step: mu.map_or(first, |mu| (2.0 / mu).clamp(1e-6 * ceiling, 1e3 * ceiling)),
            momentum: 0.0,
            gain,
            ceiling,
            curvature: gain,
            load,
            // A row's squared length has the relative variance 2/r.
            margin: MARGIN * (2.0 / rank as f64).min(1.0),
            rejected: false,
        }
    }

    /// There is no last step to learn from.
    pub(super) fn restart(&mut self) {
        self.momentum = self.least_momentum();
    }

    pub(super) fn adapt(&mut self, curvature: f64) {
        self.curvature = if curvature.is_finite() { curvature } else { self.gain };
        // A spike on one entry cuts the step to almost nothing, but is soon gone.
        let growth = (AIM / (self.step * self.curvature)).clamp(RECOVERY[0], RECOVERY[1]);
        self.step = (growth * self.step).min(self.ceiling);
        self.ceiling = (CEILING_RISE * self.ceiling).min(LONGEST_STEP / self.gain);
        self.margin = (self.margin + MARGIN_RISE).min(MARGIN);
        let h = self.step * self.curvature;
        self.momentum =
            (1.0 - h.min(2.0 * STABLE).sqrt()).powi(2).clamp(self.least_momentum(), MOST_MOMENTUM);
        if h > STIFF {
            self.step *= EASING;
            self.ceiling = self.step;
        }
        self.rejected = false;
    }

    /// The curvature at which the present step is just stable.
    pub(super) fn stable_curvature(&self) -> f64 {
        STABLE / self.step
    }

    /// Whether a rejection at this curvature would take more than half of the step.
    pub(super) fn is_spike(&self, curvature: f64) -> bool {
        curvature > 2.0 * self.stable_curvature()
    }

    /// The objective rose: clears s, and cuts the step unless the momentum alone was at fault.
    pub(super) fn back_off(&mut self, curvature: f64) {
        let too_long = self.step * curvature > 1.0
            || self.momentum == 0.0
            || self.rejected
            || !curvature.is_finite();
        if too_long {
            self.ceiling = CEILING_CUT * self.step;
            let step = (CUT[1] * self.step).min(STABLE / curvature).max(CUT[0] * self.step);
            self.step = step.max(CUT[0].powi(3) / self.gain);
        }
        (self.momentum, self.rejected) = (0.0, true);
    }

    /// The error left is the slope over the curvature, so soft modes need a smaller slope.
    pub(super) fn softness(&self) -> f64 {
        (self.curvature / self.gain).clamp(SOFTEST, 1.0)
    }

    /// A large random operator has the curvatures p·(1 ± √load)², for which β = load is best. Single
    /// rows and columns reach past those edges. Once the rest has decayed, their modes are what is
    /// left, and too little momentum costs far more than too much.
    fn least_momentum(&self) -> f64 {
        let rate = self.load.sqrt();
        (rate + self.margin * rate * (1.0 - rate)).powi(2)
    }
}
