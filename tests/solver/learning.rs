//! The model that is learnt when no rank is given, on generated data of each kind.

use crate::support::generated::{image, ratings, series, table};
use crate::support::{Completion, Draw, Number, error};
use nalgebra::{DMatrix, DVector};
use rcadmm::{Complex64, Error, Solution};
use std::ops::ControlFlow;

fn chosen(solution: &Solution) -> (i64, &str, &str) {
    let [smooth, noise] = ["smooth", "noise"].map(|key| solution.text(key).unwrap());
    (solution.int("standardize").unwrap(), smooth, noise)
}

fn dense<T: Number>(solution: &Solution) -> DMatrix<T> {
    solution.dense().unwrap()
}

/// Each gap's mean given the rest of its row, under the mean and covariance of the whole truth.
fn oracle<T: Number>(problem: &Completion<T>) -> DMatrix<T> {
    let (truth, mean) =
        (&problem.truth, problem.truth.row_sum().unscale(problem.truth.nrows() as f64));
    let centred = DMatrix::from_fn(truth.nrows(), truth.ncols(), |i, j| truth[(i, j)] - mean[j]);
    let (scatter, mut fill) = (centred.adjoint() * &centred, truth.clone());
    for i in 0..truth.nrows() {
        let seen: Vec<usize> =
            (0..problem.b.len()).filter(|&k| problem.row[k] == i).map(|k| problem.col[k]).collect();
        let across = scatter.select_rows(&seen);
        let regression = across.select_columns(&seen).lu().solve(&across).unwrap();
        fill.set_row(i, &(centred.row(i).select_columns(&seen) * regression + &mean));
    }
    fill
}

fn a_table_is_filled_as_by_an_oracle<T: Number>(seed: u64) {
    let problem = table::<T>(seed, 300, 12);
    let solution = problem.solve(&solver!());
    assert_eq!((chosen(&solution), solution.text("warnings").unwrap()), ((1, "none", "cols"), ""));
    let [ours, best] = [dense(&solution), oracle(&problem)].map(|x| problem.standard_rmse(&x));
    assert!(ours < 1.08 * best, "seed {seed}: {ours} {best}");
    let [own, baseline] = ["holdout_rmse", "baseline_rmse"].map(|key| solution.real(key).unwrap());
    assert!(0.0 < own && own < baseline && solution.int("converged").unwrap() == 1);
}

#[test]
fn tables_are_filled_as_if_their_covariance_were_known() {
    (0..4).for_each(a_table_is_filled_as_by_an_oracle::<f64>);
    a_table_is_filled_as_by_an_oracle::<Complex64>(0);
}

#[test]
fn the_units_of_the_columns_do_not_matter() {
    for (rows, cols) in [(200, 10), (40, 60)] {
        let problem = table::<f64>(0, rows, cols);
        let change = |j: usize, value: f64| (value + 1e3 * j as f64) * (-40f64).powi(j as i32 % 5);
        let other = Completion {
            truth: problem.truth.map_with_location(|_, j, value| change(j, value)),
            b: problem.col.iter().zip(&problem.b).map(|(&j, &b)| change(j, b)).collect(),
            row: problem.row.clone(),
            col: problem.col.clone(),
        };
        let [first, second] =
            [problem, other].map(|own| own.standard_rmse(&dense(&own.solve(&solver!()))));
        assert!((first / second - 1.0).abs() < 0.02 && first < 0.7, "{first} {second}");
    }
}

#[test]
fn times_with_no_entries_are_filled_from_their_neighbours_and_their_season() {
    for seed in 0..3 {
        for (problem, axis) in
            [(series(seed, 600), "rows"), (series(seed, 600).transposed(), "cols")]
        {
            let solution = problem.solve(&solver!());
            assert_eq!(chosen(&solution).1, axis);
            assert!(solution.text("warnings").unwrap().contains("from the neighbours"));
            // Interpolation would leave the cycle, of size √3 in each series.
            let found = problem.hidden_rmse(&dense(&solution), |_| 1.0);
            assert!(found < 3f64.sqrt() / 3.0, "seed {seed}, {axis}: {found}");
        }
    }
}

#[test]
fn the_held_out_error_is_that_of_gaps_as_long_as_the_real_ones() {
    let mut ratios = 0.0;
    for seed in 0..4 {
        let mut draw = Draw::new(seed);
        let mut walks = draw.matrix::<f64>(1500, 6);
        for (t, j) in (6..6 * 1500).map(|at| (at / 6, at % 6)) {
            walks[(t, j)] += walks[(t - 1, j)];
        }
        let outages: Vec<bool> = (0..300).map(|_| draw.below(4) == 0).collect();
        let cells: Vec<usize> = (0..6 * 1500).filter(|cell| !outages[cell / 30]).collect();
        let problem = Completion::new(walks, &cells);
        let solution = problem.solve(&solver!());
        ratios += solution.real("holdout_rmse").unwrap()
            / problem.hidden_rmse(&dense(&solution), |_| 1.0);
    }
    // Lone entries would give a quarter.
    assert!((0.6..1.4).contains(&(ratios / 4.0)), "{ratios}");
}

#[test]
fn an_image_is_filled_better_than_by_the_mean_of_its_neighbours() {
    for (rows, cols) in [(64, 80), (90, 60)] {
        let problem = image(0, rows, cols);
        let solution = problem.solve(&solver!());
        let (mut sums, mut weights) =
            (DMatrix::<f64>::zeros(rows, cols), DMatrix::zeros(rows, cols));
        for ((&i, &j), b) in problem.row.iter().zip(&problem.col).zip(&problem.b) {
            for (y, x) in
                (0..25).map(|at| ((i + at / 5).wrapping_sub(2), (j + at % 5).wrapping_sub(2)))
            {
                if y < rows && x < cols {
                    let weight = 0.1f64.powi((y.abs_diff(i) + x.abs_diff(j)) as i32);
                    sums[(y, x)] += weight * b;
                    weights[(y, x)] += weight;
                }
            }
        }
        let [ours, local] = [dense(&solution), sums.component_div(&weights)]
            .map(|x| problem.hidden_rmse(&x, |_| 1.0));
        assert!(chosen(&solution).1 == "both" && ours < 0.9 * local, "{ours} {local}");
    }
}

#[test]
fn ratings_are_predicted_better_than_by_the_best_ridge() {
    let problem = ratings(0, 300, 600);
    let solution = problem.solve(&solver!(smooth = "none"));
    assert_eq!(chosen(&solution), (0, "none", "rows"));
    let rmse = |solution: &Solution| problem.hidden_rmse(&dense(solution), |_| 1.0);
    for ridge in [1.0, 2.0, 4.0] {
        let theirs = rmse(&problem.solve(&solver!(rank = 2, offsets = true, ridge = ridge)));
        assert!(rmse(&solution) < 0.95 * theirs, "{ridge}: {} {theirs}", rmse(&solution));
    }
}

#[test]
fn what_the_caller_sets_is_obeyed() {
    let problem = series(0, 300);
    for (standardize, smooth) in [(0, "none"), (1, "none"), (0, "rows"), (1, "cols"), (0, "both")] {
        for (rank, offsets) in [(0, 0), (0, 1), (4, 0), (5, 1)] {
            let solution = problem.solve(&solver!(
                rank = rank,
                offsets = offsets,
                standardize = standardize,
                smooth = smooth
            ));
            assert_eq!((chosen(&solution).0, chosen(&solution).1), (standardize, smooth));
            assert!(
                (rank == 0 || solution.rank() == rank)
                    && solution.int("offsets").unwrap() == offsets
            );
            let fitted = solution.predict::<f64>(&problem.row, &problem.col).unwrap();
            let squares: f64 = fitted.iter().zip(&problem.b).map(|(x, b)| (x - b).powi(2)).sum();
            assert!(
                squares < 0.015 * fitted.len() as f64,
                "{standardize} {smooth} {rank} {offsets}"
            );
            assert!((squares / solution.real("objective").unwrap() - 1.0).abs() < 1e-6);
        }
    }
    let refusal =
        solver!(standardize = true, method = "admm").solve(&problem.operator(), &problem.b);
    assert!(matches!(refusal, Err(Error::Unsupported(why)) if why.contains("learnt model")));
}

#[test]
fn an_entry_of_no_weight_is_left_out_and_a_light_one_counts_for_little() {
    let mut problem = table::<f64>(0, 200, 10);
    let clean = problem.standard_rmse(&dense(&problem.solve(&solver!())));
    let mut weights = vec![1e6; problem.b.len()];
    (problem.b[0], weights[0]) = (1e300, 0.0);
    for k in (5..problem.b.len()).step_by(50) {
        (problem.b[k], weights[k]) = (2.0 * problem.b[k], 1e2);
    }
    let solution = problem.solve(solver!().set_weights(Some(&weights)).unwrap());
    assert!(problem.standard_rmse(&dense(&solution)) < 1.05 * clean);
}

fn fitted_lines_come_back<T: Number>(problem: &Completion<T>, rank: usize, tolerances: [f64; 2]) {
    let mut solver = solver!(tol = 1e-7, smooth = "none", rank = rank);
    let solution =
        problem.solve(if rank > 0 { solver.set("standardize", 1).unwrap() } else { &solver });
    let (x, (rows, cols)) = (dense::<T>(&solution), problem.truth.shape());
    let folded = [
        solution.fold_in_rows(rows, &problem.row, &problem.col, &problem.b).unwrap(),
        solution.fold_in_cols(cols, &problem.row, &problem.col, &problem.b).unwrap(),
    ];
    let (row, col) = problem.hidden();
    let errors = solution.standard_errors(&row, &col).unwrap();
    for (folded, tolerance) in folded.iter().zip(tolerances) {
        let (fill, own) = (dense::<T>(folded), folded.standard_errors(&row, &col).unwrap());
        for (k, at) in row.iter().copied().zip(col.iter().copied()).enumerate() {
            assert!((fill[at] - x[at]).modulus() < tolerance * errors[k], "{at:?}");
            assert!((own[k] / errors[k] - 1.0).abs() < tolerance, "{at:?}");
        }
    }
}

#[test]
fn folding_in_the_fitted_lines_gives_the_fit_and_its_standard_errors() {
    // A new column's scale is from all of its entries, and a fitted one's from those not held out.
    fitted_lines_come_back(&table::<f64>(0, 200, 10), 4, [1e-3, 0.05]);
    fitted_lines_come_back(&table::<Complex64>(0, 40, 50), 4, [1e-3, 0.2]);
    fitted_lines_come_back(&ratings(0, 100, 250), 0, [0.01, 0.01]);
}

#[test]
fn a_table_gives_its_own_rows_back_and_predicts_a_new_column() {
    for (rows, cols) in [(200, 10), (40, 30)] {
        let problem = table::<f64>(0, rows, cols);
        let (solution, (row, col)) = (problem.solve(&solver!(smooth = "none")), problem.hidden());
        let [own, again] = [&solution, &problem.fold_into(&solution)].map(|own| {
            (own.predict::<f64>(&row, &col).unwrap(), own.standard_errors(&row, &col).unwrap())
        });
        for (k, error) in own.1.iter().enumerate() {
            assert!((own.0[k] - again.0[k]).abs().max((again.1[k] - error).abs()) < 1e-6 * error);
        }
        let sum = problem.truth.column(0) / problem.deviations()[0]
            + problem.truth.column(1) / problem.deviations()[1];
        let seen: Vec<usize> = (0..rows).filter(|i| i % 4 > 0).collect();
        let values: Vec<f64> = seen.iter().map(|&i| sum[i]).collect();
        let new = solution.fold_in_cols(1, &seen, &vec![0; seen.len()], &values).unwrap();
        let misses = (0..rows).step_by(4).map(|i| (dense::<f64>(&new)[i] - sum[i]).powi(2));
        assert!(misses.sum::<f64>() < 0.5 * sum.variance() * (rows / 4) as f64, "{rows}");
    }
}

#[test]
fn the_exported_parts_restore_the_fill_and_a_usable_fold_in() {
    let problem = ratings(0, 150, 300);
    let solution = problem.solve(&solver!(smooth = "none"));
    let svd = solution.svd::<f64>().unwrap();
    let [ridge, offset_ridge] = ["ridge", "offset_ridge"].map(|key| solution.real(key).unwrap());
    let factors =
        Solution::from_factors(&(svd.u * DMatrix::from_diagonal(&svd.s)), &svd.v).unwrap();
    let restored =
        factors.restore(solution.offsets::<f64>().unwrap().as_ref(), ridge, offset_ridge).unwrap();
    assert!(error(&restored, &dense::<f64>(&solution)) < 1e-13);
    let folded = restored.fold_in_rows(150, &problem.row, &problem.col, &problem.b).unwrap();
    let [own, again] = [solution, folded].map(|own| problem.hidden_rmse(&dense(&own), |_| 1.0));
    assert!(again < 1.2 * own, "{own} {again}");
}

#[test]
fn a_stop_at_any_iteration_leaves_a_whole_solution() {
    for problem in [table::<f64>(0, 40, 6), table(0, 5, 3), image(0, 30, 40)] {
        let total = problem.solve(&solver!()).int("iterations").unwrap();
        for last in (1..total).step_by(1 + total as usize / 60) {
            let stop = |current: &Solution| match current.int("iterations").unwrap() < last {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            };
            let stopped = solver!().solve_with(&problem.operator(), &problem.b, stop).unwrap();
            for solution in [stopped, problem.solve(&solver!(max_iter = last))] {
                assert_eq!(solution.int("iterations").unwrap(), last);
                let folded = solution.fold_in_rows(1, &[0], &[0], &problem.b[..1]).unwrap();
                let errors = solution.standard_errors(&problem.row, &problem.col).unwrap();
                let values = [dense::<f64>(&solution), dense(&folded)];
                assert!(values.iter().flatten().chain(&errors).all(|x| x.is_finite()), "{last}");
            }
        }
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    for problem in [table::<f64>(0, 3000, 30), series(0, 3000)] {
        let [one, three] = [1, 3].map(|threads| problem.solve(&solver!(threads = threads)));
        assert_eq!(dense::<f64>(&one), dense::<f64>(&three));
    }
}

#[test]
fn a_fill_that_scores_below_the_column_means_never_goes_unmentioned() {
    for seed in 0..40 {
        let mut draw = Draw::new(seed);
        let (rows, cols) = (20 + draw.below(40), 4 + draw.below(20));
        let truth = draw.matrix::<f64>(rows, cols).map(|x| x.powi(3));
        let mut problem = Completion::new(truth, &draw.cells(rows, cols, rows * cols * 4 / 5));
        // The warning compares in each column's deviations, so these are made the data's units.
        for j in 0..cols {
            let seen = (0..problem.b.len()).filter(|&k| problem.col[k] == j).map(|k| problem.b[k]);
            let deviation = DVector::from_vec(seen.collect()).variance().sqrt();
            problem = problem.with_column(j, |x| x / deviation + j as f64);
        }
        let solution = problem.solve(&solver!(loss = "squares"));
        let [own, baseline] =
            ["holdout_rmse", "baseline_rmse"].map(|key| solution.real(key).unwrap());
        assert!(own <= baseline || solution.text("warnings").unwrap().contains("mean"), "{seed}");
    }
}

/// A pilot explains little of so thin a problem, and standardises its columns by chance.
#[test]
fn a_thin_planted_problem_loses_nothing_by_not_knowing_its_rank() {
    let square = |seed| (seed, 10, Completion::<f64>::paper(seed, 500, 10, 15_000));
    let tall = |seed| (seed, 8, Completion::random(seed, [800, 250, 8], 15_000).noisy(seed, 20.0));
    for (seed, rank, problem) in (0..8).map(square).chain((0..4).map(tall)) {
        let [chosen, given] =
            [solver!(), solver!(rank = rank)].map(|solver| problem.solve(&solver));
        assert!(problem.snr(&chosen) > problem.snr(&given) - 0.1, "rank {rank}, seed {seed}");
    }
}
