//! Kinds of table on which one chosen model can be wrong and sure of it. Each has `rows` rows to
//! fit, and then `NEW` rows to fold in.

use super::{Completion, Draw};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

pub const NEW: usize = 20;

/// Hides one of the first `cols` cells in every `period`-th fitted row, and in each new row.
fn one_gap_a_row(
    draw: &mut Draw,
    truth: DMatrix<f64>,
    [cols, period]: [usize; 2],
) -> Completion<f64> {
    let rows = truth.nrows() - NEW;
    let gaps: Vec<usize> = (0..rows + NEW).map(|_| draw.below(cols)).collect();
    Completion::hiding(truth, |i, j| j == gaps[i] && (i >= rows || i % period == 1))
}

/// A pressure of 1013 ± 5 with a gap, and three temperatures that say nothing of it.
pub fn pressure(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let air = draw.vector::<f64>(rows + NEW);
    let truth = draw.matrix::<f64>(rows + NEW, 4).map_with_location(|i, j, noise| match j {
        0 => 1013.0 + 5.0 * noise,
        _ => (20.0 + 6.0 * air[i]) * [1.0, 0.8, 1.3][j - 1] + 0.1 * noise,
    });
    Completion::hiding(truth, |i, j| j == 0 && (i == 2 || i >= rows))
}

/// Unrelated parts, and their total in the last column.
pub fn total(draw: &mut Draw, rows: usize, cols: usize) -> Completion<f64> {
    let parts = DMatrix::from_fn(rows + NEW, cols - 1, |_, _| (10 + draw.below(90)) as f64);
    let cell = |i, j| if j < cols - 1 { parts[(i, j)] } else { parts.row(i).sum() };
    one_gap_a_row(draw, DMatrix::from_fn(rows + NEW, cols, cell), [cols, 3])
}

/// Three unrelated temperatures of 15 ± 5 °C, and the same in °F, which go missing with them.
pub fn twins(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let celsius = draw.matrix::<f64>(rows + NEW, 3).map(|x| 15.0 + 5.0 * x);
    let cell = |i, j| if j < 3 { celsius[(i, j)] } else { 32.0 + 1.8 * celsius[(i, j - 3)] };
    let is_lost = |i: usize, j: usize| (i >= rows || i % 10 == 1) && j % 3 == i % 3;
    Completion::hiding(DMatrix::from_fn(rows + NEW, 6, cell), is_lost)
}

/// The indicators of two unrelated labels of three levels. A label's go missing together.
pub fn indicators(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let labels = DMatrix::from_fn(rows + NEW, 2, |_, _| draw.below(3));
    let truth = DMatrix::from_fn(rows + NEW, 6, |i, j| f64::from(labels[(i, j / 3)] == j % 3));
    Completion::hiding(truth, |i, j| (i >= rows || i % 15 == 1) && j / 3 == i % 2)
}

/// A year that is 2024 in every row and has a gap, beside columns of rank 2 exactly.
pub fn constant(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let truth = (draw.low_rank::<f64>(rows + NEW, 4, 2) * 10.0).insert_column(0, 2024.0);
    Completion::hiding(truth, |i, j| j == 0 && (i == 2 || i >= rows))
}

/// A flag that is 1 in one fitted row, which has a gap in a column that nothing predicts. Every
/// other new row is flagged too.
pub fn flag_beside_a_gap(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let truth = draw.matrix::<f64>(rows + NEW, 4).map_with_location(|i, j, x| match j {
        3 => f64::from(i == 2 || (i >= rows && i % 2 == 0)),
        _ => 50.0 + 10.0 * x,
    });
    Completion::hiding(truth, |i, j| j == 0 && (i == 2 || i >= rows))
}

/// Two related columns with gaps, and if `has_flag` a third that is 1 in the first row alone.
pub fn pair(draw: &mut Draw, rows: usize, has_flag: bool) -> Completion<f64> {
    let mut truth = draw.related(rows + NEW, 2, 1, 0.5).map(|x| 50.0 + 10.0 * x);
    if has_flag {
        truth = truth.insert_column(2, 0.0);
        truth[(0, 2)] = 1.0;
    }
    one_gap_a_row(draw, truth, [2, 5])
}

/// Two unrelated blocks of three related columns. No row has both.
pub fn blocks(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let own = [(); 2].map(|()| draw.related(rows + NEW, 3, 1, 0.3));
    let truth = DMatrix::from_fn(rows + NEW, 6, |i, j| 10.0 + 2.0 * own[j / 3][(i, j % 3)]);
    let sides: Vec<usize> = (0..rows + NEW).map(|_| draw.below(2)).collect();
    Completion::hiding(truth, |i, j| j / 3 == sides[i])
}

/// Loosely related columns, of which the first is seen in one fitted row of fifty.
pub fn rare_column(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let truth = draw.related(rows + NEW, 5, 2, 1.0).map(|x| 10.0 + 2.0 * x);
    Completion::hiding(truth, |i, j| j == 0 && (i >= rows || i % 50 > 0))
}

/// Two measurements, and three scores of up to 3 that are 0 in about five rows of six.
pub fn mostly_zero(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let truth = draw.related(rows + NEW, 5, 1, 0.7).map_with_location(|_, j, x| match j {
        0 | 1 => 20.0 + 3.0 * x,
        _ => (3.0 * (x - 1.2)).ceil().clamp(0.0, 3.0),
    });
    one_gap_a_row(draw, truth, [5, 2])
}

/// Loosely related columns in unlike units, on which a small hold-out can favour any model.
pub fn loosely_related(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let (centres, units) = ([3.0, 5.0, 6.0, 0.0, 0.0], [4.0, 0.3, 500.0, 40.0, 150.0]);
    let in_units = |_, j: usize, x: f64| (x + centres[j]) * units[j];
    let truth = draw.related(rows + NEW, 5, 1, 1.2).map_with_location(in_units);
    Completion::hiding(truth, |_, _| draw.uniform() < 0.15)
}

/// Closely related columns, and one a million times their size that nothing predicts.
pub fn large_stranger(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let mut truth = draw.related(rows + NEW, 8, 1, 0.2);
    truth.set_column(0, &(draw.matrix::<f64>(rows + NEW, 1).column(0) * 1e6));
    one_gap_a_row(draw, truth, [8, 2])
}

/// Populations of 10⁴ to 10⁹ over twenty years. A few small ones lack their first eleven.
pub fn populations(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let is_late = |i: usize| i == 9 || i == rows;
    let mut truth = DMatrix::zeros(rows + NEW, 20);
    for (i, mut row) in truth.row_iter_mut().enumerate() {
        let mut size = 10f64.powf(4.0 + draw.uniform() * if is_late(i) { 0.5 } else { 5.0 });
        let mut growth = 0.01 + 0.008 * draw.normal::<f64>();
        for cell in row.iter_mut() {
            growth += 0.001 * draw.normal::<f64>();
            size *= 1.0 + growth;
            *cell = size.round();
        }
    }
    Completion::hiding(truth, |i, j| is_late(i) && j < 11)
}

/// Fifteen ratings a user of 80 items, some repeated. One in a hundred is 0.5, and the rest are 1.
pub fn nearly_constant_ratings(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let cells: Vec<usize> = (0..15 * (rows + NEW)).map(|_| draw.below(80 * (rows + NEW))).collect();
    let mut ratings = Completion::new(DMatrix::repeat(rows + NEW, 80, 1.0), &cells);
    ratings.b.iter_mut().step_by(100).for_each(|b| *b = 0.5);
    ratings
}

/// Three proportional columns. The second has a gap, and holds `code` in three fitted rows of ten.
pub fn frequent_code(draw: &mut Draw, rows: usize, code: f64) -> Completion<f64> {
    let sizes: Vec<f64> = (0..rows + NEW).map(|_| 20.0 + 70.0 * draw.uniform()).collect();
    let cell = |i: usize, j: usize, noise: f64| sizes[i] * (j + 1) as f64 + 0.7 * noise;
    let truth = draw.matrix::<f64>(rows + NEW, 3).map_with_location(cell);
    let mut table = Completion::hiding(truth, |i, j| j == 1 && (i == 3 || i >= rows));
    for ((&i, &j), b) in table.row.iter().zip(&table.col).zip(&mut table.b) {
        if j == 1 && [0, 5, 6].contains(&(i % 10)) {
            *b = code;
        }
    }
    table
}

/// Years by months, near 500, with one month never seen.
pub fn lost_month(draw: &mut Draw, rows: usize) -> Completion<f64> {
    let (levels, lost) = (draw.vector::<f64>(rows + NEW), draw.below(12));
    let truth = draw.matrix::<f64>(rows + NEW, 12).map_with_location(|i, j, noise| {
        500.0 + 6.0 * levels[i] + 8.0 * (TAU * j as f64 / 12.0).sin() + 2.0 * noise
    });
    Completion::hiding(truth, |_, j| j == lost)
}
