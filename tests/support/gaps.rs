//! Real tables whose gaps follow a pattern, and their rows as new rows.

use super::{Completion, Draw};
use nalgebra::DMatrix;
use rcadmm::Solution;

/// Rank 3 and noise, a fifth hidden, in units from 1 to 1,000. The best error is about a fifth of
/// a column's deviation.
pub fn unlike_units(seed: u64, rows: usize, cols: usize) -> Completion<f64> {
    let mut draw = Draw::new(seed);
    let standard = draw.related(rows, cols, 3, 0.15);
    let unit = |j: usize| 1000f64.powf(j as f64 / (cols - 1) as f64);
    let truth = standard.map_with_location(|_, j, x| (x + 2.0 + (j % 3) as f64) * unit(j));
    Completion::new(truth, &draw.cells(rows, cols, rows * cols * 4 / 5))
}

impl Draw {
    /// Columns that share `rank` factors, with a signal of deviation 1 and their own `noise`.
    pub fn related(&mut self, rows: usize, cols: usize, rank: usize, noise: f64) -> DMatrix<f64> {
        let mut loadings = self.matrix::<f64>(rank, cols);
        loadings.column_iter_mut().for_each(|mut column| _ = column.normalize_mut());
        self.matrix::<f64>(rows, rank) * loadings + self.matrix::<f64>(rows, cols) * noise
    }
}

impl Completion<f64> {
    pub fn hiding(truth: DMatrix<f64>, mut is_hidden: impl FnMut(usize, usize) -> bool) -> Self {
        let rows = truth.nrows();
        let is_seen = |cell: &usize| !is_hidden(cell % rows, cell / rows);
        let cells: Vec<usize> = (0..truth.len()).filter(is_seen).collect();
        Self::new(truth, &cells)
    }

    /// The first `rows` rows, and the rest.
    pub fn split(&self, rows: usize) -> [Self; 2] {
        [0..rows, rows..self.truth.nrows()].map(|part| {
            let own = (0..self.b.len()).filter(|&k| part.contains(&self.row[k]));
            let (row, (col, b)) =
                own.map(|k| (self.row[k] - part.start, (self.col[k], self.b[k]))).unzip();
            Self { truth: self.truth.rows(part.start, part.len()).into(), row, col, b }
        })
    }

    /// The same table with `change` applied to one column.
    pub fn with_column(&self, column: usize, change: impl Fn(f64) -> f64) -> Self {
        let changed = |j: usize, x: f64| if j == column { change(x) } else { x };
        Self {
            truth: self.truth.map_with_location(|_, j, x| changed(j, x)),
            row: self.row.clone(),
            col: self.col.clone(),
            b: self.col.iter().zip(&self.b).map(|(&j, &b)| changed(j, b)).collect(),
        }
    }

    pub fn fold_into(&self, fit: &Solution) -> Solution {
        fit.fold_in_rows(self.truth.nrows(), &self.row, &self.col, &self.b).unwrap()
    }

    /// The mean of what is seen in each column.
    pub fn column_means(&self) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.truth.ncols()];
        for (&j, b) in self.col.iter().zip(&self.b) {
            sums[j] = (sums[j].0 + b, sums[j].1 + 1.0);
        }
        sums.iter().map(|(sum, count)| sum / count).collect()
    }

    /// The deviation of each column of the truth, or 1 if it is constant.
    pub fn deviations(&self) -> Vec<f64> {
        let deviation = |column: &[f64]| {
            let mean = column.iter().sum::<f64>() / column.len() as f64;
            let squares: f64 = column.iter().map(|x| (x - mean).powi(2)).sum();
            if squares > 0.0 { (squares / column.len() as f64).sqrt() } else { 1.0 }
        };
        self.truth.as_slice().chunks(self.truth.nrows()).map(deviation).collect()
    }
}
