//! What the caller of a split solve should be told.

use crate::engine::split::{Answer, Request};
use crate::error::Result;
use crate::keys::text;
use crate::linalg::vector::norm2;
use crate::memory;
use crate::method::monitor::StopReason;
use crate::model::squares::Squares;
use crate::scalar::Field;
use crate::solution::report::Report;
use crate::solver::config::Solver;
use crate::solver::options::Key;
use crate::solver::route::{self, Engine};

/// A fit whose unseen cells have this many times the mean square of the seen ones has run away.
const RUNAWAY: f64 = 25.0;

/// What the places of sampled entries alone show.
pub(super) struct Coverage {
    pub(super) empty: [usize; 2],
    /// Groups of entries that share no row or column.
    pub(super) components: usize,
    /// Along each axis of a signal, the common divisor of the distances between samples.
    strides: [usize; 2],
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn root(parents: &mut [usize], mut line: usize) -> usize {
    while parents[line] != line {
        parents[line] = parents[parents[line]];
        line = parents[line];
    }
    line
}

impl Coverage {
    pub(super) fn new<T: Field>(f: &Squares<'_, T>, request: &Request) -> Result<Self> {
        let Some(pooled) = &f.pooled else {
            return Ok(Self { empty: [0; 2], components: 1, strides: [1; 2] });
        };
        // Rows, then columns, unless they are the same lines.
        let [rows, cols] = f.shape();
        let first_col = if request.form.cone.is_hermitian() { 0 } else { rows };
        let mut parents = memory::collect(0..first_col + cols)?;
        let (mut seen, mut strides) = (memory::zeros::<u8>(parents.len())?, [0; 2]);
        let mut first = None;
        for (j, weights) in pooled.weights.chunks(rows).enumerate() {
            // Each channel has its own amplitudes, and so its own origin.
            first = first.filter(|_| request.grid.is_some_and(|grid| grid.channels == 1));
            for i in (0..rows).filter(|&i| weights[i] > 0.0) {
                (seen[i], seen[first_col + j]) = (1, 1);
                let (a, b) = (root(&mut parents, i), root(&mut parents, first_col + j));
                parents[a.max(b)] = a.min(b);
                if request.grid.is_some() {
                    let [i0, j0] = *first.get_or_insert([i, j]);
                    strides = [gcd(i.abs_diff(i0), strides[0]), gcd(j - j0, strides[1])];
                }
            }
        }
        let unseen = |lines: &[u8]| lines.iter().filter(|&&seen| seen == 0).count();
        let roots = (0..seen.len()).filter(|&line| seen[line] > 0 && parents[line] == line);
        let empty = [unseen(&seen[..rows]), unseen(&seen[first_col..])];
        Ok(Self { empty, components: roots.count(), strides })
    }
}

pub(super) fn all<T: Field>(
    solver: &Solver,
    request: &Request,
    (f, coverage): (&Squares<'_, T>, &Coverage),
    answer: &Answer<T>,
    report: &Report,
) -> Vec<String> {
    let of_data = match request.grid {
        Some(_) => of_signal(request, (f.count(), coverage), answer),
        None => of_matrix(solver, request, (f, coverage), answer),
    };
    let kept = (request.guarded && report.ridge > 0.0 && report.converged).then(|| {
        format!(
            "a ridge of {:.2e}, at the level of the noise, was kept, since without it the fit runs away in the gaps; set `ridge` to choose your own, or 0 for none",
            report.ridge
        )
    });
    let all = [unfinished(answer, report), kept, runaway(solver, f, answer)];
    all.into_iter().chain(of_data).flatten().chain(unread(solver, request, answer)).collect()
}

fn unfinished<T>(answer: &Answer<T>, report: &Report) -> Option<String> {
    let (stop, violation) = (text(report.stop_name()), report.violation);
    match (answer.is_feasible, report.stop) {
        _ if report.converged => None,
        (false, StopReason::Stalled | StopReason::Tolerance) => Some(format!(
            "the constraints are not met, by up to {violation:.1e}: they may contradict one another, or need a higher `rank`"
        )),
        (false, _) => Some(format!(
            "the solve was stopped by `{stop}` with the constraints not met, by up to {violation:.1e}"
        )),
        (true, StopReason::Stalled) => {
            Some("the solve stalled before it converged; try another `rank`".into())
        }
        (true, StopReason::Callback) => None,
        (true, _) => Some(format!("the solve was stopped by `{stop}` before it converged")),
    }
}

fn runaway<T: Field>(solver: &Solver, f: &Squares<'_, T>, answer: &Answer<T>) -> Option<String> {
    let pooled = f.pooled.as_ref().filter(|_| solver.equalities.is_none())?;
    let (seen, cells) = (f.count() as f64, answer.x.len() as f64);
    let unseen = answer.x.iter().zip(&pooled.weights).filter(|(_, weight)| **weight == 0.0);
    let ratio =
        unseen.map(|(x, _)| x.abs2()).sum::<f64>() / (cells - seen) / (norm2(&pooled.means) / seen);
    (ratio > RUNAWAY && solver.options.real(Key::Diagonal).is_none()).then(|| {
        format!(
            "the fit is {:.0} times as large in the gaps as the data is, so it may have run away; lower `rank`",
            ratio.sqrt()
        )
    })
}

fn of_signal<T>(
    request: &Request,
    (count, coverage): (usize, &Coverage),
    answer: &Answer<T>,
) -> Vec<Option<String>> {
    let stride = coverage.strides[0].max(coverage.strides[1]);
    let is_series = request.grid.is_some_and(|grid| grid.size[1] == 1);
    // Each pole has an exponent for each axis, and an amplitude for each channel.
    let unknowns =
        request.grid.map_or(0, |grid| answer.rank.max(1) * (grid.channels + grid.axes().count()));
    vec![
        (count <= unknowns).then(|| format!(
            "{count} measurements are no more than the {unknowns} unknowns, so the answer need not be unique"
        )),
        (stride > 1).then(|| format!(
            "the samples are all a multiple of {stride} apart, so frequencies that differ by 1/{stride} look alike, and the signal between them is not determined"
        )),
        (is_series && coverage.empty[1] > 0).then(|| {
            format!("{} of the columns have no sample, and are returned as zero", coverage.empty[1])
        }),
        answer.is_unpredictable.then(|| {
            "the fit predicts held-out measurements little better than zero does, so the signal has no structure that these measurements show".into()
        }),
    ]
}

fn of_matrix<T: Field>(
    solver: &Solver,
    request: &Request,
    (f, coverage): (&Squares<'_, T>, &Coverage),
    answer: &Answer<T>,
) -> Vec<Option<String>> {
    let ([rows, cols], rank) = (f.shape(), answer.rank);
    let (mut unknowns, mut known) = (rank * (rows + cols - rank), f.count());
    if request.form.cone.is_hermitian() {
        // Counted in the same numbers as the data, which may hold both sides or one.
        unknowns = (unknowns + rank) / 2;
    }
    known += solver.equalities.as_ref().map_or(0, |equalities| equalities.d.len());
    known += request.form.diagonal.map_or(0, |_| rows)
        + usize::from(request.form.cone.trace().is_some());
    let [empty_rows, empty_cols] = coverage.empty;
    let is_alone = solver.equalities.is_none();
    vec![
        (known < unknowns && request.form.ridge == 0.0).then(|| format!(
            "{known} measurements and equalities are fewer than the {unknowns} unknowns at rank {rank}, so the answer need not be unique; lower `rank`, or set `ridge`"
        )),
        (is_alone && empty_rows + empty_cols > 0).then(|| format!(
            "{empty_rows} rows and {empty_cols} columns have no entry, so the data does not determine them"
        )),
        (is_alone && coverage.components > 1).then(|| format!(
            "the entries fall into {} groups that share no row or column, so the data does not determine the cells between them",
            coverage.components
        )),
    ]
}

/// Options that were set, and had no effect.
fn unread<T>(solver: &Solver, request: &Request, answer: &Answer<T>) -> Vec<String> {
    let (options, engine) =
        (&solver.options, if request.grid.is_some() { Engine::Hankel } else { Engine::Split });
    let unread = [
        (request.rank.is_some() && options.is_on(Key::Tune), "`tune`"),
        (answer.poles.is_some() && solver.start.is_some(), "the start"),
    ];
    let names = unread.into_iter().filter_map(|(is_unread, name)| is_unread.then_some(name));
    let own = names.map(|name| format!("{name} has no effect on this solve; unset it"));
    route::unread(options, engine).chain(own).collect()
}
