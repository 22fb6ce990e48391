//! The change from the caller's X and units to the working ones. A solve enters it once, and
//! leaves it for each solution that it shows.
//!
//! A wide matrix is flipped and Fourier samples become entries (see [`Sampling`]). Data with
//! offsets is centred. Units are powers of two that bring X, the objective and the weighted ‖A_k‖
//! near 1, so that rescaling the input by one changes no bit of the work.

use super::data::Data;
use super::fit::Offsets;
use super::survey::{Survey, members};
use crate::error::Result;
use crate::input::{Values, check_finite, either};
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::factors::{Factors, ORTHONORMAL};
use crate::linalg::graded;
use crate::linalg::pattern::Pattern;
use crate::linalg::tall::Side;
use crate::linalg::vector::{largest, scale, unit_for};
use crate::operator::sampling::Sampling;
use crate::scalar::Field;
use bytemuck::Pod;

/// The least and the greatest unit, over a fixed trace. X must not overflow in single precision,
/// nor its square vanish.
const OVER_TRACE: [f64; 2] = [1e-10, 1e120];

#[derive(Clone, Copy)]
pub(crate) struct Frame<'a, T> {
    sampling: Option<&'a Sampling>,
    /// One unit of b and X here, in the caller's units.
    pub(crate) unit: f64,
    /// One unit of weight here, in the caller's units.
    pub(crate) weight_unit: f64,
    /// The factor in that which is a loss's typical curvature, and not a weight of the caller's.
    pub(crate) curvature: f64,
    /// What was subtracted from b, in the working units.
    pub(crate) centre: T,
    /// The part of the objective that no X can change: that of repeats about their means.
    pure_error: f64,
}

/// The caller's measurements.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a, 'b> {
    pub(crate) sampling: Option<&'a Sampling>,
    /// The working order, for sampled entries.
    pub(crate) pattern: Option<&'b Pattern>,
    pub(crate) b: Values<'b>,
    pub(crate) weights: Option<&'b [f64]>,
}

/// Which changes the objective and the method allow.
#[derive(Clone, Copy, Default)]
pub(crate) struct Freedom {
    /// The unit of X is at least this.
    pub(crate) least_unit: f64,
    /// If it is fixed, it is the size of X whatever b suggests.
    pub(crate) trace: Option<f64>,
    /// Take the operator's scale out, by way of the weights.
    pub(crate) normalize: bool,
    pub(crate) centre: bool,
    /// Replace repeated measurements by their mean.
    pub(crate) pool: bool,
}

impl<'a, T: Field> Frame<'a, T> {
    /// The frame in which nothing changes.
    pub(crate) fn identity() -> Self {
        Self {
            sampling: None,
            unit: 1.0,
            weight_unit: 1.0,
            curvature: 1.0,
            centre: T::ZERO,
            pure_error: 0.0,
        }
    }

    pub(crate) fn enter(
        cx: &Context<'_>,
        input: &Input<'a, '_>,
        survey: &Survey,
        freedom: Freedom,
    ) -> Result<(Self, Data<T>)> {
        let norm = if freedom.normalize { survey.unit() } else { 1.0 };
        let heaviest = unit_for(cx.max(input.weights.map_or(1.0, largest))?);
        let size = cx.max(input.size::<T>(cx, heaviest)?)?;
        let size = match (size / norm, freedom.trace) {
            (0.0, Some(trace)) => trace,
            (size, Some(trace)) => size.clamp(trace * OVER_TRACE[0], trace * OVER_TRACE[1]),
            (size, None) => size,
        };
        let mut frame = Self {
            sampling: input.sampling,
            unit: unit_for(size.max(freedom.least_unit)),
            weight_unit: unit_for(heaviest * norm * norm),
            ..Self::identity()
        };

        let (Self { weight_unit, .. }, inverse) = (frame, frame.unit.recip());
        let mut b = either!(input.b, Values, b => {
            input.arranged(cx, move |k| frame.turned(b[k].cast()).scaled(inverse))
        })?;
        let weight = |k: usize| input.weights.map_or(1.0, |weights| weights[k]) / weight_unit;
        let weighted = input.weights.is_some() || weight_unit != 1.0;
        let weights = weighted.then(|| input.arranged(cx, weight)).transpose()?;
        let weight = |k: usize| weights.as_ref().map_or(1.0, |weights| weights[k]);
        if freedom.centre {
            frame.take_centre(cx, &mut b, weight)?;
        }
        let left_out = b.iter_mut().zip(weights.iter().flatten()).filter(|(_, w)| **w == 0.0);
        left_out.for_each(|(b, _)| *b = T::ZERO);
        if freedom.pool {
            [frame.pure_error] = cx.total([pool(survey, &mut b, weight)])?;
        }
        Ok((frame, Data::new(b, weights)))
    }

    /// The frame in which a loss of this typical curvature is like squares.
    pub(crate) fn with_curvature(self, curvature: f64) -> Self {
        Self { weight_unit: self.weight_unit * curvature, curvature, ..self }
    }

    /// Subtracts the weighted mean, and takes the unit from what is left.
    fn take_centre(
        &mut self,
        cx: &Context<'_>,
        b: &mut [T],
        weight: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let used = (0..b.len()).map(|k| (k, weight(k))).filter(|&(_, weight)| weight > 0.0);
        let mean = weighted_mean(cx, used.clone().map(|(k, weight)| (b[k], weight)))?;
        let size = used.map(|(k, weight)| largest(&[b[k] - mean]) * weight.sqrt());
        let size = cx.max(size.fold(0.0, f64::max))?;
        let unit = if size > 0.0 { unit_for(size * self.unit) } else { self.unit };
        let factor = self.unit / unit;
        b.iter_mut().for_each(|b| *b = (*b - mean).scaled(factor));
        (self.unit, self.centre) = (unit, mean.scaled(factor));
        Ok(())
    }

    /// Whether X here is the adjoint of the caller's.
    pub(crate) fn flipped(&self) -> bool {
        self.sampling.is_some_and(|sampling| sampling.flipped)
    }

    pub(crate) fn is_fourier(&self) -> bool {
        self.sampling.is_some_and(Sampling::is_fourier)
    }

    /// A value of X, in the other orientation.
    #[inline]
    pub(crate) fn turned(&self, value: T) -> T {
        if self.flipped() { value.conjugated() } else { value }
    }

    /// Something of the rows and of the columns, in the other orientation.
    pub(crate) fn oriented<U>(&self, [rows, cols]: [U; 2]) -> [U; 2] {
        if self.flipped() { [cols, rows] } else { [rows, cols] }
    }

    /// For factors that are already in the working units.
    pub(crate) fn enter_factors(&self, x: &mut Factors<T>) -> Result<()> {
        self.sampling.map_or(Ok(()), |sampling| sampling.enter(x))
    }

    /// Turns `x` into U and V of the caller's X, and returns its singular values. If its
    /// columns are `graded`, each keeps its own precision.
    pub(crate) fn leave_factors(
        &self,
        cx: &Context<'_>,
        x: &mut Factors<T>,
        [psd, graded]: [bool; 2],
    ) -> Result<Vec<f64>> {
        let [_, cols] = self.oriented([Side::Left, Side::Right]);
        let mut s =
            if graded { graded::decompose(cx, x, cols)? } else { x.decompose(cx, ORTHONORMAL)? };
        scale(&mut s, self.unit);
        if psd {
            x.left.paste(0, &x.right);
        }
        self.sampling.map_or(Ok(()), |sampling| sampling.leave(x))?;
        if largest(&s).is_finite() { Ok(s) } else { Err(overflow()) }
    }

    pub(crate) fn leave_offsets(&self, offsets: &Offsets<T>) -> Result<Offsets<T>> {
        let leave = |value: T| self.turned(value).scaled(self.unit);
        let Offsets { rows, cols, .. } = offsets.map(leave)?;
        let [rows, cols] = self.oriented([rows, cols]);
        let global = leave(offsets.global + self.centre);
        let finite = [&rows[..], &cols, &[global]].iter().all(|part| largest(part).is_finite());
        if finite { Ok(Offsets { global, rows, cols }) } else { Err(overflow()) }
    }

    /// A ridge or a multiplier: both have the units of weight times b.
    pub(crate) fn enter_gradient(&self, value: f64) -> f64 {
        value / self.unit / self.weight_unit
    }

    pub(crate) fn leave_gradient(&self, value: f64) -> f64 {
        // Through the root, so that nothing overflows or vanishes unless the result does. It then
        // saturates, since a ridge of zero would name another problem.
        let (root, least) = (self.weight_unit.sqrt(), 0.0_f64.next_up());
        if value > 0.0 { (value * (self.unit * root) * root).clamp(least, f64::MAX) } else { 0.0 }
    }

    /// The root of a weighted square.
    pub(crate) fn leave_misfit(&self, root: f64) -> f64 {
        root * self.weight_unit.sqrt() * self.unit
    }

    pub(crate) fn leave_objective(&self, objective: f64) -> f64 {
        self.leave_misfit((objective + self.pure_error).sqrt()).powi(2).min(f64::MAX)
    }
}

impl Input<'_, '_> {
    /// The largest |b_k|·√(w_k/heaviest). A measurement that is weighted out may hold any sentinel.
    fn size<T: Field>(&self, cx: &Context<'_>, heaviest: f64) -> Result<f64> {
        let b = self.b;
        let size = largest(&either!(b, Values, b => cx.team.map_runs(b, |_, run| largest(run))));
        if !size.is_finite() {
            either!(b, Values, b => check_finite("b", b))?;
        }
        let Some(weights) = self.weights else { return Ok(size) };
        let weighted = |k: usize| largest(&[b.at::<T>(k)]) * (weights[k] / heaviest).sqrt();
        Ok((0..b.len()).map(weighted).fold(0.0, f64::max).min(f64::MAX))
    }

    pub(crate) fn arranged<U: Pod + Send>(
        &self,
        cx: &Context<'_>,
        value: impl Fn(usize) -> U + Sync,
    ) -> Result<Vec<U>> {
        match self.pattern {
            Some(pattern) => pattern.arranged(&cx.team, value),
            None => cx.team.collect(self.b.len(), value),
        }
    }
}

/// Over all processes.
pub(crate) fn weighted_mean<T: Field>(
    cx: &Context<'_>,
    values: impl Iterator<Item = (T, f64)>,
) -> Result<T> {
    let mut sums = values.fold([T::ZERO; 2], |[sum, total], (value, weight)| {
        [sum + value.scaled(weight), total + T::from_re(weight)]
    });
    cx.sum(&mut sums)?;
    Ok(if sums[1].re() > 0.0 { sums[0].scaled(sums[1].re().recip()) } else { T::ZERO })
}

/// Gives repeats their weighted mean, which lowers the objective by the constant that is returned.
fn pool<T: Field>(survey: &Survey, b: &mut [T], weight: impl Fn(usize) -> f64) -> f64 {
    let turn = |value: T, mirrored: bool| if mirrored { value.conjugated() } else { value };
    let mut pure_error = 0.0;
    for class in survey.classes() {
        let used = members(class).filter(|&(k, _)| weight(k) > 0.0);
        // A running mean stays exact where the repeats agree. It begins with the heaviest, which a
        // wild value of little weight would round away.
        let heaviest = used.clone().max_by(|a, b| weight(a.0).total_cmp(&weight(b.0)));
        let Some((first, mirrored)) = heaviest else { continue };
        let (mut mean, mut total) = (turn(b[first], mirrored), weight(first));
        for (k, mirrored) in used.clone().filter(|&(k, _)| k != first) {
            total += weight(k);
            mean += (turn(b[k], mirrored) - mean).scaled(weight(k) / total);
        }
        for (k, mirrored) in used {
            pure_error += (turn(b[k], mirrored) - mean).scaled(weight(k).sqrt()).abs2();
            b[k] = turn(mean, mirrored);
        }
    }
    pure_error
}
