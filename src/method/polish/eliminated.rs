//! Variable projection for sampled entries.
//!
//! Given R, each row of L is a small least-squares problem of its own. With L kept at its optimum,
//! the step in R solves the Schur complement H_RR − H_RL·H_LL⁻¹·H_LR, by conjugate gradients.

use super::columns::Columns;
use super::penalty::{self, Penalty, add_ridge};
use super::{Request, Stepper};
use crate::error::Result;
use crate::linalg::blocks::Blocks;
use crate::linalg::cg::{Cg, Gain, System};
use crate::linalg::factors::Factors;
use crate::linalg::tall::Tall;
use crate::linalg::vector::{blend, scale, weigh};
use crate::method::fit::Fit;
use crate::method::monitor::Monitor;
use crate::method::problem::Problem;
use crate::operator::entries::Entries;
use crate::operator::linear::{Piece, Sums, Sweep};
use crate::scalar::Field;

pub(super) struct Eliminated<'a, 'p, T> {
    cg: Cg<Tall<T>>,
    parts: Parts<'a, 'p, T>,
}

struct Parts<'a, 'p, T> {
    problem: &'a Problem<'p, T>,
    entries: &'a Entries,
    /// H_LL, factored.
    rows: Blocks<T>,
    columns: Columns<T>,
    /// Weighted, at the settled point.
    residual: Vec<T>,
    image: Vec<T>,
    /// H_LL⁻¹·H_LR times the latest direction.
    response: Tall<T>,
    spare: Factors<T>,
}

impl<'a, 'p, T: Field> Eliminated<'a, 'p, T> {
    pub(super) fn new(
        problem: &'a Problem<'p, T>,
        entries: &'a Entries,
        fit: &Fit<T>,
    ) -> Result<Self> {
        let parts = Parts {
            problem,
            entries,
            rows: Blocks::zeros(fit.x.left.height(), fit.x.width())?,
            columns: Columns::new(problem, entries, &fit.x.right)?,
            residual: problem.vector()?,
            image: problem.vector()?,
            response: fit.x.left.like()?,
            spare: fit.x.like()?,
        };
        Ok(Self { cg: Cg::new(|| fit.x.right.like())?, parts })
    }
}

impl<T: Field> Stepper<T> for Eliminated<'_, '_, T> {
    fn settle(&mut self, fit: &mut Fit<T>, penalty: &Penalty) -> Result<f64> {
        let Parts { problem, entries, rows, residual, response, .. } = &mut self.parts;
        rows.set_row_grams(
            problem.cx,
            &entries.pattern,
            problem.data.weights.as_deref(),
            &fit.x.right,
        )?;
        // A row whose columns all but vanish in R must not be blown up to make up for them.
        let typical = penalty::curvatures(problem, &fit.x.right, &penalty.left)?;
        let shifts: Vec<f64> = penalty
            .left
            .iter()
            .zip(typical)
            .map(|(ridge, typical)| ridge + 1e-14 * typical)
            .collect();
        rows.factor(problem.cx, &shifts);
        super::solve_rows(problem, rows, penalty, fit, residual, response)?;
        problem.residual(&fit.x, fit.mean(), residual, None)
    }

    fn slope(&mut self, fit: &Fit<T>, penalty: &Penalty) -> Result<f64> {
        let (problem, gradient) = (self.parts.problem, &mut self.cg.residual);
        problem.adjoint_times(&self.parts.residual, &fit.x.left, gradient)?;
        add_ridge(problem.cx, gradient, &penalty.right, 0.0, &fit.x.right);
        penalty::slope(
            problem.cx,
            gradient,
            &penalty::curvatures(problem, &fit.x.left, &penalty.right)?,
        )
    }

    fn step(
        &mut self,
        monitor: &mut Monitor<'_, T>,
        fit: &Fit<T>,
        request: &Request<'_>,
        step: &mut Factors<T>,
    ) -> Result<Gain> {
        let Parts { problem, rows, columns, spare, image, .. } = &mut self.parts;
        columns.prepare(problem, rows, &fit.x, request, spare, image)?;
        scale(self.cg.residual.values_mut(), -1.0);
        let gain = self.cg.solve(
            &mut Schur { parts: &mut self.parts, monitor, x: &fit.x, request },
            &request.stop,
        )?;
        self.parts.columns.learn(gain.iterations, &fit.x.right)?;
        // L's own step only foretells where it will settle, so that the factors can be balanced first.
        self.parts.respond(&fit.x, &self.cg.solution, request.newton)?;
        step.left.blend(self.parts.problem.cx, 0.0, -1.0, &self.parts.response);
        step.right.paste(0, &self.cg.solution);
        Ok(gain)
    }
}

impl<T: Field> Parts<'_, '_, T> {
    /// image = W·A(L·directionᴴ), and the response of L to that direction of R.
    fn respond(&mut self, x: &Factors<T>, direction: &Tall<T>, newton: bool) -> Result<()> {
        let problem = self.problem;
        problem.image(&x.left, direction, &mut self.image, Some((&x.right, &mut self.response)))?;
        if newton {
            problem.times(&self.residual, direction, &mut self.spare.left)?;
            self.response.blend(problem.cx, 1.0, 1.0, &self.spare.left);
        }
        self.rows.solve(problem.cx, &mut self.response)
    }
}

struct Schur<'a, 'b, 'p, 'm, T> {
    parts: &'a mut Parts<'b, 'p, T>,
    monitor: &'a mut Monitor<'m, T>,
    x: &'a Factors<T>,
    request: &'a Request<'a>,
}

impl<T: Field> System<T> for Schur<'_, '_, '_, '_, T> {
    type Vector = Tall<T>;

    fn apply(&mut self, direction: &Tall<T>, out: &mut Tall<T>) -> Result<()> {
        self.parts.respond(self.x, direction, self.request.newton)?;
        let Parts { problem, residual, image, response, spare, .. } = &mut *self.parts;
        let data = &problem.data;
        let rule = &|piece: Piece<'_, T>| {
            weigh(data.weights_at(piece.start, piece.w.len()), piece.sampled);
            blend(1.0, piece.w, -1.0, piece.sampled);
            Sums::default()
        };
        problem.sweep(Sweep {
            left: response,
            right: &self.x.right,
            w: image,
            memory: &mut [],
            rule,
            product: None,
        })?;
        problem.adjoint_times(image, &self.x.left, out)?;
        if self.request.newton {
            problem.adjoint_times(residual, response, &mut spare.right)?;
            out.blend(problem.cx, 1.0, -1.0, &spare.right);
        }
        add_ridge(problem.cx, out, &self.request.penalty.right, self.request.damping, direction);
        Ok(())
    }

    fn precondition(&mut self, x: &mut Tall<T>) -> Result<()> {
        self.parts.columns.apply(self.parts.problem, x)
    }

    fn interrupted(&mut self) -> Result<bool> {
        self.monitor.poll()
    }
}

/// Moves each row of L to its optimum, given the factored blocks. As a correction to the L that
/// it has, it is not biased by the blocks' jitter.
pub(crate) fn solve_rows<T: Field>(
    problem: &Problem<'_, T>,
    rows: &Blocks<T>,
    penalty: &Penalty,
    fit: &mut Fit<T>,
    residual: &mut [T],
    gradient: &mut Tall<T>,
) -> Result<()> {
    problem.residual(&fit.x, fit.mean(), residual, Some((&fit.x.right, gradient)))?;
    add_ridge(problem.cx, gradient, &penalty.left, 0.0, &fit.x.left);
    rows.solve(problem.cx, gradient)?;
    fit.x.left.blend(problem.cx, 1.0, -1.0, gradient);
    Ok(())
}
