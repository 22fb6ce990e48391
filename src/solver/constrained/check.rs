//! What a split solve refuses, beyond the rules of `route`.

use crate::error::{Result, ensure};
use crate::input::{Values, check_finite, check_len, either};
use crate::memory;
use crate::model::grid::Grid;
use crate::operator::Operator;
use crate::scalar::Field;
use crate::solver::config::{Hooks, Solver};
use crate::solver::options::Key;
use crate::solver::plan;

/// Whole copies of X that a solve holds at once, with a polish: in all, and for each constraint.
const COPIES: [usize; 2] = [16, 4];

/// Returns the grid, if X is a signal.
pub(super) fn problem<T: Field>(
    solver: &Solver,
    op: &Operator,
    b: Values<'_>,
    hooks: &Hooks<'_>,
) -> Result<Option<Grid>> {
    plan::check_rules(solver, op, op.rows(), hooks)?;
    check_len("b", b.len(), op.count())?;
    either!(b, Values, b => check_finite("b", b))?;
    if let Some(weights) = &solver.weights {
        check_len("weights", weights.len(), op.count())?;
        ensure!(
            weights.iter().any(|&weight| weight > 0.0),
            InvalidArgument,
            "every weight is 0, so there is nothing to fit"
        );
    }
    constraints::<T>(solver, op)?;
    let grid = grid(solver, op)?;
    let (most, matrix) = match grid {
        Some(grid) => (grid.max_rank(), "Hankel matrix"),
        None => (op.rows().min(op.cols()), "matrix"),
    };
    let [rows, cols] = grid.map_or([op.rows(), op.cols()], |grid| grid.hankel_shape());
    let rank = solver.options.size(Key::Rank).unwrap_or(0);
    ensure!(
        rank <= most,
        InvalidArgument,
        "`rank` is {rank}, but a {rows}x{cols} {matrix} has rank at most {most}; lower it"
    );
    let sets = usize::from(solver.options.real(Key::Diagonal).is_some())
        + usize::from(solver.options.is_on(Key::Nonnegative))
        + usize::from(solver.equalities.is_some());
    memory::check_fits(
        op.rows() as f64
            * op.cols() as f64
            * ((COPIES[0] + sets * COPIES[1]) * size_of::<T>()) as f64,
        &format!(
            "a `structure` or an exact constraint, on the whole {}x{} matrix,",
            op.rows(),
            op.cols()
        ),
        "solve without it, or solve a smaller problem",
    )?;
    Ok(grid)
}

fn constraints<T: Field>(solver: &Solver, op: &Operator) -> Result<()> {
    let (options, rows, cols) = (&solver.options, op.rows(), op.cols());
    if let Some((diagonal, trace)) = options.real(Key::Diagonal).zip(options.real(Key::Trace)) {
        let sum = diagonal * rows as f64;
        ensure!(
            (sum - trace).abs() <= 1e-12 * trace,
            InvalidArgument,
            "`diagonal` and `trace` cannot both be met: {rows} entries of {diagonal} sum to {sum}, and not {trace}; unset `trace`"
        );
    }
    ensure!(
        !T::COMPLEX || !options.is_on(Key::Nonnegative),
        Unsupported,
        "`nonnegative` is for a real X, but the operator, the data or the equalities are complex"
    );
    if let Some(own) = solver.equalities.as_ref().map(|equalities| &equalities.op) {
        ensure!(
            (own.rows(), own.cols()) == (rows, cols),
            InvalidArgument,
            "the equalities are on a {}x{} matrix, but the operator measures a {rows}x{cols} one",
            own.rows(),
            own.cols()
        );
    }
    Ok(())
}

fn grid(solver: &Solver, op: &Operator) -> Result<Option<Grid>> {
    let (rows, cols, window) = (op.rows(), op.cols(), solver.options.size(Key::Window));
    let (size, channels) = match solver.options.text(Key::Structure) {
        "hankel" => ([rows, 1], cols),
        "hankel2" => ([rows, cols], 1),
        _ => return Ok(None),
    };
    let longest = size[0].max(size[1]);
    ensure!(
        longest >= 3,
        InvalidArgument,
        "`structure` needs at least 3 samples, but X is {rows}x{cols}; time runs down the rows, so give a series as a column"
    );
    ensure!(
        window.is_none_or(|window| window < longest),
        InvalidArgument,
        "`window` is {}, but must be less than the {longest} samples; lower it, or unset it",
        window.unwrap_or(0)
    );
    let grid = Grid::new(size, channels, window);
    ensure!(
        grid.max_rank() > 1,
        InvalidArgument,
        "`window` is 1, which leaves one signal no lags to relate; raise it, or unset it"
    );
    Ok(Some(grid))
}
