//! CSV and TSV files. Each step reads more into them: `grid` finds the cells, `cell` what each
//! holds, `body` the header and the rows of data, `columns` which to fit, `numbers` their values,
//! and `long` the matrix of (row, column, value) lines. `sheet` puts it together and writes it back.

mod body;
mod cell;
mod columns;
mod grid;
mod long;
mod numbers;
mod sheet;

pub use cell::Mark;
pub use sheet::Sheet;

use crate::layout::Layout;

/// What the user said about the file. The rest is detected.
#[derive(Default, PartialEq)]
pub struct Reading {
    pub separator: Option<u8>,
    pub mark: Option<Mark>,
    /// The last line above the data, or 0.
    pub header: Option<usize>,
    pub layout: Option<Layout>,
    pub missing: Vec<String>,
    pub columns: Vec<String>,
    pub keep: Vec<String>,
    pub fill_empty_columns: bool,
    pub keep_empty_rows: bool,
    pub all_pairs: bool,
}

impl Reading {
    /// Whether it asks for something that a Matrix Market file cannot give.
    pub fn is_about_tables(&self) -> bool {
        let Self { fill_empty_columns, all_pairs, .. } = *self;
        *self != Self { fill_empty_columns, all_pairs, ..Self::default() }
    }
}
