//! Solving through the C ABI.

use super::args::{In, Out, product, size};
use super::loss::{wrap_link, wrap_loss};
use super::operator::rcadmm_operator;
use super::solution::rcadmm_solution;
use super::solver::rcadmm_solver;
use super::status::{c_text, guard, rcadmm_status};
use crate::error::Result;
use crate::input::{Values, check_len};
use crate::likelihood::foreign::Foreign;
use crate::linalg::group::Group;
use crate::scalar::Field;
use crate::solution::Solution;
use crate::solver::{Hooks, Solver};
use num_complex::Complex64;

/// Minimises |A(X) - b|^2 over X of low rank, for real measurements `b`. X is complex if the
/// operator is.
///
/// Running out of iterations or time, or a stop by the callback, is no error: the solution is the
/// best so far, and its "stop_reason" says why. Read its "converged" and "warnings".
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solve(
    solver: In<rcadmm_solver>,
    op: In<rcadmm_operator>,
    b: In<f64>,
    b_len: i64,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    solve::<f64>(solver, op, b, b_len, out)
}

/// Like rcadmm_solve, for complex measurements of a complex X.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solve_complex(
    solver: In<rcadmm_solver>,
    op: In<rcadmm_operator>,
    b: In<f64>,
    b_len: i64,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    solve::<Complex64>(solver, op, b, b_len, out)
}

fn solve<T: Field>(
    solver: In<rcadmm_solver>,
    op: In<rcadmm_operator>,
    b: In<f64>,
    b_len: i64,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    let wanted = !out.is_null();
    with_hooks(solver, out, |solver, hooks| {
        // A handle of its own, in case a callback frees the caller's.
        let op = op.get("op")?.0.clone();
        wanted.then_some(()).ok_or_else(|| crate::error::Error::null("out"))?;
        check_len("b", size("b_len", b_len)?, op.count())?;
        solver.run(&op, Values::of(b.array::<T>("b", op.count())?), hooks)
    })
}

/// The short way: `x` is rows x cols with NaN where it is missing, and those cells are filled in.
/// The others stay as they are, and on failure all do. So with "psd" it is rcadmm_solution_dense
/// that gives a PSD matrix. `out` may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_complete(
    solver: In<rcadmm_solver>,
    rows: i64,
    cols: i64,
    x: Out<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    with_hooks(solver, out, |solver, hooks| complete::<f64>(solver, rows, cols, x, hooks))
}

/// Like rcadmm_complete. A cell is missing if either of its parts is NaN.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_complete_complex(
    solver: In<rcadmm_solver>,
    rows: i64,
    cols: i64,
    x: Out<f64>,
    out: Out<*mut rcadmm_solution>,
) -> rcadmm_status {
    with_hooks(solver, out, |solver, hooks| complete::<Complex64>(solver, rows, cols, x, hooks))
}

fn complete<T: Field>(
    solver: &Solver,
    rows: i64,
    cols: i64,
    mut x: Out<f64>,
    hooks: &Hooks<'_>,
) -> Result<Solution> {
    let (rows, cols) = (size("rows", rows)?, size("cols", cols)?);
    solver.complete_cells::<T>(rows, cols, x.array("x", product("x", &[rows, cols])?)?, hooks)
}

/// Runs `work` with the solver's callbacks. Whatever goes wrong in it, the group is told.
fn with_hooks(
    solver: In<rcadmm_solver>,
    mut out: Out<*mut rcadmm_solution>,
    work: impl FnOnce(&Solver, &Hooks<'_>) -> Result<Solution>,
) -> rcadmm_status {
    guard(|| {
        out.write_if_wanted("out", std::ptr::null_mut())?;
        // A copy, in case a callback changes or frees the caller's.
        let rcadmm_solver {
            solver,
            on_iteration,
            interrupt,
            log,
            all_reduce,
            link,
            loss,
            place: [index, size],
        } = solver.get("solver")?.clone();
        let on_iteration = on_iteration.0.map(|callback| {
            move |current: &Solution| {
                callback(&rcadmm_solution(current.clone()), on_iteration.1.get()) != 0
            }
        });
        let interrupt = interrupt.0.map(|callback| move || callback(interrupt.1.get()) != 0);
        let log =
            log.0.map(|callback| move |line: &str| callback(c_text(line).as_ptr(), log.1.get()));
        let all_reduce = all_reduce.0.map(|callback| {
            move |values: &mut [f64]| {
                callback(values.as_mut_ptr(), values.len() as i64, all_reduce.1.get()) == 0
            }
        });
        let group = all_reduce.as_ref().map(|all_reduce| Group::new(index, size, all_reduce));
        let (link, loss) = (wrap_link(link), wrap_loss(loss));
        let hooks = Hooks {
            foreign: link
                .as_ref()
                .map(|link| Foreign::Link(link))
                .or(loss.as_ref().map(|loss| Foreign::Loss(loss))),
            on_iteration: on_iteration.as_ref().map(|callback| callback as _),
            interrupt: interrupt.as_ref().map(|callback| callback as _),
            log: log.as_ref().map(|callback| callback as _),
            group: group.as_ref(),
        };
        let solution = match &group {
            Some(group) => group.finish(crate::panic::contain(|| work(&solver, &hooks)))?,
            None => work(&solver, &hooks)?,
        };
        if out.is_null() {
            Ok(())
        } else {
            out.write("out", Box::into_raw(Box::new(rcadmm_solution(solution))))
        }
    })
}
