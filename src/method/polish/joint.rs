//! A step in both factors at once, through the operator's products alone.
//!
//! The unknown stacks δL on δR. Under PSD, R is L, so both halves are their mean; under a fixed
//! trace they are also orthogonal to L, which stays on its sphere.

use super::penalty::{self, Penalty, add_ridge};
use super::{Request, Stepper};
use crate::error::Result;
use crate::linalg::cg::{Cg, Gain, System};
use crate::linalg::factors::Factors;
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::{blend, dot, norm2, scale};
use crate::method::fit::Fit;
use crate::method::monitor::Monitor;
use crate::method::problem::{Constraint, Problem};
use crate::scalar::Field;

pub(super) struct Joint<'a, 'p, T> {
    cg: Cg<Tall<T>>,
    parts: Parts<'a, 'p, T>,
}

struct Parts<'a, 'p, T> {
    problem: &'a Problem<'p, T>,
    residual: Vec<T>,
    image: Vec<T>,
    /// The factors [δL, L] and [R, δR] of δX.
    tangent: Factors<T>,
    direction: Factors<T>,
    products: Factors<T>,
    spare: Factors<T>,
    curvatures: Vec<f64>,
    /// The Lagrange multiplier of a fixed trace, which acts as a further ridge.
    trace_multiplier: f64,
}

impl<'a, 'p, T: Field> Joint<'a, 'p, T> {
    pub(super) fn new(problem: &'a Problem<'p, T>, fit: &Fit<T>) -> Result<Self> {
        let parts = Parts {
            problem,
            residual: problem.vector()?,
            image: problem.vector()?,
            tangent: problem.zeros(2 * fit.rank())?,
            direction: fit.x.like()?,
            products: fit.x.like()?,
            spare: fit.x.like()?,
            curvatures: Vec::new(),
            trace_multiplier: 0.0,
        };
        Ok(Self {
            cg: Cg::new(|| Tall::zeros(Side::Right, problem.rows + problem.cols, fit.rank()))?,
            parts,
        })
    }
}

fn unstack<T: Field>(stacked: &Tall<T>, x: &mut Factors<T>) {
    let (left, right) = stacked.values().split_at(x.left.values().len());
    x.left.values_mut().copy_from_slice(left);
    x.right.values_mut().copy_from_slice(right);
}

impl<T: Field> Parts<'_, '_, T> {
    /// Stacks the part of `products` that the constraint allows. Returns the multiple of L removed.
    fn stack(&mut self, x: &Factors<T>, stacked: &mut Tall<T>) -> f64 {
        let (left, right) = (self.products.left.values_mut(), self.products.right.values_mut());
        let mut radial = 0.0;
        if let Constraint::Psd(trace) = self.problem.constraint {
            blend(0.5, left, 0.5, right);
            if trace.is_some() {
                radial = dot(left, x.left.values()) / norm2(x.left.values());
                blend(1.0, left, -radial, x.left.values());
            }
            right.copy_from_slice(left);
        }
        let (top, bottom) = stacked.values_mut().split_at_mut(left.len());
        top.copy_from_slice(left);
        bottom.copy_from_slice(right);
        radial
    }
}

fn add_ridges<T: Field>(
    problem: &Problem<'_, T>,
    out: &mut Factors<T>,
    penalty: &Penalty,
    extra: f64,
    x: &Factors<T>,
) {
    add_ridge(problem.cx, &mut out.left, &penalty.left, extra, &x.left);
    add_ridge(problem.cx, &mut out.right, &penalty.right, extra, &x.right);
}

/// out = (A*(w)·R, A*(w)ᴴ·L).
fn both_products<T: Field>(
    problem: &Problem<'_, T>,
    w: &[T],
    x: &Factors<T>,
    out: &mut Factors<T>,
) -> Result<()> {
    problem.load(w)?;
    problem.times(w, &x.right, &mut out.left)?;
    problem.adjoint_times(w, &x.left, &mut out.right)
}

impl<T: Field> Stepper<T> for Joint<'_, '_, T> {
    fn settle(&mut self, fit: &mut Fit<T>, _penalty: &Penalty) -> Result<f64> {
        self.parts.problem.residual(&fit.x, T::ZERO, &mut self.parts.residual, None)
    }

    fn slope(&mut self, fit: &Fit<T>, penalty: &Penalty) -> Result<f64> {
        let (parts, gradient) = (&mut self.parts, &mut self.cg.residual);
        both_products(parts.problem, &parts.residual, &fit.x, &mut parts.products)?;
        add_ridges(parts.problem, &mut parts.products, penalty, 0.0, &fit.x);
        parts.trace_multiplier = -parts.stack(&fit.x, gradient);
        parts.curvatures = penalty::curvatures(parts.problem, &fit.x.right, &penalty.left)?;
        penalty::slope(parts.problem.cx, gradient, &parts.curvatures)
    }

    fn step(
        &mut self,
        monitor: &mut Monitor<'_, T>,
        fit: &Fit<T>,
        request: &Request<'_>,
        step: &mut Factors<T>,
    ) -> Result<Gain> {
        self.parts.tangent.left.paste(fit.rank(), &fit.x.left);
        self.parts.tangent.right.paste(0, &fit.x.right);
        scale(self.cg.residual.values_mut(), -1.0);
        let gain = self.cg.solve(
            &mut Hessian { parts: &mut self.parts, monitor, x: &fit.x, request },
            &request.stop,
        )?;
        unstack(&self.cg.solution, step);
        Ok(gain)
    }
}

struct Hessian<'a, 'b, 'p, 'm, T> {
    parts: &'a mut Parts<'b, 'p, T>,
    monitor: &'a mut Monitor<'m, T>,
    x: &'a Factors<T>,
    request: &'a Request<'a>,
}

impl<T: Field> System<T> for Hessian<'_, '_, '_, '_, T> {
    type Vector = Tall<T>;

    fn apply(&mut self, stacked: &Tall<T>, out: &mut Tall<T>) -> Result<()> {
        let Parts {
            problem,
            residual,
            image,
            tangent,
            direction,
            products,
            spare,
            trace_multiplier,
            ..
        } = &mut *self.parts;
        unstack(stacked, direction);
        tangent.left.paste(0, &direction.left);
        tangent.right.paste(direction.width(), &direction.right);
        problem.image(&tangent.left, &tangent.right, image, None)?;
        both_products(problem, image, self.x, products)?;
        let mut shift = trace_multiplier.max(0.0);
        if self.request.newton {
            both_products(problem, residual, direction, spare)?;
            products.left.blend(problem.cx, 1.0, 1.0, &spare.left);
            products.right.blend(problem.cx, 1.0, 1.0, &spare.right);
            shift = *trace_multiplier;
        }
        add_ridges(
            problem,
            products,
            self.request.penalty,
            shift + self.request.damping,
            direction,
        );
        self.parts.stack(self.x, out);
        Ok(())
    }

    fn precondition(&mut self, stacked: &mut Tall<T>) -> Result<()> {
        let inverses: Vec<f64> = self
            .parts
            .curvatures
            .iter()
            .map(|curvature| (curvature + self.request.damping).recip())
            .collect();
        stacked.scale_columns(self.parts.problem.cx, &inverses);
        unstack(stacked, &mut self.parts.products);
        self.parts.stack(self.x, stacked);
        Ok(())
    }

    fn interrupted(&mut self) -> Result<bool> {
        self.monitor.poll()
    }
}
