//! The solver's configuration through the C ABI.

use super::args::{In, Out, User, create, size};
use super::solution::rcadmm_solution;
use super::status::{guard, rcadmm_status};
use crate::error::{Result, ensure};
use crate::keys::Type;
use crate::solver::Solver;
use crate::solver::options::Value;
use libc::{c_char, c_void};

/// Is called after each iteration, in every phase. `current` is borrowed for the call, and answers
/// every solution getter. Nonzero stops the solve, which then returns its best solution so far.
pub type rcadmm_iteration_fn =
    Option<extern "C" fn(current: *const rcadmm_solution, user: *mut c_void) -> i32>;

/// Is called when rcadmm_iteration_fn would be, and nonzero stops the solve in the same way.
pub type rcadmm_interrupt_fn = Option<extern "C" fn(user: *mut c_void) -> i32>;

/// Receives one line of the `verbose` table, without a newline.
pub type rcadmm_log_fn = Option<extern "C" fn(line: *const c_char, user: *mut c_void)>;

/// Replaces `values` by their sums over all processes, with the same bits on each.
/// Nonzero fails the solve.
pub type rcadmm_allreduce_fn =
    Option<extern "C" fn(values: *mut f64, count: i64, user: *mut c_void) -> i32>;

/// For the `count` measurements from number `first` on, counted from 0, writes f(z) to `value` and
/// f'(z) to `slope`. Outside f's domain it may write NaN. Nonzero fails the solve.
pub type rcadmm_link_fn = Option<
    extern "C" fn(
        first: i64,
        count: i64,
        z: *const f64,
        value: *mut f64,
        slope: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Like rcadmm_link_fn, for a loss l(z, b): writes its value, and its first and second derivatives
/// in z. In place of the second, any positive curvature will do.
pub type rcadmm_loss_fn = Option<
    extern "C" fn(
        first: i64,
        count: i64,
        z: *const f64,
        b: *const f64,
        value: *mut f64,
        slope: *mut f64,
        curvature: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Options, weights, a start and callbacks. A solve works from a copy, so threads may solve with
/// one solver at once, as long as none of them is changing it.
#[derive(Clone)]
pub struct rcadmm_solver {
    pub(super) solver: Solver,
    pub(super) on_iteration: (rcadmm_iteration_fn, User),
    pub(super) interrupt: (rcadmm_interrupt_fn, User),
    pub(super) log: (rcadmm_log_fn, User),
    pub(super) all_reduce: (rcadmm_allreduce_fn, User),
    pub(super) link: (rcadmm_link_fn, User),
    pub(super) loss: (rcadmm_loss_fn, User),
    /// This process's index, and the size of its group.
    pub(super) place: [usize; 2],
}

pub(super) fn change(
    mut solver: Out<rcadmm_solver>,
    change: impl FnOnce(&mut rcadmm_solver) -> Result<()>,
) -> rcadmm_status {
    guard(|| change(solver.get("solver")?))
}

/// Makes a solver with the default options.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_new(out: Out<*mut rcadmm_solver>) -> rcadmm_status {
    let nobody = User::new(std::ptr::null_mut());
    create(out, || {
        Ok(rcadmm_solver {
            solver: Solver::new(),
            on_iteration: (None, nobody),
            interrupt: (None, nobody),
            log: (None, nobody),
            all_reduce: (None, nobody),
            link: (None, nobody),
            loss: (None, nobody),
            place: [0, 1],
        })
    })
}

/// Sets an integer or real option; rcadmm_option_info lists them. On failure nothing changes.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_int(
    solver: Out<rcadmm_solver>,
    key: In<c_char>,
    value: i64,
) -> rcadmm_status {
    change(solver, |own| own.solver.set(key.text("key")?, value).map(drop))
}

/// Sets a real option, or an integer one to a whole number.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_real(
    solver: Out<rcadmm_solver>,
    key: In<c_char>,
    value: f64,
) -> rcadmm_status {
    change(solver, |own| own.solver.set(key.text("key")?, value).map(drop))
}

/// Sets a text option. Empty text unsets one that is unset by default.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_text(
    solver: Out<rcadmm_solver>,
    key: In<c_char>,
    value: In<c_char>,
) -> rcadmm_status {
    change(solver, |own| own.solver.set(key.text("key")?, value.text("value")?).map(drop))
}

/// Returns an option to its default, which for some is to be unset.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_reset(
    solver: Out<rcadmm_solver>,
    key: In<c_char>,
) -> rcadmm_status {
    change(solver, |own| own.solver.reset(key.text("key")?).map(drop))
}

/// Gets an integer option, or -1 while it is unset. Unlike the setters, getters do not convert.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_get_int(
    solver: In<rcadmm_solver>,
    key: In<c_char>,
    mut value: Out<i64>,
) -> rcadmm_status {
    guard(|| {
        let (_, option) =
            solver.get("solver")?.solver.options.get_as(key.text("key")?, Type::Int)?;
        value.write("value", if let Some(Value::Int(value)) = option { value } else { -1 })
    })
}

/// Gets a real option, or NaN while it is unset.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_get_real(
    solver: In<rcadmm_solver>,
    key: In<c_char>,
    mut value: Out<f64>,
) -> rcadmm_status {
    guard(|| {
        let (_, option) =
            solver.get("solver")?.solver.options.get_as(key.text("key")?, Type::Real)?;
        value.write("value", if let Some(Value::Real(value)) = option { value } else { f64::NAN })
    })
}

/// Gets a text option, or empty text while it is unset. The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_get_text(
    solver: In<rcadmm_solver>,
    key: In<c_char>,
    mut value: Out<*const c_char>,
) -> rcadmm_status {
    guard(|| {
        let (spec, option) =
            solver.get("solver")?.solver.options.get_as(key.text("key")?, Type::Text)?;
        let choice = if let Some(Value::Text(name)) = option { spec.choice(name) } else { None };
        value.write("value", choice.unwrap_or_default().as_ptr())
    })
}

/// Makes the objective the sum of weights[k] * |A(X)_k - b_k|^2. There is one weight for each
/// measurement, or for rcadmm_complete one for each cell. A weight of 0 leaves its measurement
/// out, and none may be negative. The solve checks their number. NULL, with a length of 0, clears
/// them.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_weights(
    solver: Out<rcadmm_solver>,
    weights: In<f64>,
    weights_len: i64,
) -> rcadmm_status {
    change(solver, |own| {
        let values = weights.array("weights", size("weights_len", weights_len)?)?;
        own.solver.set_weights((!weights.is_null()).then_some(values)).map(drop)
    })
}

/// Starts from this X, of any rank and of the operator's shape. The solver keeps its own copy.
/// NULL clears it.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_start(
    solver: Out<rcadmm_solver>,
    start: In<rcadmm_solution>,
) -> rcadmm_status {
    change(solver, |own| {
        own.solver.set_start(start.optional().map(|start| &start.0));
        Ok(())
    })
}

/// Sets the function to call after each iteration. NULL clears it.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_callback(
    solver: Out<rcadmm_solver>,
    callback: rcadmm_iteration_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        own.on_iteration = (callback, User::new(user));
        Ok(())
    })
}

/// Sets a function that can only stop the solve, as after Ctrl-C. It is not shown the iterate, so
/// it spares the copy and the decomposition that an iteration callback needs. If both are set, it
/// is asked second, unless the other has stopped the solve. NULL clears it.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_interrupt(
    solver: Out<rcadmm_solver>,
    callback: rcadmm_interrupt_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        own.interrupt = (callback, User::new(user));
        Ok(())
    })
}

/// Sends the lines of the `verbose` table to `callback`. NULL sends them to stderr again.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_log(
    solver: Out<rcadmm_solver>,
    callback: rcadmm_log_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        own.log = (callback, User::new(user));
        Ok(())
    })
}

/// Makes this process number `index`, from 0, of `size` that complete one matrix together.
/// rcadmm_mpi.h does this for an MPI communicator. A NULL `allreduce` leaves the group.
///
/// The matrix is the processes' blocks of rows, in order, each from rcadmm_operator_entries_shard.
/// All call rcadmm_solve, with the same options but for `threads`, `time_limit` and `verbose`, and
/// all succeed or all fail: so a process that has no operator still calls it, with NULL. Weights,
/// the start and the solution are those of the process's own rows.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_group(
    solver: Out<rcadmm_solver>,
    index: i64,
    size: i64,
    allreduce: rcadmm_allreduce_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        ensure!(
            allreduce.is_none() || size != 0,
            InvalidArgument,
            "`size` is 0, so the group has no processes; with MPI, pass a valid intracommunicator after MPI_Init"
        );
        let valid =
            allreduce.is_none() || ((1..=100_000).contains(&size) && (0..size).contains(&index));
        ensure!(
            valid,
            InvalidArgument,
            "`index` is {index} and `size` is {size}, but `size` must be from 1 to 100000, and `index` from 0 to `size` - 1"
        );
        (own.all_reduce, own.place) =
            ((allreduce, User::new(user)), [index as usize, size as usize]);
        Ok(())
    })
}

/// Frees a solver. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_free(solver: Out<rcadmm_solver>) {
    solver.free();
}
