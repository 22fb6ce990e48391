//! What a file with gaps is to the command, whatever its format.

use crate::model::Labels;

/// The most cells in a table, or in a matrix that is written whole. Each takes about 100 bytes.
pub const MOST_CELLS: usize = 200_000_000;

/// Places in the matrix, counted from 0.
#[derive(Default)]
pub struct Positions {
    pub row: Vec<usize>,
    pub col: Vec<usize>,
}

impl Positions {
    pub fn push(&mut self, row: usize, col: usize) {
        self.row.push(row);
        self.col.push(col);
    }
}

/// The matrix that a file holds.
pub struct Problem<T> {
    pub rows: usize,
    pub cols: usize,
    pub known: Positions,
    pub values: Vec<T>,
    pub gaps: Positions,
}

/// A file with gaps.
pub trait Document<T> {
    fn problem(&self) -> &Problem<T>;

    /// How it was read, for the user to check.
    fn notes(&self) -> Vec<String>;

    /// The file with a value in each gap.
    fn filled(&self, fills: &[T], round: bool) -> String;

    /// The file with a standard error in each gap, and no known value.
    fn errors(&self, errors: &[f64]) -> String;

    fn labels(&self) -> Option<Labels> {
        None
    }

    /// Where in the file a row, a column or a cell of the matrix is.
    fn locate(&self, _row: Option<usize>, _col: Option<usize>) -> Option<String> {
        None
    }
}
