//! The sampled positions, and the sums over their rows and columns. A line is either.

use crate::error::{Error, Result};
use crate::linalg::context::Context;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::model::Model;
use crate::operator::entries::Entries;
use crate::operator::linear::{Linear, Workspace};
use crate::scalar::Field;

pub(crate) const SIDES: [Side; 2] = [Side::Left, Side::Right];

pub(crate) fn opposite(side: Side) -> Side {
    SIDES[1 - side as usize]
}

/// Whatever it returns for columns is complete, and whatever for rows is for this process's.
#[derive(Clone, Copy)]
pub(crate) struct Samples<'a> {
    pub(crate) cx: &'a Context<'a>,
    pub(crate) entries: &'a Entries,
    /// The rows of all processes.
    pub(crate) all_rows: usize,
}

impl<'a> Samples<'a> {
    pub(crate) fn of<T: Field>(model: &Model<'a, T>) -> Result<Self> {
        let entries = model.op.entries();
        let entries = entries.ok_or(Error::Internal("only sampled entries are learnt".into()))?;
        Ok(Self { cx: model.cx, entries, all_rows: model.rows })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.pattern.cols().len()
    }

    /// The lines that this process holds.
    pub(crate) fn lines(&self, side: Side) -> usize {
        [self.entries.pattern.row_count(), self.entries.pattern.col_count()][side as usize]
    }

    pub(crate) fn all_lines(&self, side: Side) -> usize {
        [self.all_rows, self.lines(Side::Right)][side as usize]
    }

    /// The place of this process's first line among all.
    pub(crate) fn first_line(&self, side: Side) -> usize {
        [self.cx.first_row, 0][side as usize]
    }

    pub(crate) fn max_rank(&self) -> usize {
        self.all_rows.min(self.lines(Side::Right))
    }

    /// Calls `visit` with each entry's number, and its row and column.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, [usize; 2])) {
        let pattern = &self.entries.pattern;
        for i in 0..pattern.row_count() {
            let entries = pattern.row(i);
            for (k, &j) in entries.clone().zip(&pattern.cols()[entries]) {
                visit(k, [i, j as usize]);
            }
        }
    }

    /// Where a position is in a table whose columns are the lines of `cols`, row after row.
    #[inline]
    pub(crate) fn cell(&self, cols: Side, position: [usize; 2]) -> usize {
        position[opposite(cols) as usize] * self.lines(cols) + position[cols as usize]
    }

    /// That table, with `value` of each entry of positive weight and zeros elsewhere.
    pub(crate) fn cells<U: Field>(
        &self,
        cols: Side,
        weights: &[f64],
        value: impl Fn(usize) -> U,
    ) -> Result<Vec<U>> {
        let mut cells = memory::zeros(self.lines(Side::Left) * self.lines(Side::Right))?;
        self.for_each(|k, position| {
            if weights[k] > 0.0 {
                cells[self.cell(cols, position)] = value(k);
            }
        });
        Ok(cells)
    }

    /// For each line, the sum of `term` of its entries' numbers and of its own.
    pub(crate) fn line_sums<U: Field>(
        &self,
        side: Side,
        term: impl Fn(usize, usize) -> U + Sync,
    ) -> Result<Vec<U>> {
        if side == Side::Left {
            let pattern = &self.entries.pattern;
            let sum = |i| pattern.row(i).fold(U::ZERO, |sum, k| sum + term(k, i));
            return self.cx.team.collect(self.lines(side), sum);
        }
        let mut sums = memory::zeros::<U>(self.lines(side))?;
        for (k, &j) in self.entries.pattern.cols().iter().enumerate() {
            sums[j as usize] += term(k, j as usize);
        }
        self.cx.sum(&mut sums)?;
        Ok(sums)
    }

    /// For each line, its entries of positive weight.
    pub(crate) fn line_counts(&self, side: Side, weights: &[f64]) -> Result<Vec<f64>> {
        self.line_sums(side, |k, _| f64::from(weights[k] > 0.0))
    }

    /// The sums of `terms` over the lines of all processes.
    pub(crate) fn over_lines<const N: usize>(
        &self,
        side: Side,
        terms: impl Fn(usize) -> [f64; N],
    ) -> Result<[f64; N]> {
        let sums =
            (0..self.lines(side)).map(terms).fold([0.0; N], crate::linalg::vector::accumulate);
        if side == Side::Left { self.cx.total(sums) } else { Ok(sums) }
    }

    /// Runs `update` on each entry's number and its place in both vectors.
    pub(crate) fn update<A: Send, B: Send>(
        &self,
        (first, second): (&mut [A], &mut [B]),
        update: impl Fn(usize, &mut A, &mut B) + Sync,
    ) {
        let run = self.len().div_ceil(64).max(4096);
        let runs = first.chunks_mut(run).zip(second.chunks_mut(run)).enumerate();
        self.cx.team.for_each(8 * self.len(), runs, |(number, (first, second))| {
            for (k, (a, b)) in (number * run..).zip(first.iter_mut().zip(second)) {
                update(k, a, b);
            }
        });
    }

    /// out = the sampled entries of left·rightᴴ.
    pub(crate) fn sample<U: Field>(
        &self,
        [left, right]: [&Tall<U>; 2],
        out: &mut [U],
    ) -> Result<()> {
        self.entries.forward(&mut Workspace::new(self.cx), left, right, out)
    }

    /// Each line of `out` = Σ w_k·(the line of `other` that crosses it at entry k), with w
    /// conjugated for columns.
    pub(crate) fn gather<U: Field>(
        &self,
        w: &[U],
        other: &Tall<U>,
        out: &mut Tall<U>,
    ) -> Result<()> {
        let workspace = &mut Workspace::new(self.cx);
        if out.side == Side::Left {
            return self.entries.times(workspace, w, other, out);
        }
        self.entries.adjoint_times(workspace, w, other, out)?;
        self.cx.sum(out.values_mut())
    }

    /// The lines of all processes, if they are not all here already.
    pub(crate) fn assembled<U: Field>(&self, own: &Tall<U>) -> Result<Option<Tall<U>>> {
        if own.side == Side::Right || self.cx.group.is_none() {
            return Ok(None);
        }
        let mut all = Tall::zeros(Side::Right, self.all_rows, own.width())?;
        all.values_mut()[self.cx.first_row * own.stride()..][..own.values().len()]
            .copy_from_slice(own.values());
        self.cx.sum(all.values_mut())?;
        Ok(Some(all))
    }

    /// The inverse of [`Self::assembled`].
    pub(crate) fn take_own<U: Field>(&self, all: &Tall<U>, own: &mut Tall<U>) {
        let (first, len) = (self.first_line(own.side) * own.stride(), own.values().len());
        own.values_mut().copy_from_slice(&all.values()[first..][..len]);
    }
}
