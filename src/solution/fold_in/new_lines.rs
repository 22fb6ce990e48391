//! The entries of the new lines, and the screen for gross outliers among them.

use crate::error::Result;
use crate::linalg::pattern::Pattern;
use crate::memory;
use crate::scalar::Field;
use crate::solution::Stored;

/// Fits of the lines, each of which may show one more outlier in a line.
const MOST_ROUNDS: usize = 4;
/// An error is gross only from this many standard errors on, which a row with few entries widens.
const GROSS: f64 = 8.0;

/// By line. New columns of X are new rows of Xᴴ, so their values are conjugated.
pub(super) struct NewLines<'a, T> {
    /// 0 for rows and 1 for columns.
    pub(super) side: usize,
    pub(super) pattern: &'a Pattern,
    pub(super) values: &'a [T],
}

pub(super) struct Folded<T> {
    pub(super) stored: Stored<T>,
    /// The entries that were set aside, ascending, each with its value less the fit.
    pub(super) outliers: Vec<(usize, T)>,
    pub(super) objective: f64,
}

impl<T: Field> NewLines<'_, T> {
    /// Each entry's number, line and crossing line.
    pub(super) fn entries(&self) -> impl Iterator<Item = [usize; 3]> + Clone {
        let of_line = move |line| {
            self.pattern.row(line).map(move |k| [k, line, self.pattern.cols()[k] as usize])
        };
        (0..self.pattern.row_count()).flat_map(of_line)
    }

    /// An entry's value less the fit.
    pub(super) fn excess(&self, stored: &Stored<T>, [k, line, other]: [usize; 3]) -> T {
        let fitted = if self.side == 0 {
            stored.entry(line, other)
        } else {
            stored.entry(other, line).conjugated()
        };
        self.values[k] - fitted
    }

    /// The `fit` without the entries that it is told to leave out. As in the solve, a value beyond
    /// its column's `limits` is a suspect, and stays out if the rest of its row misses it grossly.
    pub(super) fn screened(
        &self,
        limits: &[[f64; 3]],
        fit: impl Fn(&[bool]) -> Result<Folded<T>>,
    ) -> Result<Folded<T>> {
        let limit = |k: usize| limits.get(self.pattern.cols()[k] as usize);
        let is_beyond = |k: usize| {
            limit(k).is_some_and(|&[low, high, _]| !(low..=high).contains(&self.values[k].re()))
        };
        let mut aside = memory::collect((0..self.values.len()).map(is_beyond))?;
        // Outliers are a minority. A row in which most values stand out is merely a large one, but
        // for one that repeats a value, as when a logger was down.
        let mut rows = memory::collect(
            (0..self.pattern.row_count()).map(|line| (line, self.pattern.row(line))),
        )?;
        rows.retain(|(_, entries)| {
            let mut far = entries.clone().filter(|&k| aside[k]).map(|k| self.values[k]);
            let is_large = 2 * far.clone().count() > entries.len()
                && far.next().is_some_and(|first| far.any(|own| own != first));
            aside[entries.clone()].iter_mut().for_each(|aside| *aside &= !is_large);
            !is_large && !limits.is_empty()
        });
        let mut round = 0;
        loop {
            round += 1;
            let (mut folded, mut changed) = (fit(&aside)?, false);
            let excess = |line: usize, k: usize| {
                self.excess(&folded.stored, [k, line, self.pattern.cols()[k] as usize])
            };
            for (line, entries) in rows.iter().filter(|_| round < MOST_ROUNDS) {
                let size = |k: usize| {
                    let at = [*line, self.pattern.cols()[k] as usize];
                    let unsure = folded
                        .stored
                        .posterior
                        .as_ref()
                        .map_or(0.0, |own| GROSS * own.deviation_at(at));
                    limit(k).map_or(0.0, |limit| {
                        excess(*line, k).scaled(limit[2].max(unsure).recip()).abs2()
                    })
                };
                let kept = entries.clone().filter(|&k| !aside[k]);
                let worst = kept.clone().max_by(|&a, &b| size(a).total_cmp(&size(b)));
                let worst =
                    worst.filter(|&k| size(k) > 1.0 && 2 * kept.count() > entries.len() + 2);
                for k in entries.clone() {
                    let next = if aside[k] { size(k) > 1.0 } else { worst == Some(k) };
                    changed |= std::mem::replace(&mut aside[k], next) != next;
                }
            }
            if !changed {
                if !limits.is_empty() {
                    let found = self.entries().filter(|&[k, ..]| aside[k]);
                    folded.outliers =
                        memory::gather(found.map(|[k, line, _]| (k, excess(line, k))))?;
                }
                return Ok(folded);
            }
        }
    }
}
