//! A candidate X: a low-rank part, and offsets if the model has them.

use crate::error::Result;
use crate::linalg::factors::Factors;
use crate::linalg::tall::Tall;
use crate::memory;
use crate::scalar::Field;

/// Entry (i, j) of X has `global + rows[i] + cols[j]` added to its low-rank part.
#[derive(Clone, Debug, PartialEq)]
pub struct Offsets<T> {
    /// Added to every entry.
    pub global: T,
    /// One for each row.
    pub rows: Vec<T>,
    /// One for each column.
    pub cols: Vec<T>,
}

impl<T: Copy> Offsets<T> {
    pub(crate) fn map<U>(&self, convert: impl Fn(T) -> U) -> Result<Offsets<U>> {
        let all = |values: &[T]| memory::collect(values.iter().map(|&value| convert(value)));
        Ok(Offsets { global: convert(self.global), rows: all(&self.rows)?, cols: all(&self.cols)? })
    }
}

pub(crate) struct Fit<T> {
    pub(crate) x: Factors<T>,
    pub(crate) offsets: Option<Offsets<T>>,
}

impl<T: Field> Fit<T> {
    pub(crate) fn plain(x: Factors<T>) -> Self {
        Self { x, offsets: None }
    }

    pub(crate) fn rank(&self) -> usize {
        self.x.width()
    }

    /// One entry of X.
    pub(crate) fn at(&self, [i, j]: [usize; 2]) -> T {
        let offset =
            self.offsets.as_ref().map_or(T::ZERO, |own| own.global + own.rows[i] + own.cols[j]);
        let terms = self.x.left.row(i).iter().zip(self.x.right.row(j));
        terms.fold(offset, |sum, (&u, v)| sum + u * v.conjugated())
    }

    /// The unknowns of one row or column.
    pub(crate) fn line_unknowns(&self) -> usize {
        self.rank() + usize::from(self.offsets.is_some())
    }

    pub(crate) fn duplicate(&self) -> Result<Self> {
        self.with_low_rank(self.x.duplicate()?)
    }

    /// The same offsets around another low-rank part.
    pub(crate) fn with_low_rank(&self, x: Factors<T>) -> Result<Self> {
        let offsets = self.offsets.as_ref().map(|offsets| offsets.map(|value| value));
        Ok(Self { x, offsets: offsets.transpose()? })
    }

    /// Runs `work` on factors of the whole of X: with offsets, [L, g + a, 1] and [R, 1, c̄].
    pub(crate) fn with_factors<R>(&self, work: impl FnOnce(&Factors<T>) -> Result<R>) -> Result<R> {
        let Some(Offsets { global, rows, cols }) = &self.offsets else {
            return work(&self.x);
        };
        work(&Factors {
            left: bordered(&self.x.left, |i| [*global + rows[i], T::ONE])?,
            right: bordered(&self.x.right, |j| [T::ONE, cols[j].conjugated()])?,
        })
    }
}

/// The factor with `N` more columns.
pub(crate) fn bordered<T: Field, const N: usize>(
    factor: &Tall<T>,
    border: impl Fn(usize) -> [T; N],
) -> Result<Tall<T>> {
    let mut wider = factor.resized(factor.width() + N)?;
    for (line, row) in wider.rows_mut().enumerate() {
        row[factor.width()..].copy_from_slice(&border(line));
    }
    Ok(wider)
}
