//! From the caller's problem to one whose operator, weights and X are all near 1.

use crate::constraint::Constraint;
use crate::constraint::cells::Cells;
use crate::constraint::equalities::Equalities;
use crate::constraint::nonnegative::Nonnegative;
use crate::engine::split::Request;
use crate::error::{Result, ensure};
use crate::input::{Values, either};
use crate::linalg::context::Context;
use crate::linalg::dense::overflow;
use crate::linalg::vector::{largest, scale, unit_for};
use crate::memory;
use crate::method::lagrangian::Form;
use crate::method::monitor::Clock;
use crate::model::Constraint as Cone;
use crate::model::grid::Grid;
use crate::operator::Operator;
use crate::operator::on_cells::OnCells;
use crate::scalar::Field;
use crate::solver::config::Solver;
use crate::solver::options::{Key, Options};

/// The defaults of the paper's Table 1, and the cells up to which its projection is exact.
const PAPER_MU: f64 = 1.0;
const PAPER_TOL: f64 = 1e-4;
const DENSE_SVD_CELLS: usize = 25_600;
/// A penalty or a ridge further than this from the data's scale could overflow.
const RANGE: f64 = 1e50;
/// A start this many times the size of the data is scaled down to it. Tolerances are relative to
/// X, so it would pass for an answer.
const MOST_START: f64 = 1e4;

/// The caller's value of a working 1.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub(super) x: f64,
    /// Of the objective's second derivative in X, and so of μ.
    pub(super) curvature: f64,
    /// Of √w·(A(X) − b).
    pub(super) residual: f64,
}

pub(super) struct Posed<'a, T> {
    pub(super) map: OnCells<'a, T>,
    pub(super) b: Vec<T>,
    pub(super) weights: Vec<f64>,
    pub(super) exact: Vec<Box<dyn Constraint<T> + 'a>>,
    pub(super) request: Request,
    pub(super) start: Option<Vec<T>>,
    pub(super) units: Units,
}

impl<'a, T: Field> Posed<'a, T> {
    pub(super) fn new(
        cx: &'a Context<'a>,
        clock: Clock,
        solver: &'a Solver,
        (op, b): (&'a Operator, Values<'_>),
        grid: Option<Grid>,
    ) -> Result<Self> {
        let (options, map) = (&solver.options, OnCells::<T>::new(cx, op)?);
        let equalities = solver.equalities.as_deref();
        let equalities = equalities.map(|own| Ok((OnCells::<T>::new(cx, &own.op)?, &own.d[..])));
        let equalities: Option<(_, &[_])> = equalities.transpose()?;

        let sizes = [
            Some(either!(b, Values, b => largest(b)) / map.unit),
            equalities.as_ref().map(|(map, d)| largest(d) / map.unit),
            options.real(Key::Diagonal),
            options.real(Key::Trace),
        ];
        let size = sizes.into_iter().flatten().fold(0.0, f64::max);
        // Beside far larger constraints, the squares of the data would vanish.
        if !size.is_finite() || sizes[0].is_some_and(|own| own > 0.0 && own * RANGE * RANGE < size)
        {
            return Err(overflow());
        }
        let given = solver.weights.as_deref();
        let (x, weight) = (unit_for(size), given.map_or(1.0, |weights| unit_for(largest(weights))));
        let (curvature, residual) = (weight * map.unit * map.unit, weight.sqrt() * map.unit * x);
        let units = Units { x, curvature, residual };
        let enter = |value: T, unit: f64| value.scaled(unit.recip()).scaled(x.recip());

        let request = request(options, op, grid, units);
        let mut exact = Vec::<Box<dyn Constraint<T>>>::new();
        if let Some(diagonal) = request.form.diagonal {
            exact.push(Box::new(Cells::diagonal(op.rows(), diagonal)?));
        }
        if let Some((map, d)) = equalities {
            let d = memory::collect(d.iter().map(|d| enter(d.cast(), map.unit)))?;
            exact.push(match &map.cells {
                Some(cells) => Box::new(Cells::new(op.rows(), cells, &d)?),
                None => Box::new(Equalities::new(map, d, clock.deadline())?),
            });
        }
        if options.is_on(Key::Nonnegative) {
            exact.push(Box::new(Nonnegative));
        }
        Ok(Self {
            b: memory::collect((0..b.len()).map(|k| enter(b.at(k), map.unit)))?,
            weights: memory::collect((0..b.len()).map(|k| given.map_or(1.0, |w| w[k] / weight)))?,
            start: start(solver, op, x)?,
            map,
            exact,
            request,
            units,
        })
    }
}

fn request(options: &Options, op: &Operator, grid: Option<Grid>, units: Units) -> Request {
    let paper = options.text(Key::Method) == "admm";
    let cone = match (options.is_on(Key::Psd), options.is_on(Key::Symmetric)) {
        (true, _) => Cone::Psd(options.real(Key::Trace).map(|trace| trace / units.x)),
        (false, true) => Cone::Symmetric,
        _ => Cone::None,
    };
    let gradient = |key: Key| {
        let given = options.real(key).filter(|&value| value > 0.0);
        given.map_or(0.0, |value| (value / units.curvature / units.x).min(RANGE))
    };
    let diagonal = options.real(Key::Diagonal).map(|diagonal| diagonal / units.x);
    let ridge = if grid.is_some() { 0.0 } else { gradient(Key::Ridge) };
    let [rows, cols] = grid.map_or([op.rows(), op.cols()], |grid| grid.hankel_shape());
    let (mu, tol) = (options.real(Key::Mu), options.real(Key::Tol));
    Request {
        grid,
        is_window_free: !options.asks(Key::Window) && !options.asks(Key::Rank),
        form: Form { cone, diagonal, ridge },
        rank: options.size(Key::Rank).filter(|&rank| rank > 0),
        paper,
        guarded: options.real(Key::Ridge).is_none(),
        polish: !paper && options.is_on(Key::Polish) && tol != Some(0.0),
        dense: match options.text(Key::Svd) {
            "auto" => paper && rows.saturating_mul(cols) <= DENSE_SVD_CELLS,
            svd => svd == "dense",
        },
        mu: mu
            .or(paper.then_some(PAPER_MU))
            .map(|mu| (mu / units.curvature).clamp(RANGE.recip(), RANGE)),
        tol: tol.or(paper.then_some(PAPER_TOL)),
        negligible: 0.0,
        multiplier_tol: gradient(Key::MultiplierTol),
        restarts: options.size(Key::Restarts).filter(|_| grid.is_none()).unwrap_or(0),
    }
}

fn start<T: Field>(solver: &Solver, op: &Operator, unit: f64) -> Result<Option<Vec<T>>> {
    let Some(start) = &solver.start else { return Ok(None) };
    start.check_shape("start", op)?;
    ensure!(
        T::COMPLEX || !start.is_complex(),
        Unsupported,
        "the start is complex, but the problem is real; solve with complex data, or give a real start"
    );
    let mut x = memory::zeros(op.cells())?;
    start.product_form::<T>(true, 1.0)?.write_cells(&mut x)?;
    let size = largest(&x);
    scale(&mut x, if size > MOST_START * unit { size.recip() } else { unit.recip() });
    Ok(Some(x))
}
