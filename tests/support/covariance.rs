//! A yardstick for fills of small tables: EM for the covariance of the standardised columns, shrunk
//! towards their conditional variances by p/2 + 1 pseudo-rows. It shares no code with the library.

use super::Completion;
use nalgebra::DMatrix;

const STEPS: usize = 40;
/// Keeps the covariance invertible where columns obey an exact law.
const LEAST_VARIANCE: f64 = 1e-10;

type Square = Vec<Vec<f64>>;

pub struct ShrunkCovariance {
    centres: Vec<f64>,
    units: Vec<f64>,
    mean: Vec<f64>,
    precision: Square,
}

impl ShrunkCovariance {
    /// Every column must have two different values.
    pub fn fit(table: &Completion<f64>) -> Self {
        let (cols, centres) = (table.truth.ncols(), table.column_means());
        let unit = |j: usize| {
            let own = table.col.iter().zip(&table.b).filter(|(col, _)| **col == j);
            let squares: Vec<f64> = own.map(|(_, b)| (b - centres[j]).powi(2)).collect();
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        };
        let mut model = Self {
            units: (0..cols).map(unit).collect(),
            centres,
            mean: vec![0.0; cols],
            precision: square(cols, |j, k| f64::from(j == k)),
        };
        let rows = model.standardised(table);
        (0..STEPS).for_each(|_| model.step(&rows));
        model
    }

    pub fn fill(&self, table: &Completion<f64>) -> DMatrix<f64> {
        let mut rows = self.standardised(table);
        rows.iter_mut().for_each(|row| _ = self.condition(row));
        DMatrix::from_fn(rows.len(), self.mean.len(), |i, j| {
            self.centres[j] + self.units[j] * rows[i][j]
        })
    }

    fn standardised(&self, table: &Completion<f64>) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![f64::NAN; self.mean.len()]; table.truth.nrows()];
        for ((&i, &j), b) in table.row.iter().zip(&table.col).zip(&table.b) {
            rows[i][j] = (b - self.centres[j]) / self.units[j];
        }
        rows
    }

    /// Fills the row's gaps with their conditional means. Returns them, and their covariance.
    fn condition(&self, row: &mut [f64]) -> (Vec<usize>, Square) {
        let (gaps, seen): (Vec<usize>, Vec<usize>) = (0..row.len()).partition(|&j| row[j].is_nan());
        let covariance = inverse(square(gaps.len(), |a, b| self.precision[gaps[a]][gaps[b]]));
        let pull = |&j: &usize| {
            seen.iter().map(|&k| self.precision[j][k] * (row[k] - self.mean[k])).sum::<f64>()
        };
        let pulls: Vec<f64> = gaps.iter().map(pull).collect();
        for (&j, own) in gaps.iter().zip(&covariance) {
            row[j] = self.mean[j] - own.iter().zip(&pulls).map(|(c, pull)| c * pull).sum::<f64>();
        }
        (gaps, covariance)
    }

    fn step(&mut self, rows: &[Vec<f64>]) {
        let (count, cols) = (rows.len() as f64, self.mean.len());
        let (mut mean, mut moments) = (vec![0.0; cols], square(cols, |_, _| 0.0));
        for mut row in rows.iter().cloned() {
            let (gaps, covariance) = self.condition(&mut row);
            for (j, own) in moments.iter_mut().enumerate() {
                mean[j] += row[j] / count;
                own.iter_mut().zip(&row).for_each(|(sum, x)| *sum += row[j] * x);
            }
            for (&j, own) in gaps.iter().zip(&covariance) {
                gaps.iter().zip(own).for_each(|(&k, c)| moments[j][k] += c);
            }
        }
        let pseudo_rows = cols as f64 / 2.0 + 1.0;
        self.precision = inverse(square(cols, |j, k| {
            let prior = if j == k { self.precision[j][j].recip() + LEAST_VARIANCE } else { 0.0 };
            let scatter = moments[j][k] - count * mean[j] * mean[k];
            (scatter + pseudo_rows * prior) / (count + pseudo_rows)
        }));
        self.mean = mean;
    }
}

fn square(size: usize, entry: impl Fn(usize, usize) -> f64) -> Square {
    (0..size).map(|j| (0..size).map(|k| entry(j, k)).collect()).collect()
}

/// Gauss–Jordan, for a positive definite matrix. nalgebra's is too slow when it is not optimised.
fn inverse(mut a: Square) -> Square {
    for k in 0..a.len() {
        let mut own = std::mem::take(&mut a[k]);
        let pivot = std::mem::replace(&mut own[k], 1.0);
        own.iter_mut().for_each(|x| *x /= pivot);
        for other in a.iter_mut().filter(|other| !other.is_empty()) {
            let factor = std::mem::take(&mut other[k]);
            other.iter_mut().zip(&own).for_each(|(x, y)| *x -= factor * y);
        }
        a[k] = own;
    }
    a
}
