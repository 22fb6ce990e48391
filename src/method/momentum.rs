//! The multiplier of linearised ADMM, which is a sum of residuals with momentum:
//!
//! ```text
//! s⁺ = β·s + W·clip(A(Y) − b)
//! ```
//!
//! It is kept in single precision while Y is far from its limit, and so are the products with it.

use super::projection::{Iterate, Projector};
use crate::error::Result;
use crate::linalg::kernel::descent::Pull;
use crate::linalg::kernel::prefetch_onward;
use crate::linalg::vector::update_pairs;
use crate::model::noise::kurtosis;
use crate::model::{Measured, Model};
use crate::operator::linear::{Piece, Sums};
use crate::scalar::{Field, doubles, doubles_mut};

/// s, and the last A(Y).
pub(super) enum Momentum<T> {
    Double([Vec<T>; 2]),
    Single([Vec<f32>; 2]),
}

#[derive(Clone, Copy)]
pub(super) struct Update<'a, T> {
    pub(super) b: &'a [T],
    pub(super) beta: f64,
    /// Residuals are clipped to this size, which is infinite for least squares.
    pub(super) threshold: f64,
}

impl<T: Field> Momentum<T> {
    pub(super) fn new(model: &Model<'_, T>, single: bool) -> Result<Self> {
        let singles = || model.cx.team.zeros(model.data.b.len());
        Ok(match single {
            true => Self::Single([singles()?, singles()?]),
            false => Self::Double([model.vector()?, model.vector()?]),
        })
    }

    pub(super) fn is_single(&self) -> bool {
        matches!(self, Self::Single(_))
    }

    /// Goes over to double precision, one vector at a time.
    pub(super) fn widen(&mut self, model: &Model<'_, T>) -> Result<()> {
        if let Self::Single(singles) = self {
            let widen =
                |own: Vec<f32>| model.cx.team.collect(own.len(), |k| T::from_re(own[k].into()));
            let [s, image] = std::mem::take(singles);
            *self = Self::Double([widen(s)?, widen(image)?]);
        }
        Ok(())
    }

    pub(super) fn s(&self) -> Measured<'_, T> {
        match self {
            Self::Double([s, _]) => Measured::Double(s),
            Self::Single([s, _]) => Measured::Single(s),
        }
    }

    /// A(Y)_k, as the last sweep found it.
    #[inline]
    pub(super) fn image(&self, k: usize) -> T {
        match self {
            Self::Double([_, image]) => image[k],
            Self::Single([_, image]) => T::from_re(image[k].into()),
        }
    }

    /// That of the last sweep's residual.
    pub(super) fn kurtosis(&self, model: &Model<'_, T>) -> Result<f64> {
        match self {
            Self::Double([_, image]) => kurtosis(model, image, |z| z),
            Self::Single([_, image]) => kurtosis(model, image, |z| T::from_re(z.into())),
        }
    }

    /// Updates s, and starts on the projection. Returns Σ w·|clip|² and ‖A(ΔY)‖².
    pub(super) fn sweep(
        &mut self,
        model: &Model<'_, T>,
        projector: &mut Projector<T>,
        y: &Iterate<T>,
        update: Update<'_, T>,
    ) -> Result<[f64; 2]> {
        let data = &model.data;
        let [objective, seen2, ..] = match self {
            Self::Single([s, image]) => {
                let Update { b, beta, threshold } = update;
                let pull = Pull { b: doubles(b), weights: data.weights(), beta, threshold };
                projector.sweep_singles(model, y, [s, image], pull)
            }
            Self::Double([s, image]) => projector.sweep(model, y, [s, image], &|piece| {
                let weights = data.weights_at(piece.start, piece.w.len());
                if T::COMPLEX && (weights.is_some() || update.threshold.is_finite()) {
                    return update.one_by_one(piece, weights);
                }
                let state = [doubles_mut(piece.w), doubles_mut(piece.memory)];
                update.in_lanes(piece.start, doubles(piece.sampled), weights, state)
            }),
        }?;
        Ok([objective, seen2])
    }
}

impl<T: Field> Update<'_, T> {
    /// On real numbers, or on the parts of complex ones.
    fn in_lanes(
        self,
        start: usize,
        z: &[f64],
        weights: Option<&[f64]>,
        state: [&mut [f64]; 2],
    ) -> Sums {
        let b = &doubles(&self.b[start..])[..z.len()];
        prefetch_onward(b);
        let Self { beta, threshold, .. } = self;
        let [objective, seen2] = update_pairs(
            (z, b),
            weights,
            state,
            #[inline(always)]
            move |[z, b, weight], [s, last]| {
                let (residual, moved) = (z - b, z - last);
                // Unlike `min` and `max`, these keep a NaN.
                let clipped = if residual > threshold { threshold } else { residual };
                let clipped = if clipped < -threshold { -threshold } else { clipped };
                let terms = [weight * clipped * clipped, weight * moved * moved];
                ([beta * s + weight * clipped, z], terms)
            },
        );
        [objective, seen2, 0.0, 0.0]
    }

    fn one_by_one(self, piece: Piece<'_, T>, weights: Option<&[f64]>) -> Sums {
        let (mut sums, state) = (Sums::default(), piece.w.iter_mut().zip(piece.memory));
        let given = piece.sampled.iter().zip(&self.b[piece.start..]);
        for (k, ((&z, &b), (s, last))) in given.zip(state).enumerate() {
            let (weight, mut clipped) = (weights.map_or(1.0, |weights| weights[k]), z - b);
            if clipped.abs2() > self.threshold.powi(2) {
                clipped = clipped.scaled(self.threshold / clipped.abs2().sqrt());
            }
            sums[0] += weight * clipped.abs2();
            sums[1] += weight * (z - *last).abs2();
            (*s, *last) = (s.scaled(self.beta) + clipped.scaled(weight), z);
        }
        sums
    }
}
