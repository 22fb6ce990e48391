//! One solve, from the checks to the solution.

use super::config::{Hooks, Solver};
use super::options::Key;
use super::plan::Plan;
use super::publish::Publisher;
use super::{agreement, constrained, implied, setup};
use crate::engine::{point, posterior, proximal};
use crate::error::Result;
use crate::input::Values;
use crate::likelihood::foreign::Foreign;
use crate::linalg::context::Context;
use crate::method::monitor::{Clock, Monitor, Observer};
use crate::operator::Operator;
use crate::operator::callback::CallbackResult;
use crate::scalar::{Field, Scalar};
use crate::solution::Solution;
use std::ops::ControlFlow;
use std::time::Instant;

impl Solver {
    /// Minimises ‖A(X) − b‖². X is complex if the operator or `b` is.
    pub fn solve<T: Scalar>(&self, op: &Operator, b: &[T]) -> Result<Solution> {
        self.run(op, Values::of(b), &Hooks::default())
    }

    /// Like [`Self::solve`], showing each iterate to `on_iteration`, which may stop the solve.
    pub fn solve_with<T: Scalar>(
        &self,
        op: &Operator,
        b: &[T],
        on_iteration: impl FnMut(&Solution) -> ControlFlow<()>,
    ) -> Result<Solution> {
        let on_iteration = std::cell::RefCell::new(on_iteration);
        let on_iteration = |current: &Solution| on_iteration.borrow_mut()(current).is_break();
        self.run(
            op,
            Values::of(b),
            &Hooks { on_iteration: Some(&on_iteration), ..Hooks::default() },
        )
    }

    /// Minimises ‖f(A(X)) − b‖², for real data. For each block of measurements, `link` is given the
    /// number of the first and z = A(X), and writes f(z) and f′(z).
    pub fn solve_with_link(
        &self,
        op: &Operator,
        b: &[f64],
        link: impl Fn(usize, &[f64], [&mut [f64]; 2]) -> CallbackResult,
    ) -> Result<Solution> {
        self.run(
            op,
            Values::of(b),
            &Hooks { foreign: Some(Foreign::Link(&link)), ..Hooks::default() },
        )
    }

    /// Minimises Σ ℓ(A(X)_k, b_k), for real data. For each block of measurements, `loss` is given
    /// the number of the first, z = A(X) and b, and writes ℓ and its first two derivatives in z.
    pub fn solve_with_loss(
        &self,
        op: &Operator,
        b: &[f64],
        loss: impl Fn(usize, [&[f64]; 2], [&mut [f64]; 3]) -> CallbackResult,
    ) -> Result<Solution> {
        self.run(
            op,
            Values::of(b),
            &Hooks { foreign: Some(Foreign::Loss(&loss)), ..Hooks::default() },
        )
    }

    #[inline(never)]
    pub(crate) fn run(&self, op: &Operator, b: Values<'_>, hooks: &Hooks<'_>) -> Result<Solution> {
        let implied::Posed { solver, op, frequencies } =
            &implied::pose(self, op, b, hooks.group.is_some())?;
        let b = frequencies.as_deref().map_or(b, Values::Real);
        let equalities = solver.equalities.as_ref();
        if op.is_complex() || b.is_complex() || equalities.is_some_and(|own| own.is_complex) {
            solve::<num_complex::Complex64>(solver, op, b, hooks)
        } else {
            solve::<f64>(solver, op, b, hooks)
        }
    }
}

fn solve<T: Field>(
    solver: &Solver,
    op: &Operator,
    b: Values<'_>,
    hooks: &Hooks<'_>,
) -> Result<Solution> {
    let options = &solver.options;
    let clock = Clock {
        started: Instant::now(),
        limit: options.real(Key::TimeLimit).unwrap_or(f64::INFINITY),
    };
    let mut cx =
        Context::new(options.size(Key::Threads).unwrap_or(0), options.int(Key::Seed).unwrap_or(0));
    cx.group = hooks.group;
    let rows = hooks.group.map_or(Ok(op.rows()), |group| {
        agreement::join(&mut cx, group, options, [op.rows(), op.cols()], T::COMPLEX)
    })?;
    if solver.splits() {
        return constrained::solve::<T>(&cx, clock, solver, (op, b), hooks);
    }
    let plan = Plan::new(solver, op, rows, hooks)?;
    plan.response.check(T::COMPLEX)?;
    let (model, misfit) = setup::model::<T>(&cx, solver, &plan, op, b, hooks.foreign)?;

    let mut publisher = Publisher::new(&model, &plan, hooks)?;
    let watched = publisher.watched;
    let observer: Observer<'_, T> = &mut |status, progress, x, offsets| {
        Ok(publisher.iteration(status, progress, x, offsets)?
            || hooks.interrupt.is_some_and(|interrupt| interrupt()))
    };
    let mut monitor =
        Monitor::new(&cx, clock, options.size(Key::MaxIter).unwrap_or(usize::MAX), observer);
    monitor.watched = watched;
    let (request, misfit) = (&plan.request, misfit.as_ref());
    let answer = if plan.learns {
        posterior::answer(&model, misfit, &mut monitor, request)?
    } else if misfit.is_none() && proximal::suits(&model, request)? {
        proximal::answer(&model, &mut monitor, request)?
    } else {
        point::answer(&model, misfit, &mut monitor, request)?
    };
    let (status, halted) = (monitor.status, monitor.halted);
    publisher.finish(&plan, answer, &status, halted)
}
