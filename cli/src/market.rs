//! A Matrix Market file, which the library reads. It comes back as an array with its comments.

use crate::document::{Document, MOST_CELLS, Positions, Problem};
use crate::error::{Result, bail, counted};
use crate::text::{line_end, shortest};
use rcadmm::io::Matrix;
use rcadmm::{Complex64, Scalar};
use std::path::Path;

pub fn is_market(text: &str, path: Option<&Path>) -> bool {
    let extension = path.and_then(Path::extension);
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case("mtx"))
        || comments(text).any(is_banner)
}

fn comments(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.split(['\r', '\n']).filter(|line| !line.trim().is_empty());
    lines.take_while(|line| line.trim_start().starts_with(['%', '#']))
}

fn is_banner(line: &str) -> bool {
    line.trim_start_matches(['%', ' ', '\t']).to_lowercase().starts_with("matrixmarket")
}

pub struct File<'a, T> {
    text: &'a str,
    is_complex: bool,
    problem: Problem<T>,
    /// How often each cell is given, down each column in turn.
    repeats: Vec<u32>,
}

impl<'a, T: Scalar + Into<Complex64>> File<'a, T> {
    pub fn new(text: &'a str, matrix: Matrix) -> Result<Self> {
        let (rows, cols) = (matrix.rows(), matrix.cols());
        if rows.saturating_mul(cols) > MOST_CELLS {
            bail!(
                "filled, the {rows} x {cols} matrix would pass the limit of {MOST_CELLS} cells; \
                 list the cells that you want as (row, column, value) lines of CSV with no value"
            );
        }
        let known =
            Positions { row: matrix.row_indices().into(), col: matrix.col_indices().into() };
        let mut repeats = vec![0; rows * cols];
        known.row.iter().zip(&known.col).for_each(|(i, j)| repeats[i + j * rows] += 1);
        let mut gaps = Positions::default();
        for cell in (0..repeats.len()).filter(|&cell| repeats[cell] == 0) {
            gaps.push(cell % rows, cell / rows);
        }
        let problem = Problem { rows, cols, known, values: matrix.values()?, gaps };
        Ok(Self { text, is_complex: matrix.is_complex(), problem, repeats })
    }

    fn array(&self, mut cells: Vec<Complex64>, gaps: &[Complex64], is_complex: bool) -> String {
        let Problem { rows, cols, gaps: Positions { row, col }, .. } = &self.problem;
        for ((i, j), &value) in row.iter().zip(col).zip(gaps) {
            cells[i + j * rows] = value;
        }
        let (end, kind) = (line_end(self.text), if is_complex { "complex" } else { "real" });
        let mut text = format!("%%MatrixMarket matrix array {kind} general{end}");
        text.extend(
            comments(self.text).filter(|line| !is_banner(line)).flat_map(|line| [line, end]),
        );
        text += &format!("{rows} {cols}{end}");
        for cell in cells {
            text += &shortest(cell.re);
            if is_complex {
                text.extend([" ", &shortest(cell.im)]);
            }
            text += end;
        }
        text
    }
}

impl<T: Scalar + Into<Complex64>> Document<T> for File<'_, T> {
    fn problem(&self) -> &Problem<T> {
        &self.problem
    }

    fn notes(&self) -> Vec<String> {
        let Problem { rows, cols, values, .. } = &self.problem;
        vec![format!("read {} of a {rows} x {cols} matrix", counted(values.len(), "value"))]
    }

    /// A cell that is given several times gets their mean.
    fn filled(&self, fills: &[T], _round: bool) -> String {
        let Problem { rows, known, values, .. } = &self.problem;
        let mut cells = vec![Complex64::ZERO; self.repeats.len()];
        for ((i, j), &value) in known.row.iter().zip(&known.col).zip(values) {
            let value: Complex64 = value.into();
            cells[i + j * rows] += value / f64::from(self.repeats[i + j * rows]);
        }
        let fills: Vec<Complex64> = fills.iter().map(|&fill| fill.into()).collect();
        self.array(cells, &fills, self.is_complex)
    }

    fn errors(&self, errors: &[f64]) -> String {
        let errors: Vec<Complex64> = errors.iter().map(Complex64::from).collect();
        self.array(vec![f64::NAN.into(); self.repeats.len()], &errors, false)
    }
}
