//! What the caller should know before trusting the answer.

use super::plan::{Method, Plan};
use crate::error::Result;
use crate::keys::text;
use crate::memory;
use crate::method::fit::Outcome;
use crate::method::monitor::StopReason;
use crate::method::noise::Noise;
use crate::method::problem::{Constraint, Problem};
use crate::operator::entries::Entries;
use crate::scalar::Field;
use crate::solution::effective_rank;
use crate::solution::report::Report;

/// Some rows, or some columns.
#[derive(Clone, Copy, Default)]
struct Lines {
    count: usize,
    /// Counted from 1.
    first: usize,
}

/// What the positions alone show. Pairs are the caller's rows, then columns.
pub(super) struct Pattern {
    nouns: [&'static str; 2],
    empty: [Lines; 2],
    /// Groups of rows and columns that share no entry with one another. Empty lines do not count.
    pub(super) components: usize,
}

impl Pattern {
    pub(super) fn inspect<T: Field>(problem: &Problem<'_, T>, fourier: bool) -> Result<Self> {
        Ok(Self {
            nouns: if fourier { ["frequency", "frame"] } else { ["row", "column"] },
            empty: lines_with(problem, |count| count == 0.0)?,
            components: problem
                .op
                .entries()
                .map_or(Ok(1), |entries| components(problem, entries))?,
        })
    }

    pub(super) fn empty_counts(&self) -> [usize; 2] {
        self.empty.map(|lines| lines.count)
    }
}

fn lines_with<T: Field>(
    problem: &Problem<'_, T>,
    chosen: impl Fn(f64) -> bool,
) -> Result<[Lines; 2]> {
    let (Some(census), cx) = (&problem.census, problem.cx) else {
        return Ok(Default::default());
    };
    // Under PSD, row i and column i tell of the same unknowns.
    let mirrored = |line: usize, other: &[f64]| {
        if problem.constraint == Constraint::None { 0.0 } else { other[line] }
    };
    let tally = |counts: &[f64], other: &[f64], offset: usize| {
        let mut lines = (0..counts.len())
            .filter(|&line| chosen(counts[line] + mirrored(line, other)))
            .map(|line| (offset + line + 1) as f64);
        lines.next().map_or((0.0, f64::MAX), |first| (1.0 + lines.count() as f64, first))
    };
    let (rows, cols) = (
        tally(&census.rows.counts, &census.cols.counts, cx.first_row),
        tally(&census.cols.counts, &census.rows.counts, 0),
    );
    let rows = Lines { count: cx.total([rows.0])?[0] as usize, first: -cx.max(-rows.1)? as usize };
    let cols = Lines { count: cols.0 as usize, first: cols.1 as usize };
    Ok(if problem.flipped { [cols, rows] } else { [rows, cols] })
}

/// Disjoint sets of columns.
struct Forest {
    parents: Vec<u32>,
    sets: usize,
}

impl Forest {
    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] as usize != node {
            self.parents[node] = self.parents[self.parents[node] as usize];
            node = self.parents[node] as usize;
        }
        node
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b)] = a.min(b) as u32;
        self.sets -= usize::from(a != b);
    }
}

/// Each row joins its columns. A usual pattern is connected after a small share of the rows.
fn components<T: Field>(problem: &Problem<'_, T>, entries: &Entries) -> Result<usize> {
    let (pattern, weights, psd) =
        (&entries.pattern, problem.data.weights.as_deref(), problem.constraint != Constraint::None);
    let used = |j: usize| {
        problem.census.as_ref().is_some_and(|census| {
            census.cols.counts[j] > 0.0 || (psd && census.rows.counts[j] > 0.0)
        })
    };
    let mut forest = Forest {
        parents: memory::collect(0..problem.cols as u32)?,
        sets: (0..problem.cols).filter(|&j| used(j)).count(),
    };
    for i in 0..pattern.row_count() {
        if forest.sets == 1 {
            break;
        }
        let mut cols = pattern
            .row(i)
            .filter(|&k| weights.is_none_or(|weights| weights[k] > 0.0))
            .map(|k| pattern.cols()[k] as usize);
        if let Some(first) = if psd { Some(i) } else { cols.next() } {
            cols.for_each(|j| forest.join(first, j));
        }
    }
    // Each process in turn shows the others its sets.
    for turn in 0..problem.cx.group.map_or(0, |group| group.size) {
        if problem.cx.any(forest.sets == 1)? {
            return Ok(1);
        }
        let own = problem.cx.group.is_some_and(|group| group.index == turn);
        let mut roots = memory::collect(
            (0..problem.cols).map(|j| if own { forest.root(j) as f64 } else { 0.0 }),
        )?;
        problem.cx.sum(&mut roots)?;
        roots.into_iter().enumerate().for_each(|(j, root)| forest.join(j, root as usize));
    }
    Ok(forest.sets)
}

/// `s` is the solution's singular values.
pub(super) fn warnings<T: Field>(
    problem: &Problem<'_, T>,
    pattern: &Pattern,
    outcome: &Outcome<T>,
    report: &Report,
    s: &[f64],
    plan: &Plan<'_>,
) -> Result<Vec<String>> {
    let (rank, mut warnings) = (s.len(), Vec::new());
    let name = |lines: Lines, noun: &str| match lines.count {
        1 => format!("{noun} {} (counting from 1) has", lines.first),
        count => format!("{noun} {} (counting from 1) and {} more have", lines.first, count - 1),
    };
    let fill = match plan.method {
        Method::Admm => "the fill there is left over from the start",
        _ if outcome.fit.mean.is_some() => "the fill there is the offsets alone",
        _ => "the fill there is zero",
    };
    let starved = lines_with(problem, |count| count > 0.0 && count < rank as f64)?;
    for ((empty, starved), noun) in pattern.empty.into_iter().zip(starved).zip(pattern.nouns) {
        if empty.count > 0 {
            warnings.push(format!("{} no entries; {fill}", name(empty, noun)));
        }
        if starved.count > 0 {
            warnings.push(format!("{} fewer entries than the rank, {rank}, so the data does not determine the fill there", name(starved, noun)));
        }
    }
    if pattern.components > 1 {
        warnings.push(format!("the entries form {} groups that share no row or column, so the gaps between them cannot be determined", pattern.components));
    }
    if problem.count < problem.dof(rank) {
        let (count, dof) = (problem.count, problem.dof(rank).ceil());
        warnings.push(format!("{count} measurements are fewer than the {dof} degrees of freedom at rank {rank}, so the data alone does not determine the answer"));
    }

    let noise = Noise::of(problem, outcome);
    let clear = outcome.s.iter().filter(|&&value| problem.gain * value > 1.5 * noise.edge).count();
    if effective_rank(s) < rank && problem.energy > 0.0 {
        warnings.push(format!(
            "the rank is overestimated: the fit has rank {}, not {rank}",
            effective_rank(s)
        ));
    } else if clear < rank
        && report.converged
        && !plan.tune
        && plan.method != Method::NnAdmm
        && problem.energy > 0.0
    {
        warnings.push(format!("the rank may be overestimated: only {clear} of the {rank} components stand clear of the noise; try rank 0, which chooses it"));
    }
    if outcome.guarded {
        warnings.push(format!("kept a ridge of {:.3e}, at the noise level, since without one the fit would run away where it is not measured; set `ridge` to overrule this", report.ridge));
    }
    if !report.converged && report.stop != StopReason::Callback && !plan.never_stops() {
        warnings.push(format!("stopped by {} before it converged", text(report.stop_name())));
    }
    Ok(warnings)
}
