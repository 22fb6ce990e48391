//! Exact equalities through the C ABI.

use super::args::{In, Out, size};
use super::operator::rcadmm_operator;
use super::solver::{change, rcadmm_solver};
use super::status::rcadmm_status;
use crate::input::check_len;
use crate::scalar::Scalar;
use num_complex::Complex64;

/// Requires C(X) = d exactly, for any operator `c` of X's shape. The result "violation" says how
/// well that is met. Equalities may repeat one another; the solve refuses those that contradict.
/// The solver keeps its own handle, so `c` may be freed, but its callbacks must stay valid. A NULL
/// `c` clears them.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_equalities(
    solver: Out<rcadmm_solver>,
    c: In<rcadmm_operator>,
    d: In<f64>,
    d_len: i64,
) -> rcadmm_status {
    set::<f64>(solver, c, d, d_len)
}

/// Like rcadmm_solver_set_equalities, for complex `d`. X is then complex.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_equalities_complex(
    solver: Out<rcadmm_solver>,
    c: In<rcadmm_operator>,
    d: In<f64>,
    d_len: i64,
) -> rcadmm_status {
    set::<Complex64>(solver, c, d, d_len)
}

fn set<T: Scalar>(
    solver: Out<rcadmm_solver>,
    c: In<rcadmm_operator>,
    d: In<f64>,
    d_len: i64,
) -> rcadmm_status {
    change(solver, |own| {
        let Some(rcadmm_operator(c)) = c.optional() else {
            own.solver.clear_equalities();
            return Ok(());
        };
        check_len("d", size("d_len", d_len)?, c.count())?;
        own.solver.set_equalities(c, d.array::<T>("d", c.count())?).map(drop)
    })
}
