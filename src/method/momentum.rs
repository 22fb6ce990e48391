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
use std::mem::take;
use std::ops::Range;

pub(super) struct Momentum<'a, T> {
    b: &'a [T],
    vectors: Vectors<T>,
}

/// `image` is the last A(Y).
enum Vectors<T> {
    Double { s: Vec<T>, image: Vec<T> },
    Single { s: Vec<f32>, image: Vec<f32>, b: Vec<f32> },
}

impl<'a, T: Field> Momentum<'a, T> {
    pub(super) fn new(model: &Model<'_, T>, b: &'a [T], single: bool) -> Result<Self> {
        // Written out, since `calloc` cannot align them to huge pages.
        let zeros = || model.cx.team.collect(b.len(), |_| 0.0);
        let vectors = match single {
            true => Vectors::Single { s: zeros()?, image: zeros()?, b: model.narrowed(b)? },
            false => Vectors::Double { s: model.vector()?, image: model.vector()? },
        };
        Ok(Self { b, vectors })
    }

    /// b in single precision, while that is in use.
    pub(super) fn rounded(&self) -> Option<&[f32]> {
        if let Vectors::Single { b, .. } = &self.vectors { Some(b) } else { None }
    }

    /// Goes over to double precision, one vector at a time.
    pub(super) fn widen(&mut self, model: &Model<'_, T>) -> Result<()> {
        if let Vectors::Single { s, image, b } = &mut self.vectors {
            let widen = |own: Vec<f32>| {
                let widened = |run: Range<usize>| own[run].iter().map(|&x| T::from_re(x.into()));
                model.cx.team.collect_runs(own.len(), widened)
            };
            *b = Vec::new();
            self.vectors = Vectors::Double { s: widen(take(s))?, image: widen(take(image))? };
        }
        Ok(())
    }

    pub(super) fn s(&self) -> Measured<'_, T> {
        match &self.vectors {
            Vectors::Double { s, .. } => Measured::Double(s),
            Vectors::Single { s, .. } => Measured::Single(s),
        }
    }

    /// A(Y)_k, as the last sweep found it.
    #[inline]
    pub(super) fn image(&self, k: usize) -> T {
        match &self.vectors {
            Vectors::Double { image, .. } => image[k],
            Vectors::Single { image, .. } => T::from_re(image[k].into()),
        }
    }

    /// That of the last sweep's residual.
    pub(super) fn kurtosis(&self, model: &Model<'_, T>) -> Result<f64> {
        match &self.vectors {
            Vectors::Double { image, .. } => kurtosis(model, [image, self.b], |z| z),
            Vectors::Single { image, b, .. } => {
                kurtosis(model, [image, b], |z| T::from_re(z.into()))
            }
        }
    }

    /// Updates s, and starts on the projection. Returns Σ w·|clip|² and ‖A(ΔY)‖².
    pub(super) fn sweep(
        &mut self,
        model: &Model<'_, T>,
        projector: &mut Projector<T>,
        y: &Iterate<T>,
        beta: f64,
        threshold: f64,
    ) -> Result<[f64; 2]> {
        let weights = model.data.weights();
        let [objective, seen2, ..] = match &mut self.vectors {
            Vectors::Single { s, image, b } => {
                projector.sweep_singles(model, y, [s, image], Pull { b, weights, beta, threshold })
            }
            Vectors::Double { s, image } => projector.sweep(model, y, [s, image], &|piece| {
                let own = piece.start..piece.start + piece.w.len();
                let (b, weights) = (&self.b[own.clone()], weights.map(|weights| &weights[own]));
                let pull = Pull { b, weights, beta, threshold };
                match T::COMPLEX && (weights.is_some() || threshold.is_finite()) {
                    true => one_by_one(pull, piece),
                    false => in_lanes(pull, piece),
                }
            }),
        }?;
        Ok([objective, seen2])
    }
}

/// On real numbers, or on the parts of complex ones.
fn in_lanes<T: Field>(pull: Pull<'_, T>, piece: Piece<'_, T>) -> Sums {
    let Pull { b, weights, beta, threshold } = pull;
    prefetch_onward(b);
    let [objective, seen2] = update_pairs(
        (doubles(piece.sampled), doubles(b)),
        weights,
        [doubles_mut(piece.w), doubles_mut(piece.memory)],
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

fn one_by_one<T: Field>(pull: Pull<'_, T>, piece: Piece<'_, T>) -> Sums {
    let (mut sums, state) = (Sums::default(), piece.w.iter_mut().zip(piece.memory));
    let given = piece.sampled.iter().zip(pull.b);
    for (k, ((&z, &b), (s, last))) in given.zip(state).enumerate() {
        let (weight, mut clipped) = (pull.weights.map_or(1.0, |weights| weights[k]), z - b);
        if clipped.abs2() > pull.threshold.powi(2) {
            clipped = clipped.scaled(pull.threshold / clipped.abs2().sqrt());
        }
        sums[0] += weight * clipped.abs2();
        sums[1] += weight * (z - *last).abs2();
        (*s, *last) = (s.scaled(pull.beta) + clipped.scaled(weight), z);
    }
    sums
}
