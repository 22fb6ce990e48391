//! Cells with given values: the diagonal, or equalities on sampled entries.

use super::Constraint;
use crate::error::{Result, ensure};
use crate::memory;
use crate::scalar::Field;

/// Each cell's number, and its value.
pub(crate) struct Cells<T>(Vec<(usize, T)>);

impl<T: Field> Cells<T> {
    pub(crate) fn diagonal(size: usize, value: f64) -> Result<Self> {
        memory::collect((0..size).map(|i| (i + i * size, T::from_re(value)))).map(Self)
    }

    /// Of a matrix with this many rows.
    pub(crate) fn new(rows: usize, cells: &[usize], values: &[T]) -> Result<Self> {
        let mut fixed = memory::collect(cells.iter().copied().zip(values.iter().copied()))?;
        fixed.sort_unstable_by_key(|&(cell, _)| cell);
        let clash = fixed.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1);
        let cell = clash.map_or(0, |pair| pair[0].0);
        ensure!(
            clash.is_none(),
            InvalidArgument,
            "the equalities cannot be met: they give row {}, column {} (counting from 1) two values; drop one",
            cell % rows + 1,
            cell / rows + 1
        );
        Ok(Self(fixed))
    }
}

impl<T: Field> Constraint<T> for Cells<T> {
    fn project(&mut self, x: &mut [T], _mu: f64) -> Result<()> {
        self.0.iter().for_each(|&(cell, value)| x[cell] = value);
        Ok(())
    }

    fn distance(&mut self, x: &[T]) -> Result<f64> {
        Ok(self.0.iter().map(|&(cell, value)| (x[cell] - value).abs2()).fold(0.0, f64::max).sqrt())
    }
}
