//! What the positions of the entries alone show: empty lines, and groups that share none.

use crate::error::Result;
use crate::memory;
use crate::model::Model;
use crate::operator::entries::Entries;
use crate::scalar::Field;

/// Some rows, or some columns.
#[derive(Clone, Copy, Default)]
pub(super) struct Lines {
    pub(super) count: usize,
    /// Counted from 1.
    pub(super) first: usize,
}

pub(super) struct Pattern {
    /// The caller's rows, then columns.
    pub(super) empty: [Lines; 2],
    /// Groups of rows and columns that share no entry with one another. Empty lines do not count.
    pub(super) components: usize,
}

impl Pattern {
    pub(super) fn inspect<T: Field>(model: &Model<'_, T>) -> Result<Self> {
        Ok(Self {
            empty: lines_with(model, |count| count == 0.0)?,
            components: model.op.entries().map_or(Ok(1), |entries| components(model, entries))?,
        })
    }
}

/// The caller's rows and columns whose number of entries is `chosen`.
pub(super) fn lines_with<T: Field>(
    model: &Model<'_, T>,
    chosen: impl Fn(f64) -> bool,
) -> Result<[Lines; 2]> {
    lines_beside(model, model, |count, _| chosen(count))
}

/// Likewise, by their numbers of entries in a view and in the model.
pub(super) fn lines_beside<T: Field>(
    view: &Model<'_, T>,
    model: &Model<'_, T>,
    chosen: impl Fn(f64, f64) -> bool,
) -> Result<[Lines; 2]> {
    let Some((own, all)) = view.census.as_ref().zip(model.census.as_ref()) else {
        return Ok(Default::default());
    };
    let [own, all] =
        [own, all].map(|census| model.frame.oriented([&census.rows.counts, &census.cols.counts]));
    lines_where(model, |side, line| chosen(own[side][line], all[side][line]))
}

/// The caller's rows (side 0) and columns (side 1) that are `chosen`. A group is never flipped.
pub(super) fn lines_where<T: Field>(
    model: &Model<'_, T>,
    chosen: impl Fn(usize, usize) -> bool,
) -> Result<[Lines; 2]> {
    let (cx, lines) = (model.cx, model.frame.oriented([model.op.shape().rows, model.cols]));
    let tally = |side: usize, offset: usize| {
        let mut lines = (0..lines[side])
            .filter(|&line| chosen(side, line))
            .map(|line| (offset + line + 1) as f64);
        lines.next().map_or((0.0, f64::MAX), |first| (1.0 + lines.count() as f64, first))
    };
    let (rows, cols) = (tally(0, cx.first_row), tally(1, 0));
    let rows = Lines { count: cx.total([rows.0])?[0] as usize, first: -cx.max(-rows.1)? as usize };
    Ok([rows, Lines { count: cols.0 as usize, first: cols.1 as usize }])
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
fn components<T: Field>(model: &Model<'_, T>, entries: &Entries) -> Result<usize> {
    let (pattern, hermitian) = (&entries.pattern, model.constraint.is_hermitian());
    let used = |j: usize| model.census.as_ref().is_some_and(|census| census.cols.counts[j] > 0.0);
    let mut forest = Forest {
        parents: memory::collect(0..model.cols as u32)?,
        sets: (0..model.cols).filter(|&j| used(j)).count(),
    };
    for i in 0..pattern.row_count() {
        if forest.sets == 1 {
            break;
        }
        let mut cols = pattern
            .row(i)
            .filter(|&k| model.data.weight(k) > 0.0)
            .map(|k| pattern.cols()[k] as usize);
        if let Some(first) = if hermitian { Some(i) } else { cols.next() } {
            cols.for_each(|j| forest.join(first, j));
        }
    }
    // Each process in turn shows the others its sets.
    for turn in 0..model.cx.group.map_or(0, |group| group.size) {
        if model.cx.any(forest.sets == 1)? {
            return Ok(1);
        }
        let own = model.cx.group.is_some_and(|group| group.index == turn);
        let mut roots = memory::collect(
            (0..model.cols).map(|j| if own { forest.root(j) as f64 } else { 0.0 }),
        )?;
        model.cx.sum(&mut roots)?;
        roots.into_iter().enumerate().for_each(|(j, root)| forest.join(j, root as usize));
    }
    Ok(forest.sets)
}
