//! Applying an operator through the C ABI, to simulate data or to check a fit.

use super::args::{In, Out, size};
use super::operator::rcadmm_operator;
use super::solution::rcadmm_solution;
use super::status::{guard, rcadmm_status};
use crate::error::Result;
use crate::input::check_len;
use crate::scalar::Field;
use num_complex::Complex64;

/// b = A(X), where `x` has rows * cols values and `b` room for `count`.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_operator_apply(
    op: In<rcadmm_operator>,
    x: In<f64>,
    x_len: i64,
    b: Out<f64>,
    b_len: i64,
) -> rcadmm_status {
    guard(|| apply::<f64>(op, x, x_len, b, b_len))
}

/// Like rcadmm_operator_apply, with complex arrays.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_operator_apply_complex(
    op: In<rcadmm_operator>,
    x: In<f64>,
    x_len: i64,
    b: Out<f64>,
    b_len: i64,
) -> rcadmm_status {
    guard(|| apply::<Complex64>(op, x, x_len, b, b_len))
}

fn apply<T: Field>(
    op: In<rcadmm_operator>,
    x: In<f64>,
    x_len: i64,
    mut b: Out<f64>,
    b_len: i64,
) -> Result<()> {
    let op = op.get("op")?.0.clone();
    check_len("x", size("x_len", x_len)?, op.cells())?;
    op.apply_into::<T>(x.array("x", op.cells())?, b.buffer("b", b_len, op.count())?)
}

/// x = A*(w), the sum of w_k * A_k, where `w` has `count` values and `x` room for rows * cols.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_operator_adjoint(
    op: In<rcadmm_operator>,
    w: In<f64>,
    w_len: i64,
    x: Out<f64>,
    x_len: i64,
) -> rcadmm_status {
    guard(|| adjoint::<f64>(op, w, w_len, x, x_len))
}

/// Like rcadmm_operator_adjoint, with complex arrays.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_operator_adjoint_complex(
    op: In<rcadmm_operator>,
    w: In<f64>,
    w_len: i64,
    x: Out<f64>,
    x_len: i64,
) -> rcadmm_status {
    guard(|| adjoint::<Complex64>(op, w, w_len, x, x_len))
}

fn adjoint<T: Field>(
    op: In<rcadmm_operator>,
    w: In<f64>,
    w_len: i64,
    mut x: Out<f64>,
    x_len: i64,
) -> Result<()> {
    let op = op.get("op")?.0.clone();
    check_len("w", size("w_len", w_len)?, op.count())?;
    op.adjoint_into::<T>(w.array("w", op.count())?, x.buffer("x", x_len, op.cells())?)
}

/// b = A(X) for the X of a solution, without forming X where the operator does not need to.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_measure(
    solution: In<rcadmm_solution>,
    op: In<rcadmm_operator>,
    b: Out<f64>,
    b_len: i64,
) -> rcadmm_status {
    guard(|| measure::<f64>(solution, op, b, b_len))
}

/// Like rcadmm_solution_measure, with a complex `b`.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solution_measure_complex(
    solution: In<rcadmm_solution>,
    op: In<rcadmm_operator>,
    b: Out<f64>,
    b_len: i64,
) -> rcadmm_status {
    guard(|| measure::<Complex64>(solution, op, b, b_len))
}

fn measure<T: Field>(
    solution: In<rcadmm_solution>,
    op: In<rcadmm_operator>,
    mut b: Out<f64>,
    b_len: i64,
) -> Result<()> {
    let (solution, op) = (solution.get("solution")?.0.clone(), op.get("op")?.0.clone());
    solution.write_measurements::<T>(&op, b.buffer("b", b_len, op.count())?)
}
