//! Pole pursuit: add the peak of the residual's periodogram, refine all the poles, and keep those
//! that noise could not have made. It is to the Hankel constraint what Gauss–Newton is to the rank.

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::memory;
use crate::method::monitor::{Monitor, Phase, Progress};
use crate::method::poles::{Design, Periodogram, Pole, PoleFit};
use crate::method::split;
use crate::scalar::Field;
use num_complex::Complex64;
use std::f64::consts::PI;

/// With no rank given. A step costs the square of this, and a signal that needs more is no short sum.
const MOST_POLES: usize = 64;
/// A misfit below this share of the data is rounding: a phase is off by 1e-11 after 65,536 samples.
const ROUNDING: f64 = 1e-20;
/// Below this share, no fit could be much better.
const MET: f64 = 1e-14;
/// The search goes on until the poles past the best model fall short by this much significance.
/// Among many poles of like size, the first ones are each insignificant beside the rest.
const SHORTFALL: f64 = 1.5;
/// The frequencies that noise can choose from, for each sample. At 1, it made a pole in 1.4% of draws.
const TRIALS: f64 = 4.0;
/// A pole of less significance is marginal. A spectrum that is not made of lines has many such.
const MARGINAL: f64 = 3.0;
/// Poles with more unknowns than this share of the measurements could fit any spectrum. A real NMR
/// decay takes a third, for poles that are all significant and predict worse than ADMM.
const SHORT: f64 = 0.2;
/// The most steps after a change of the poles, and at the end.
const STEPS: [usize; 2] = [12, 200];
/// At the end, a step that gains less than this share of the misfit is the last.
const LAST_GAIN: f64 = 1e-10;

/// Whether the signal is a short sum of exponentials.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Likeness {
    /// The poles are few, and stand far above what is left.
    Clear,
    Doubtful,
    /// The last of [`MOST_POLES`] was still significant.
    None,
}

pub(super) struct Pursued {
    pub(super) fit: PoleFit,
    pub(super) likeness: Likeness,
    /// The square root of the last step's gain, over the data.
    pub(super) change: f64,
    pub(super) converged: bool,
}

struct Pursuit<'a, 'm, 'o, T> {
    design: &'a Design<'a, T>,
    monitor: &'m mut Monitor<'o, T>,
    periodogram: Periodogram,
    gain: f64,
}

pub(super) fn rank_of<T: Field>(poles: &[Pole]) -> usize {
    poles.iter().map(Pole::rank::<T>).sum()
}

pub(super) fn run<T: Field>(
    design: &Design<'_, T>,
    monitor: &mut Monitor<'_, T>,
    rank: Option<usize>,
) -> Result<Pursued> {
    let mut pursuit =
        Pursuit { design, monitor, periodogram: Periodogram::new(design)?, gain: 0.0 };
    // Past a given rank, since a pole that was added in error is only found out later.
    let (poles, ended) = pursuit.search(rank.map_or(MOST_POLES, |rank| 2 * rank + 2))?;
    let mut fit = pursuit.refined(poles, design.f.energy)?;
    if rank.is_none() && fit.poles.len() == MOST_POLES && !pursuit.is_exact(&fit) {
        return Ok(Pursued { fit, likeness: Likeness::None, change: 0.0, converged: false });
    }
    fit = pursuit.simplify(fit, usize::MAX)?;
    let likeness =
        if ended && pursuit.is_clear(&fit)? { Likeness::Clear } else { Likeness::Doubtful };

    let most = rank.unwrap_or(design.grid.max_rank());
    fit = pursuit.simplify(fit, most)?;
    while rank.is_some() && !pursuit.is_exact(&fit) && !pursuit.monitor.is_halted() {
        let Some(larger) = pursuit.grown(&fit, most - rank_of::<T>(&fit.poles))? else { break };
        fit = larger;
    }
    let converged = pursuit.refine(&mut fit, STEPS[1], LAST_GAIN)?;
    // Poles that stand in for a polynomial merge for ever, and gain nothing that matters.
    let converged =
        converged || (fit.misfit <= MET * design.f.energy && !pursuit.monitor.is_halted());
    let change = (pursuit.gain * fit.misfit / design.f.energy.max(f64::MIN_POSITIVE)).sqrt();
    Ok(Pursued { fit, likeness, change, converged })
}

impl<T: Field> Pursuit<'_, '_, '_, T> {
    /// The best poles on the way up, and whether more were tried in vain.
    fn search(&mut self, most: usize) -> Result<(Vec<Pole>, bool)> {
        let mut fit = PoleFit::new(self.design, Vec::new(), 0.0)?;
        let (mut best, mut shortfall) = (Vec::new(), 0.0);
        while !self.is_exact(&fit) && shortfall < SHORTFALL {
            if fit.poles.len() == most || self.monitor.is_halted() {
                return Ok((best, false));
            }
            let Some(larger) = self.grown(&fit, usize::MAX)? else { return Ok((best, false)) };
            shortfall -= self.excess(&fit, &larger);
            fit = larger;
            if shortfall < 0.0 {
                (best, shortfall) = (memory::copy(&fit.poles)?, 0.0);
            }
        }
        Ok((best, true))
    }

    /// With one more pole, if the measurements outnumber the unknowns.
    fn grown(&mut self, fit: &PoleFit, room: usize) -> Result<Option<PoleFit>> {
        let (unexplained, mut best) = (fit.unexplained(self.design)?, None::<PoleFit>);
        for pole in self.periodogram.candidates(self.design, &unexplained, room)? {
            let poles = [&fit.poles[..], &[pole]].concat();
            if self.spare(&poles) >= 1.0 {
                let trial = self.refined(poles, fit.misfit)?;
                if best
                    .as_ref()
                    .is_none_or(|best| self.excess(fit, &trial) > self.excess(fit, best))
                {
                    best = Some(trial);
                }
            }
        }
        Ok(best)
    }

    /// Drops what is not significant, and then the weakest poles until the rank is at most `most`.
    fn simplify(&mut self, mut fit: PoleFit, most: usize) -> Result<PoleFit> {
        'simpler: while !fit.poles.is_empty() {
            let must = rank_of::<T>(&fit.poles) > most;
            if !must && (most != usize::MAX || self.monitor.is_halted()) {
                break;
            }
            for poles in self.simpler(&fit)? {
                let trial = self.refined(poles, fit.misfit)?;
                if must || self.excess(&trial, &fit) < 0.0 {
                    fit = trial;
                    continue 'simpler;
                }
            }
            break;
        }
        Ok(fit)
    }

    /// Without the weakest pole; and with a real one for each pair that turns less than half a cycle.
    fn simpler(&self, fit: &PoleFit) -> Result<Vec<Vec<Pole>>> {
        let (worths, mut fewer) = (fit.worths(self.design)?, memory::copy(&fit.poles)?);
        fewer.remove(
            (0..worths.len()).min_by(|&a, &b| worths[a].total_cmp(&worths[b])).unwrap_or(0),
        );
        let mut all = vec![fewer];
        for (k, pair) in fit.poles.iter().enumerate().filter(|(_, pole)| pole.rank::<T>() == 2) {
            let exponent = pair.exponent.map(|s| Complex64::new(s.re, PI * (s.im / PI).round()));
            let is_slow = |axis: usize| {
                let life =
                    (self.design.grid.size[axis] as f64).min(exponent[axis].re.abs().recip());
                (pair.exponent[axis].im - exponent[axis].im).abs() * life < PI
            };
            if is_slow(0) && is_slow(1) {
                let mut poles = memory::copy(&fit.poles)?;
                poles[k] = Pole { exponent, real: true };
                all.push(poles);
            }
        }
        Ok(all)
    }

    /// The poles are few, and at most one is marginal, or one in five.
    fn is_clear(&self, fit: &PoleFit) -> Result<bool> {
        let is_marginal = |(pole, worth): &(&Pole, f64)| {
            let ratio = self.floored(fit.misfit + worth) / self.floored(fit.misfit);
            self.spare(&fit.poles) * ratio.ln() < MARGINAL * self.noise_gain(pole)
        };
        let marginal = fit.poles.iter().zip(fit.worths(self.design)?).filter(is_marginal).count();
        let (count, poles) = (self.design.count as f64, fit.poles.len());
        let is_short = count - self.spare(&fit.poles) <= SHORT * count;
        Ok(self.is_exact(fit) || (is_short && marginal < poles && marginal <= (poles / 5).max(1)))
    }

    /// The likelihood-ratio statistic of `larger` against `fit`, less what noise would give it, in
    /// units of that for one pole.
    fn excess(&self, fit: &PoleFit, larger: &PoleFit) -> f64 {
        let ratio = self.floored(fit.misfit) / self.floored(larger.misfit);
        let of_noise =
            |fit: &PoleFit| fit.poles.iter().map(|pole| self.noise_gain(pole)).sum::<f64>();
        let unit = self.noise_gain(&Pole { exponent: Default::default(), real: false });
        (self.spare(&larger.poles) * ratio.ln() - (of_noise(larger) - of_noise(fit))) / unit
    }

    /// The most that a pole gains from noise alone, in variances: Laurent and Massart's bound on χ²
    /// for its amplitudes and decays, over all the frequencies that it might have.
    fn noise_gain(&self, pole: &Pole) -> f64 {
        let grid = self.design.grid;
        let freedom = (pole.directions().len() * grid.channels + grid.axes().count()) as f64;
        let trials = (TRIALS * grid.samples() as f64).ln();
        freedom + 2.0 * (freedom * trials).sqrt() + 2.0 * trials
    }

    /// The measured numbers, less the unknowns.
    fn spare(&self, poles: &[Pole]) -> f64 {
        let each = self.design.grid.channels + self.design.grid.axes().count();
        let unknowns = poles.iter().map(|pole| pole.directions().len() * each).sum::<usize>();
        self.design.count as f64 - unknowns as f64
    }

    fn floored(&self, misfit: f64) -> f64 {
        misfit.max(ROUNDING * self.design.f.energy)
    }

    fn is_exact(&self, fit: &PoleFit) -> bool {
        fit.misfit <= self.floored(0.0)
    }

    /// Refined until a step gains less than one variance, which cannot change a decision.
    fn refined(&mut self, poles: Vec<Pole>, misfit: f64) -> Result<PoleFit> {
        let mut fit = PoleFit::new(self.design, poles, misfit)?;
        self.refine(&mut fit, STEPS[0], (self.design.count as f64).recip())?;
        Ok(fit)
    }

    /// Whether the last step gained less than `worth`.
    fn refine(&mut self, fit: &mut PoleFit, steps: usize, worth: f64) -> Result<bool> {
        let (design, f) = (self.design, self.design.f);
        for _ in 0..steps {
            if self.monitor.is_halted() {
                break;
            }
            let was_exact = self.is_exact(fit);
            self.gain = fit.step(design, worth)?;
            let objective = fit.misfit + f.pooled.as_ref().map_or(0.0, |pooled| pooled.scatter);
            let change = (self.gain * fit.misfit / f.energy.max(f64::MIN_POSITIVE)).sqrt();
            let progress = Progress { objective, change, ..Progress::default() };
            let shown = || Factors::of_cells(f.shape(), &fit.signal(design)?);
            split::record(self.monitor, Phase::Polish, &progress, rank_of::<T>(&fit.poles), shown)?;
            if self.gain < worth || was_exact {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
