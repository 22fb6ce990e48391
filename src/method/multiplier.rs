//! The X and Λ updates of [`super::admm`], on vectors of measurements.
//!
//! The norms that the stopping rules need come from the same vectors. With c = μ/2 and e the
//! residual A(Y) − b, the update gives G·δ = e − c·s⁺ for free, so that, writing Δ for the change
//! since the last iteration,
//!
//! ```text
//! ‖X‖²  = ‖Y‖²  + ⟨δ, G·δ − 2·A(Y)⟩
//! ‖ΔX‖² = ‖ΔY‖² − ⟨Δδ, Δe + c·δ⟩
//! ```
//!
//! Every term of the second is a small difference, so it stays accurate down to rounding.

use super::monitor::Clock;
use super::projection::{Iterate, Projector};
use crate::error::Result;
use crate::linalg::vector::{accumulate, blend, update_pairs, weigh};
use crate::memory;
use crate::model::Model;
use crate::model::data::Data;
use crate::operator::linear::{Piece, ShiftedCg, Sums};
use crate::scalar::Field;

pub(super) struct Update {
    pub(super) objective: f64,
    pub(super) multiplier_norm: f64,
    /// ‖X‖² − ‖Y‖².
    pub(super) x_norm2_excess: f64,
    /// ‖ΔX‖² − ‖ΔY‖².
    pub(super) x_moved2_excess: f64,
}

pub(super) struct Multiplier<T> {
    s: Vec<T>,
    /// δ + s.
    z: Vec<T>,
    gram: Gram<T>,
    /// μ grows by this after each update, and s shrinks to keep Λ.
    growth: f64,
    first: bool,
}

enum Gram<T> {
    /// G = g·I: the solve is a division, done inside the sweep.
    Scalar(f64),
    General(Box<General<T>>),
}

/// With weights, A here is √W·A, and `z` is multiplied by √W for the projection.
struct General<T> {
    roots: Option<Vec<f64>>,
    /// This iteration's, then the last one's.
    residuals: [Vec<T>; 2],
    deltas: [Vec<T>; 2],
    gram_s: Vec<T>,
    scratch: Vec<T>,
    cg: ShiftedCg<T>,
}

impl<T: Field> Multiplier<T> {
    pub(super) fn new(model: &Model<'_, T>, clock: Clock, growth: f64) -> Result<Self> {
        let (weights, vector) = (model.data.weights(), || model.vector());
        let gram = match model.gram_scale()? {
            Some(scale) => Gram::Scalar(scale),
            None => Gram::General(Box::new(General {
                roots: weights
                    .map(|weights| memory::collect(weights.iter().map(|weight| weight.sqrt())))
                    .transpose()?,
                residuals: [vector()?, vector()?],
                deltas: [vector()?, vector()?],
                gram_s: vector()?,
                scratch: vector()?,
                cg: ShiftedCg::new(clock.deadline()),
            })),
        };
        Ok(Self { s: vector()?, z: vector()?, gram, growth, first: true })
    }

    /// The next Z is Y − A*(z).
    pub(super) fn z(&self) -> &[T] {
        &self.z
    }

    /// Also starts the projector on A*(z).
    pub(super) fn update(
        &mut self,
        model: &Model<'_, T>,
        projector: &mut Projector<T>,
        y: &Iterate<T>,
        mu: f64,
    ) -> Result<Update> {
        let (shift, keep, first) = (mu / 2.0, self.growth.recip(), std::mem::take(&mut self.first));
        let [objective, s_gram_s, x_norm2_excess, x_moved2_excess] = match &mut self.gram {
            Gram::Scalar(gram) => {
                let (step, data) = (Step { gram: *gram, shift, keep, first }, &model.data);
                projector.sweep(model, y, [&mut self.z, &mut self.s], &|piece| {
                    step.divide(piece, data)
                })?
            }
            Gram::General(general) => {
                let sums = general.update(
                    model,
                    y,
                    [&mut self.z, &mut self.s],
                    Step { gram: 0.0, shift, keep, first },
                )?;
                projector.begin(model, y, &self.z)?;
                model.cx.total(sums)?
            }
        };
        Ok(Update {
            objective,
            multiplier_norm: mu * s_gram_s.max(0.0).sqrt(),
            x_norm2_excess,
            x_moved2_excess,
        })
    }
}

#[derive(Clone, Copy)]
struct Step {
    gram: f64,
    shift: f64,
    keep: f64,
    /// There is no last residual, and Δδ = δ.
    first: bool,
}

impl Step {
    /// The whole update for G = g·I, where Δe = g·Δδ + c·δ. It treats complex values as pairs.
    fn divide<T: Field>(self, piece: Piece<'_, T>, data: &Data<T>) -> Sums {
        let Self { gram, shift, keep, first } = self;
        let (inverse, cross) =
            ((gram + shift).recip(), if first { [gram, 0.0] } else { [-gram, -2.0 * shift] });
        let ([sampled, b], state) = data.lanes(piece);
        let mut sums = update_pairs(
            (sampled, b),
            None,
            state,
            #[inline(always)]
            |[sampled, b, _], [z, s]| {
                let residual = sampled - b;
                let delta = (residual - shift * s) * inverse;
                let (change, next) = (delta - (z - s), s + delta);
                let norm = delta * (gram * delta - 2.0 * sampled);
                let moved = change * (cross[0] * change + cross[1] * delta);
                (
                    [delta + keep * next, keep * next],
                    [residual * residual, next * next, norm, moved],
                )
            },
        );
        sums[1] *= gram;
        sums
    }
}

impl<T: Field> General<T> {
    fn update(
        &mut self,
        model: &Model<'_, T>,
        y: &Iterate<T>,
        [z, s]: [&mut [T]; 2],
        step: Step,
    ) -> Result<Sums> {
        let (Step { shift, keep, first, .. }, roots) = (step, self.roots.as_deref());
        self.residuals.swap(0, 1);
        self.deltas.swap(0, 1);
        let ([residual, last_residual], [delta, last_delta]) =
            (&mut self.residuals, &mut self.deltas);
        let (op, ws, b) = (model.op, &mut *model.workspace(), &model.data.b);

        op.forward(ws, &y.x.left, &y.x.right, residual)?;
        blend(1.0, residual, -1.0, b);
        weigh(roots, residual);
        delta.copy_from_slice(residual);
        blend(1.0, delta, -shift, s);
        // The operator's own solve knows no weights, and factorises for one μ.
        if roots.is_none() && keep == 1.0 {
            op.shifted_solve(ws, &mut self.cg, shift, delta)?;
        } else {
            self.cg.solve(shift, delta, &mut |w, out| {
                self.scratch.copy_from_slice(w);
                weigh(roots, &mut self.scratch);
                op.gram(ws, &self.scratch, out).map(|()| weigh(roots, out))
            })?;
        }

        let mut sums = Sums::default();
        for k in 0..b.len() {
            let (e, delta, root) = (residual[k], delta[k], roots.map_or(1.0, |roots| roots[k]));
            let next = s[k] + delta;
            let gram_delta = e - next.scaled(shift);
            let gram_next = self.gram_s[k] + gram_delta;
            let moved = if first {
                delta.inner(gram_delta)
            } else {
                -(delta - last_delta[k]).inner(e - last_residual[k] + delta.scaled(shift))
            };
            let norm = delta.inner(gram_delta - (e + b[k].scaled(root)).scaled(2.0));
            sums = accumulate(sums, [e.abs2(), next.inner(gram_next), norm, moved]);
            (s[k], self.gram_s[k]) = (next.scaled(keep), gram_next.scaled(keep));
            z[k] = (delta + s[k]).scaled(root);
        }
        // Where G is singular, s has a part that A* does not see, and rounding in the running G·s
        // would be magnified by it. So the norm is taken afresh where that is cheap.
        if op.has_fast_gram() {
            self.scratch.copy_from_slice(s);
            weigh(roots, &mut self.scratch);
            sums[1] = op.adjoint_norm2(ws, &self.scratch, &mut self.gram_s)? / (keep * keep);
        }
        Ok(sums)
    }
}
