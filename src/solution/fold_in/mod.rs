//! Fold-in: new rows or columns from a few of their entries, with the other factor held fixed.
//!
//! A new line is fitted as the fit's own were: under the same prior, likelihood and screen. So folding
//! in a line that was fitted gives that line back.

mod frozen;
mod line;
mod new_lines;
mod table;

use super::report::{self, Report};
use super::{Matrix, Solution, Stored};
use crate::error::{Error, Result, ensure};
use crate::input::{Indices, Values, check_finite, check_len, either};
use crate::keys::text;
use crate::likelihood::family::Family;
use crate::linalg::pattern::Pattern;
use crate::linalg::team::Team;
use crate::memory;
use crate::operator::linear::Shape;
use crate::scalar::{Field, Scalar};
use frozen::Frozen;
use new_lines::{Folded, NewLines};
use num_complex::Complex64;

/// What the new lines are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Axis {
    Rows,
    Cols,
}

impl Solution {
    /// The solution for `rows` new rows, of which the entries (`row[k]`, `col[k]`) are known.
    /// `row` counts among the new ones, from 0.
    pub fn fold_in_rows<T: Scalar>(
        &self,
        rows: usize,
        row: &[usize],
        col: &[usize],
        value: &[T],
    ) -> Result<Self> {
        self.fold_in(
            Axis::Rows,
            rows,
            [Indices::new("row", row), Indices::new("col", col)],
            Values::of(value),
        )
    }

    /// Like [`Self::fold_in_rows`], for `cols` new columns.
    pub fn fold_in_cols<T: Scalar>(
        &self,
        cols: usize,
        row: &[usize],
        col: &[usize],
        value: &[T],
    ) -> Result<Self> {
        self.fold_in(
            Axis::Cols,
            cols,
            [Indices::new("row", row), Indices::new("col", col)],
            Values::of(value),
        )
    }

    #[inline(never)]
    pub(crate) fn fold_in(
        &self,
        axis: Axis,
        lines: usize,
        [row, col]: [Indices<'_>; 2],
        values: Values<'_>,
    ) -> Result<Self> {
        ensure!(
            self.report.signal.levels == 0,
            Unsupported,
            "a solution with a `structure` has no factor to fold lines into; solve again with the new lines"
        );
        let (rows, cols, count) = if axis == Axis::Rows {
            (lines, self.cols(), row.len())
        } else {
            (self.rows(), lines, row.len())
        };
        Shape::checked(rows, cols, count, false)?;
        memory::check_fits(
            lines as f64 * 8.0 * (self.rank() as f64 + 6.0).powi(2),
            "this fold-in",
            "fold in fewer lines at a time",
        )?;
        check_len("value", values.len(), count)?;
        either!(values, Values, values => check_finite("value", values))?;
        let (row, col) = (row.checked(count, rows)?, col.checked(count, cols)?);
        self.check_loss(values)?;
        let positions = if axis == Axis::Rows { [row, col] } else { [col, row] };
        self.response.check(values.is_complex())?;
        let folded = if self.is_complex() || values.is_complex() {
            self.fold_in_as::<Complex64>(axis, lines, positions, values)
        } else {
            self.fold_in_as::<f64>(axis, lines, positions, values)
        };
        folded.map(|folded| folded.with_response(self.response))
    }

    fn check_loss(&self, values: Values<'_>) -> Result<()> {
        let loss = self.report.loss;
        ensure!(
            loss != Family::CALLBACK,
            Unsupported,
            "the solution was fitted through a link or loss callback, which it does not keep; solve again with the new lines"
        );
        let unmet = |k: usize| Some(k).zip(loss.unmet_domain(values.at::<Complex64>(k)));
        (0..values.len()).find_map(unmet).map_or(Ok(()), |(k, domain)| {
            let (name, value) =
                (text(loss.name()), either!(values, Values, all => all[k].to_string()));
            Err(Error::InvalidArgument(format!(
                "`value[{k}]` is {value}, but `loss` \"{name}\" needs {domain}"
            )))
        })
    }

    fn fold_in_as<T: Scalar>(
        &self,
        axis: Axis,
        lines: usize,
        mut positions: [Vec<u32>; 2],
        values: Values<'_>,
    ) -> Result<Self> {
        let (team, side) = (Team::new(1), axis as usize);
        let pattern = Pattern::new(&team, lines, [self.cols(), self.rows()][side], &mut positions)?;
        let turn = |value: T| if axis == Axis::Rows { value } else { value.conjugated() };
        let new = NewLines {
            side,
            pattern: &pattern,
            values: &pattern.arranged(&team, |k| turn(values.at(k)))?,
        };
        let (Folded { stored, outliers, objective }, screened) =
            either!(&self.matrix, Matrix, stored => self.fold_in_to(stored, &new))?;

        let Report { ridge, offset_ridge, mean_weight, structure, loss, loss_scale, .. } =
            self.report;
        let mut report = Report {
            ridge,
            offset_ridge,
            mean_weight,
            structure,
            loss,
            loss_scale,
            ..Report::default()
        };
        report.objective = if objective >= 0.0 { objective.min(f64::MAX) } else { 0.0 };
        report.outliers =
            report::in_callers_order(Some(&pattern), values.len(), &outliers, turn)?.into();
        if screened && !outliers.is_empty() {
            let (count, first) = (outliers.len(), report.outliers[0][0] + 1.0);
            report.set_warnings(vec![format!(
                "set aside {count} of the new entries as gross outliers, as the fit would have; the first is number {first} (counting from 1)"
            )]);
        }
        Ok(Self::new(stored, report))
    }

    /// It also says whether the lines were screened for gross outliers.
    fn fold_in_to<U: Field, T: Field>(
        &self,
        stored: &Stored<U>,
        new: &NewLines<'_, T>,
    ) -> Result<(Folded<T>, bool)> {
        let posterior = stored.posterior.as_ref().filter(|_| new.side == 0);
        let limits = posterior.map_or(&[][..], |posterior| &posterior.limits);
        let folded =
            if let Some(posterior) = posterior.filter(|posterior| posterior.mixture.is_some()) {
                let global = stored.offsets.as_ref().map(|offsets| offsets.global.cast());
                new.screened(limits, |aside| {
                    table::fold_in(posterior.cast()?, global, &self.report, new, aside)
                })
            } else {
                new.screened(limits, |aside| {
                    Frozen::new(stored, &self.report, self.response, new)?.fold_in(new, aside)
                })
            };
        Ok((folded?, !limits.is_empty()))
    }
}
