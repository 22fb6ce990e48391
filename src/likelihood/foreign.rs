//! The caller's own link or loss, and the check on its derivative. All is in the caller's order.

use super::site::{Likelihood, Site};
use crate::error::{Error, Result, ensure};
use crate::linalg::context::Context;
use crate::memory;
use crate::operator::callback::CallbackResult;

/// Measurements in one call: enough to hide an interpreter's overhead.
const BLOCK: usize = 1 << 16;
/// Newton steps towards each measurement's own minimum. More would take a label, or a saturated
/// reading, towards infinity.
const NEWTON_STEPS: u8 = 3;
/// Calls in which to find them. Each one halves the steps that failed.
const NEWTON_CALLS: usize = 60;
/// Armijo's share of the predicted decrease, which keeps a step off a far plateau.
const SUFFICIENT: f64 = 0.25;
/// The difference quotient's step over the size of z, and the error allowed in it and in the values.
/// They admit a callback in single precision.
const PROBE_STEP: f64 = 1e-3;
const PROBE_ERROR: [f64; 2] = [1e-2, 1e-6];
/// A kink spoils about a share [`PROBE_STEP`] of the probes. More than this is a wrong derivative.
const SPOILT: f64 = 0.05;

/// Given the first measurement's number and z, writes f(z) and f′(z).
pub(crate) trait LinkFn: Fn(usize, &[f64], [&mut [f64]; 2]) -> CallbackResult {}
impl<F: Fn(usize, &[f64], [&mut [f64]; 2]) -> CallbackResult> LinkFn for F {}

/// Given the first measurement's number, z and b, writes ℓ, ℓ′ and ℓ″.
pub(crate) trait LossFn: Fn(usize, [&[f64]; 2], [&mut [f64]; 3]) -> CallbackResult {}
impl<F: Fn(usize, [&[f64]; 2], [&mut [f64]; 3]) -> CallbackResult> LossFn for F {}

#[derive(Clone, Copy)]
pub(crate) enum Foreign<'a> {
    Link(&'a dyn LinkFn),
    Loss(&'a dyn LossFn),
}

/// Its sites come in blocks, from [`Foreign::sites`], and nothing is known of its shape.
pub(super) struct Callback;

impl Likelihood for Callback {
    fn site(&self, _: f64, _: f64, _: f64) -> Site {
        Site::default()
    }

    fn is_convex(&self) -> bool {
        false
    }
}

impl Site {
    fn is_finite(&self) -> bool {
        [self.value, self.slope, self.curvature].iter().all(|part| part.is_finite())
    }

    /// Newton's, or else of length 1.
    fn step(&self) -> f64 {
        let newton = -self.slope / self.curvature;
        let flat = if self.slope == 0.0 { 0.0 } else { -self.slope.signum() };
        if self.curvature > 0.0 && newton.is_finite() { newton } else { flat }
    }
}

impl Foreign<'_> {
    pub(crate) fn name(self) -> &'static str {
        if matches!(self, Self::Link(_)) { "link" } else { "loss" }
    }

    /// A site that is not finite has the value infinity: z is outside the function's domain.
    pub(super) fn sites(self, z: &[f64], b: &[f64]) -> Result<Vec<Site>> {
        let mut sites = memory::with_capacity(z.len())?;
        let mut space = memory::zeros::<f64>(3 * z.len().min(BLOCK))?;
        for (z, b) in z.chunks(BLOCK).zip(b.chunks(BLOCK)) {
            space.fill(0.0);
            let (value, rest) = space[..3 * z.len()].split_at_mut(z.len());
            let (slope, curvature) = rest.split_at_mut(z.len());
            let called = match self {
                Self::Link(link) => link(sites.len(), z, [value, slope]),
                Self::Loss(loss) => loss(sites.len(), [z, b], [value, slope, curvature]),
            };
            called.map_err(|cause| {
                Error::Callback(format!("the `{}` callback failed: {cause}", self.name()))
            })?;
            let site = |k: usize| match (self, value[k] - b[k]) {
                (Self::Link(_), miss) => {
                    Site { value: miss * miss, slope: slope[k] * miss, curvature: slope[k].powi(2) }
                }
                (Self::Loss(_), _) => {
                    Site { value: value[k], slope: slope[k] / 2.0, curvature: curvature[k] / 2.0 }
                }
            };
            let outside = Site { value: f64::INFINITY, ..Site::default() };
            sites.extend((0..z.len()).map(site).map(|t| if t.is_finite() { t } else { outside }));
        }
        Ok(sites)
    }

    /// For each measurement a z that nearly meets it, and the site there. It is sought from 0, or
    /// from 1 where the function is flat or undefined at 0.
    pub(super) fn invert(self, b: &[f64]) -> Result<(Vec<f64>, Vec<Site>)> {
        let stuck = |site: &Site| f64::from(site.slope == 0.0 && site.curvature <= 0.0);
        let mut z = memory::collect(self.sites(&memory::zeros(b.len())?, b)?.iter().map(stuck))?;
        let mut sites = self.sites(&z, b)?;
        let mut searches = memory::collect(sites.iter().map(|site| (site.step(), NEWTON_STEPS)))?;
        for _ in 0..NEWTON_CALLS {
            if searches.iter().all(|&(step, _)| step == 0.0) {
                break;
            }
            let tried = memory::collect(z.iter().zip(&searches).map(|(z, (step, _))| z + step))?;
            for (k, site) in self.sites(&tried, b)?.into_iter().enumerate() {
                let (step, left) = &mut searches[k];
                if *step != 0.0 && site.value < sites[k].value + SUFFICIENT * sites[k].slope * *step
                {
                    (z[k], sites[k], *left) = (tried[k], site, *left - 1);
                    *step = if *left > 0 { site.step() } else { 0.0 };
                } else {
                    *step = if z[k] + *step == z[k] { 0.0 } else { *step / 2.0 };
                }
            }
        }
        Ok((z, sites))
    }

    /// Compares the slope with a difference quotient, at random points within `size` of `around`.
    pub(super) fn check_slope(self, around: &[f64], size: f64, b: &[f64]) -> Result<()> {
        let (b, step) = (&b[..b.len().min(BLOCK)], PROBE_STEP * size);
        let mut z = memory::zeros::<f64>(b.len())?;
        Context::new(1, 0).stream().fill_normal(0, &mut z);
        z.iter_mut().zip(around).for_each(|(z, around)| *z = around + size * *z / 2.0);
        let at = |shift: f64| self.sites(&memory::collect(z.iter().map(|z| z + shift))?, b);
        let (below, here, above) = (at(-step)?, at(0.0)?, at(step)?);
        let quotient = |k: usize| (above[k].value - below[k].value) / (2.0 * step);
        let probed = (0..b.len()).filter(|&k| (quotient(k) + here[k].value).is_finite());
        let mut wrong = probed.clone().filter(|&k| {
            let (Site { value, slope, .. }, [of_slope, of_value]) = (here[k], PROBE_ERROR);
            let bend = (above[k].slope - below[k].slope).abs();
            (quotient(k) - 2.0 * slope).abs()
                > of_slope * (2.0 * slope.abs() + bend) + of_value * value.abs() / step
        });
        let (name, count) = (self.name(), wrong.clone().count());
        let k = wrong.next().unwrap_or(0);
        ensure!(
            count <= 1 || count as f64 <= SPOILT * probed.count() as f64,
            Callback,
            "the `{name}` callback's slope is not the derivative of its value: for measurement {} (counting from 1) at z = {:.6e}, it is {:.3} times a difference quotient",
            k + 1,
            z[k],
            2.0 * here[k].slope / quotient(k)
        );
        Ok(())
    }
}
