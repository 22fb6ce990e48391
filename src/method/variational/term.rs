//! A few components U·Vᴴ whose posterior is kept jointly, and how they are added and removed.

use super::factor::Factor;
use super::prior::{Axis, Prior, congruence, square_roots};
use super::samples::Samples;
use crate::error::Result;
use crate::linalg::dense::Dense;
use crate::linalg::factors::Factors;
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{dot, scale};
use crate::memory;
use crate::scalar::Field;

pub(crate) struct Term<T> {
    /// U and V.
    pub(crate) factors: [Factor<T>; 2],
}

/// The basis in which E[UᴴU] and E[VᴴV] are both diagonal, with the strongest component first.
pub(crate) struct Canonical<T> {
    /// What to multiply U and V by.
    pub(crate) mixes: [Dense<T>; 2],
    /// For each component, the share of its expected square that its posterior mean holds. It is
    /// near 1 if the entries fix the component, and falls to 0 if they give it no support.
    pub(crate) reliabilities: Vec<f64>,
}

impl<T: Field> Term<T> {
    pub(super) fn empty(samples: Samples<'_>, [rows, cols]: &[Axis; 2]) -> Result<Self> {
        let (left, right) = (Side::Left, Side::Right);
        Ok(Self {
            factors: [Factor::empty(samples, left, rows)?, Factor::empty(samples, right, cols)?],
        })
    }

    pub(crate) fn width(&self) -> usize {
        self.factors[0].width()
    }

    pub(crate) fn means(&self) -> [&Tall<T>; 2] {
        self.factors.each_ref().map(|factor| &factor.means)
    }

    /// Adds components whose entries have this prior variance. They are random on the side
    /// `drawn` and zero on the other, so they leave the fit as it is until that one is updated.
    pub(super) fn widen(
        &mut self,
        samples: Samples<'_>,
        axes: &[Axis; 2],
        count: usize,
        variance: f64,
        drawn: Side,
    ) -> Result<()> {
        /// Along an ordered axis, midway between none and all.
        const FIRST_CORRELATION: f64 = 0.5;
        for (factor, axis) in self.factors.iter_mut().zip(axes) {
            let mut new = factor.means.blank(count)?;
            let variance = if new.side == drawn { variance } else { 1.0 };
            if new.side == drawn {
                new.fill_normal(samples.cx);
                scale(new.values_mut(), variance.sqrt());
            }
            let correlation = if axis.ordered { FIRST_CORRELATION } else { 0.0 };
            let prior = factor.prior.widened(factor.width() + count, variance, correlation)?;
            *factor = factor.joined(samples, &new, prior)?;
        }
        Ok(())
    }

    pub(crate) fn canonical(&self, samples: Samples<'_>) -> Result<Canonical<T>> {
        let (cx, [left, right]) = (samples.cx, &self.factors);
        let (of_left, of_right) = (left.total_moment(samples)?, right.total_moment(samples)?);
        let [white, dual] = square_roots(&of_left)?;
        let (rotation, energies) = congruence(&of_right, &dual)?.eigen()?;
        let root = (samples.all_rows as f64).sqrt();
        let mut mixes = [white.times(&rotation)?, dual.times(&rotation)?];
        scale(&mut mixes[0].values, root);
        scale(&mut mixes[1].values, root.recip());
        let [u, v] = [
            congruence(&left.means.gram(cx, &left.means)?, &mixes[0])?,
            congruence(&right.means.gram(cx, &right.means)?, &mixes[1])?,
        ];
        let reliability = |(a, &energy): (usize, &f64)| {
            if energy > 0.0 { u[(a, a)].re() * v[(a, a)].re() / energy } else { 0.0 }
        };
        let reliabilities = memory::collect(energies.iter().enumerate().map(reliability))?;
        Ok(Canonical { mixes, reliabilities })
    }

    /// The same term in its canonical basis.
    pub(super) fn rebase(&mut self, samples: Samples<'_>) -> Result<()> {
        let mixes = self.canonical(samples)?.mixes;
        self.factors.iter_mut().zip(&mixes).try_for_each(|(own, mix)| own.transform(samples, mix))
    }

    /// Makes the posterior certain of these factors, and fits the priors to them.
    pub(super) fn set_means(
        &mut self,
        samples: Samples<'_>,
        axes: &[Axis; 2],
        x: Factors<T>,
    ) -> Result<()> {
        for ((factor, axis), means) in self.factors.iter_mut().zip(axes).zip([x.left, x.right]) {
            *factor = Factor::certain(samples, means, Prior::empty(axis)?)?;
            factor.learn(samples, axis, None)?;
        }
        Ok(())
    }

    /// Gives every component of both factors this prior variance, as a ridge does.
    pub(super) fn hold_to(&mut self, samples: Samples<'_>, variance: f64) -> Result<()> {
        // A ridge is least where the two factors have the same length.
        let [left, right] = self.factors.each_ref().map(|factor| factor.total_moment(samples));
        let (left, right, width) = (left?, right?, self.width());
        let balance = |a: usize| {
            Some((right[(a, a)].re() / left[(a, a)].re()).powf(0.25)).filter(|x| x.is_normal())
        };
        for (factor, power) in self.factors.iter_mut().zip([1, -1]) {
            let mix = |a, b| T::from_re(f64::from(a == b) * balance(a).unwrap_or(1.0).powi(power));
            factor.transform(samples, &Dense::from_fn(width, width, mix)?)?;
            factor.prior = factor.prior.isotropic(variance)?;
        }
        Ok(())
    }

    /// Only these canonical components. Their covariances are lost until the next update.
    pub(super) fn restricted(
        &self,
        samples: Samples<'_>,
        canonical: &Canonical<T>,
        kept: &[usize],
    ) -> Result<Self> {
        let restrict = |side: usize| {
            let (factor, mix) = (&self.factors[side], &canonical.mixes[side]);
            let mix = Dense::from_fn(mix.rows, kept.len(), |a, b| mix[(a, kept[b])])?;
            let mut means = factor.means.blank(kept.len())?;
            means.add_product(samples.cx, 0.0, &factor.means, &mix)?;
            Factor::certain(samples, means, factor.prior.transformed(&mix)?)
        };
        Ok(Self { factors: [restrict(0)?, restrict(1)?] })
    }

    /// ‖(the change of U·Vᴴ)‖², to first order, if the means on one side were `before`.
    pub(super) fn change(&self, samples: Samples<'_>, mut before: Tall<T>) -> Result<f64> {
        let (cx, side) = (samples.cx, before.side as usize);
        before.blend(cx, 1.0, -1.0, &self.factors[side].means);
        let other = &self.factors[1 - side].means;
        Ok(dot(&before.gram(cx, &before)?.values, &other.gram(cx, other)?.values))
    }
}
