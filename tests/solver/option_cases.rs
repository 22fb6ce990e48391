//! Options that must work together, or say that they do not.

use crate::support::gaps::unlike_units;
use crate::support::{Completion, Draw};
use nalgebra::DMatrix;
use rcadmm::{Solution, Solver};

fn tables() -> impl Iterator<Item = Completion<f64>> {
    (0..3).map(|seed| unlike_units(seed, 200, 10))
}

/// In column deviations.
fn fill_error(table: &Completion<f64>, solution: &Solution) -> f64 {
    table.standard_rmse(&solution.dense().unwrap())
}

fn default_error(table: &Completion<f64>) -> f64 {
    let error = fill_error(table, &table.solve(&solver!()));
    assert!(error < 0.3, "with no settings the error is {error:.3}");
    error
}

fn warnings(solution: &Solution) -> &str {
    solution.text("warnings").unwrap()
}

fn set_aside(solution: &Solution) -> Vec<usize> {
    solution.outliers::<f64>().unwrap().into_iter().map(|(k, _)| k).collect()
}

fn assert_fills_unlike_units_as_the_default_does(loss: &str) {
    for table in tables() {
        let solution = table.solve(&solver!(loss = loss));
        let (error, default) = (fill_error(&table, &solution), default_error(&table));
        assert!(error <= 1.15 * default, "{error:.3}, where the default has {default:.3}");
        let covered = table.coverage(&solution);
        assert!((0.8..0.97).contains(&covered), "90% intervals hold {covered:.3}");
    }
}

#[test]
fn huber_fills_unlike_units_as_the_default_does() {
    assert_fills_unlike_units_as_the_default_does("huber");
}

#[test]
fn robust_fills_unlike_units_as_the_default_does() {
    assert_fills_unlike_units_as_the_default_does("robust");
}

#[test]
fn a_ridge_goes_with_standardize() {
    for table in tables() {
        let solution = table.solve(&solver!(ridge = 1.0, standardize = true));
        let (error, default) = (fill_error(&table, &solution), default_error(&table));
        assert!(error <= 1.3 * default, "{error:.3}, where the default has {default:.3}");
        assert_eq!(solution.int("standardize").unwrap(), 1);
        let heavy = fill_error(&table, &table.solve(&solver!(ridge = 1e6, standardize = true)));
        assert!(heavy > 2.0 * error, "a ridge of 1e6 gives {heavy:.3}, and 1 gives {error:.3}");
    }
}

#[test]
fn without_polish_unlike_units_are_filled_well_or_warned_of() {
    for table in tables() {
        let solution = table.solve(&solver!(polish = false));
        let (error, default) = (fill_error(&table, &solution), default_error(&table));
        assert!(
            error <= 1.15 * default || warnings(&solution).contains("`standardize`"),
            "{error:.3}, where the default has {default:.3}; warnings: {:?}",
            warnings(&solution)
        );
    }
}

#[test]
fn a_given_ridge_keeps_its_objective_and_warns_of_unlike_units() {
    // With one small column among large ones, the residual looks even.
    let one_small_column = (0..12).map(|seed| {
        let mut draw = Draw::new(seed);
        let truth = draw.related(100, 6, 3, 0.15).add_scalar(3.0) * 1e3;
        Completion::new(truth, &draw.cells(100, 6, 480)).with_column(0, |x| x / 1e3)
    });
    for table in tables().chain(one_small_column) {
        for ridge in [1e-9, 0.0] {
            let solution = table.solve(&solver!(ridge = ridge));
            let kept = solution.real("ridge").unwrap();
            assert!((kept - ridge).abs() <= 1e-9 * ridge, "a ridge of {ridge} became {kept}");
            assert_eq!(solution.int("standardize").unwrap(), 0);
            let said = warnings(&solution);
            assert!(said.contains("`standardize`"), "ridge {ridge}: {said:?}");
        }
    }
}

#[test]
fn a_code_is_set_aside_under_a_given_rank_with_standardize() {
    let solver = solver!(rank = 4, standardize = true);
    for mut table in tables() {
        let clean = fill_error(&table, &table.solve(&solver));
        let spoilt = table.col.iter().position(|&j| j == 0).unwrap();
        table.b[spoilt] = -999.0;
        let solution = table.solve(&solver);
        let error = fill_error(&table, &solution);
        assert!(error <= 1.05 * clean, "{error:.3} with the code, and {clean:.3} without");
        assert_eq!(set_aside(&solution), [spoilt]);
    }
}

#[test]
fn a_saved_model_sets_aside_a_code_in_a_new_row() {
    for seed in 0..5 {
        let mut draw = Draw::new(seed);
        let sizes: Vec<f64> = (0..30).map(|_| 20.0 + 70.0 * draw.uniform()).collect();
        let truth = DMatrix::from_fn(30, 3, |i, j| sizes[i] * (j + 1) as f64);
        let table = Completion::hiding(truth + draw.matrix::<f64>(30, 3) * 0.7, |_, _| false);
        let model = Solution::from_bytes(&table.solve(&solver!()).to_bytes().unwrap()).unwrap();
        let new = model.fold_in_rows(1, &[0, 0], &[0, 2], &[-999.0, 150.0]).unwrap();
        let fill = new.predict::<f64>(&[0], &[1]).unwrap()[0];
        assert!((fill - 100.0).abs() < 3.0, "seed {seed}: {fill:.1} for 100");
        assert_eq!(set_aside(&new), [0], "seed {seed}");
    }
}

#[test]
fn rows_of_unrelated_columns_fold_in_to_the_fits_own_fills() {
    for rows in 16..=26 {
        let mut draw = Draw::new(rows as u64);
        let in_units = |_, j: usize, x: f64| (x + 5.0) * [1.0, 30.0, 0.01, 1000.0][j];
        let truth = draw.matrix::<f64>(rows, 4).map_with_location(in_units);
        let table = Completion::new(truth, &draw.cells(rows, 4, rows * 4 * 9 / 10));
        let (fit, (row, col), units) =
            (table.solve(&solver!()), table.hidden(), table.deviations());
        let [own, folded] =
            [&fit, &table.fold_into(&fit)].map(|x| x.predict::<f64>(&row, &col).unwrap());
        for (k, &j) in col.iter().enumerate() {
            let distance = (folded[k] - own[k]).abs() / units[j];
            assert!(distance < 0.1, "{rows} rows: a fill moves by {distance:.3} deviations");
        }
    }
}

#[test]
fn a_table_that_was_stopped_goes_on_from_its_solution() {
    let iterations = |solution: &Solution| solution.int("iterations").unwrap();
    for table in tables() {
        let whole = table.solve(&solver!());
        let stopped = table.solve(&solver!(max_iter = (iterations(&whole) / 2).min(15)));
        assert_eq!(stopped.text("stop_reason").unwrap(), "max_iter");
        let resumed = table.solve(solver!().set_start(Some(&stopped)));
        let (again, afresh) = (iterations(&resumed), iterations(&whole));
        assert!(again < afresh, "{again} iterations from the start, and {afresh} without it");
        let (error, default) = (fill_error(&table, &resumed), fill_error(&table, &whole));
        assert!(error <= 1.15 * default, "{error:.3}, where one solve has {default:.3}");
        assert_eq!(resumed.int("converged").unwrap(), 1);
    }
}

#[test]
fn robust_judges_each_residual_by_its_weight() {
    for seed in 0..3 {
        let mut problem = Completion::<f64>::random(seed, [60, 50, 2], 2000);
        let (mut draw, noise) = (Draw::new(!seed), |k: usize| [0.02, 1.0][usize::from(k % 5 < 2)]);
        for (k, b) in problem.b.iter_mut().enumerate() {
            // Clipped, so that no sound cell is an outlier by chance.
            *b += noise(k) * draw.normal::<f64>().clamp(-3.0, 3.0);
        }
        let weights: Vec<f64> = (0..2000).map(|k| f64::powi(noise(k), -2)).collect();
        let mut solver = solver!(rank = 2, loss = "robust");
        solver.set_weights(Some(&weights)).unwrap();
        let called = set_aside(&problem.solve(&solver)).len();
        assert!(called == 0, "seed {seed}: {called} sound cells are called outliers");
        // Gross for a precise cell, though ordinary for the others.
        problem.b[2] += 1.0;
        assert_eq!(set_aside(&problem.solve(&solver)), [2], "seed {seed}");
    }
}

#[test]
fn poisson_from_a_least_squares_start_gives_the_usual_fit() {
    for (seed, level) in (0..).zip([3.0, 30.0, 2000.0]) {
        let mut draw = Draw::new(seed);
        let means = draw.low_rank::<f64>(50, 40, 2).map(|x| level * (0.3 * x).exp());
        let mut counts = Completion::new(means, &draw.cells(50, 40, 1400));
        counts.b.iter_mut().for_each(|b| *b = draw.count(*b));
        let mut solver = solver!(rank = 3, loss = "poisson");
        let usual = counts.error(&counts.solve(&solver));
        solver.set_start(Some(&counts.solve(&solver!(rank = 3))));
        let started = counts.solve(&solver);
        let error = counts.error(&started);
        assert!(error <= 1.05 * usual, "counts near {level}: {error:.4}, and usually {usual:.4}");
        assert_eq!(started.int("converged").unwrap(), 1);
    }
}

#[test]
fn an_exact_table_of_rank_one_is_filled_in_its_own_units_without_offsets() {
    for rows in [4, 8, 40] {
        let truth = DMatrix::from_fn(rows, 3, |i, j| (i + 1) as f64 * [1.0, 100.0, 1e4][j]);
        let table = Completion::hiding(truth, |i, j| (i, j) == (3, 2));
        let solution = table.solve(&solver!(rank = 1, standardize = true, offsets = false));
        let fill = solution.predict::<f64>(&[3], &[2]).unwrap()[0];
        assert!((fill / 4e4 - 1.0).abs() < 1e-4, "{rows} rows: {fill} for 40,000");
        assert_eq!(warnings(&solution), "", "{rows} rows");
    }
}

#[test]
fn a_search_that_is_cut_short_blames_the_limit_and_not_the_data() {
    for table in tables().chain([unlike_units(3, 500, 14)]) {
        let solution = table.solve(&solver!(max_iter = 3));
        let said = warnings(&solution);
        assert!(said.contains("max_iter") && !said.contains("do not predict"), "{said:?}");
    }
}

#[test]
fn the_papers_admm_keeps_its_iterates_and_warns_of_a_scale_that_does_not_suit_it() {
    let solve = |size: f64, solver: &Solver| {
        let mut draw = Draw::new(0);
        Completion::new(draw.low_rank::<f64>(30, 30, 1) * size, &draw.cells(30, 30, 450))
            .solve(solver)
    };
    // The paper's first Y is the truncated start, whatever the data.
    let one_step = solver!(method = "admm", rank = 1, max_iter = 1);
    let [first, small_first] =
        [1.0, 1e-3].map(|size| solve(size, &one_step).dense::<f64>().unwrap());
    assert!((&small_first - &first).norm() < 1e-9 * first.norm(), "the start follows the data");

    let [suited, small] = [1.0, 1e-3].map(|size| solve(size, &solver!(method = "admm", rank = 1)));
    assert_eq!((small.real("mu").unwrap(), warnings(&suited)), (1.0, ""));
    let said = warnings(&small);
    assert!(said.contains("`mu`") && said.contains("start"), "{said:?}");
}
