//! Fills of a table and of new rows, and their scores in column deviations over many draws.

use super::Completion;
use super::covariance::ShrunkCovariance;
use nalgebra::DMatrix;
use rcadmm::{Solution, Solver};

/// In column deviations.
pub const ROUNDING: f64 = 1e-6;
pub const PARTS: [&str; 2] = ["the fit", "new rows"];

/// A hidden cell. `miss` and `standard_error` are in units of its column's `deviation`.
pub struct Gap {
    pub row: usize,
    pub col: usize,
    pub fill: f64,
    pub truth: f64,
    pub deviation: f64,
    pub miss: f64,
    pub standard_error: f64,
}

/// One table, whose first rows are fitted and whose other rows are folded in. Each pair has the
/// fit's and then the new rows'.
pub struct Trial {
    pub tables: [Completion<f64>; 2],
    pub solutions: [Solution; 2],
    pub gaps: [Vec<Gap>; 2],
}

impl Trial {
    pub fn new(whole: &Completion<f64>, fitted_rows: usize, solver: &Solver) -> Self {
        let (tables, deviations) = (whole.split(fitted_rows), whole.deviations());
        let fit = tables[0].solve(solver);
        let folded = tables[1].fold_into(&fit);
        let solutions = [fit, folded];
        let gaps = [0, 1].map(|part| gaps(&tables[part], &solutions[part], &deviations));
        Self { tables, solutions, gaps }
    }

    /// Those that a user has seen on coming to this part.
    pub fn warnings(&self, part: usize) -> String {
        let own = self.solutions[..=part].iter().map(|solution| solution.text("warnings").unwrap());
        own.collect::<Vec<_>>().join("\n")
    }

    pub fn misses(&self) -> [Vec<f64>; 2] {
        self.gaps.each_ref().map(|gaps| gaps.iter().map(|gap| gap.miss).collect())
    }

    pub fn misses_of_means(&self) -> [Vec<f64>; 2] {
        let means = self.tables[0].column_means();
        self.misses_of(|table| table.truth.map_with_location(|_, j, _| means[j]))
    }

    pub fn misses_of_shrunk_covariance(&self) -> [Vec<f64>; 2] {
        let model = ShrunkCovariance::fit(&self.tables[0]);
        self.misses_of(|table| model.fill(table))
    }

    fn misses_of(&self, fill: impl Fn(&Completion<f64>) -> DMatrix<f64>) -> [Vec<f64>; 2] {
        [0, 1].map(|part| {
            let filled = fill(&self.tables[part]);
            let miss = |gap: &Gap| (filled[(gap.row, gap.col)] - gap.truth).abs() / gap.deviation;
            self.gaps[part].iter().map(miss).collect()
        })
    }
}

fn gaps(table: &Completion<f64>, solution: &Solution, deviations: &[f64]) -> Vec<Gap> {
    let (rows, cols) = table.hidden();
    let fills = solution.predict::<f64>(&rows, &cols).unwrap();
    // Where there are no standard errors, no interval holds anything.
    let errors = solution.standard_errors(&rows, &cols).unwrap_or(vec![f64::NAN; rows.len()]);
    let gap = |k: usize| {
        let (row, col, fill) = (rows[k], cols[k], fills[k]);
        let (truth, deviation) = (table.truth[(row, col)], deviations[col]);
        let (miss, standard_error) = ((fill - truth).abs() / deviation, errors[k] / deviation);
        Gap { row, col, fill, truth, deviation, miss, standard_error }
    };
    (0..rows.len()).map(gap).collect()
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    super::norm(values) / (values.len() as f64).sqrt()
}

/// The root mean square of all the trials' `misses`, for each part.
pub fn pooled(trials: &[Trial], misses: impl Fn(&Trial) -> [Vec<f64>; 2]) -> [f64; 2] {
    let (fit, new): (Vec<_>, Vec<_>) = trials.iter().map(|trial| misses(trial).into()).unzip();
    [fit, new].map(|all| root_mean_square(&all.concat()))
}

/// The greatest of these sizes, or NaN if there is one.
pub fn greatest(sizes: impl Iterator<Item = f64>) -> f64 {
    sizes.map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The share of the truths that their 95% intervals hold.
pub fn coverage<'a>(gaps: impl Iterator<Item = &'a Gap>) -> f64 {
    let held: Vec<bool> =
        gaps.map(|gap| gap.miss <= 1.96 * gap.standard_error + ROUNDING).collect();
    held.iter().filter(|&&held| held).count() as f64 / held.len() as f64
}
