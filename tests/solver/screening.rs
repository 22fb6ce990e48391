//! Gross outliers, with no settings.

use crate::cases::complete;
use crate::support::generated::{ratings, series, table};
use crate::support::{Completion, Draw, Number};
use rcadmm::{Complex64, Solution};
use std::ops::ControlFlow;

fn warnings(solution: &Solution) -> &str {
    solution.text("warnings").unwrap()
}

/// Spoils three entries, which must then be named and cost next to nothing.
fn assert_set_aside<T: Number>(mut problem: Completion<T>, spoil: impl Fn(T) -> T) {
    let error =
        |own: &Completion<T>, solution: &Solution| own.standard_rmse(&solution.dense().unwrap());
    let clean = problem.solve(&solver!());
    assert!(!warnings(&clean).contains("outlier"), "{}", warnings(&clean));
    let spoilt = [1, 4, 6].map(|sevenths| problem.b.len() * sevenths / 7);
    spoilt.iter().for_each(|&k| problem.b[k] = spoil(problem.b[k]));
    let solution = problem.solve(&solver!());
    let names = |&k: &usize| {
        let place = format!("row {}, column {}", problem.row[k] + 1, problem.col[k] + 1);
        warnings(&solution).contains(&place)
    };
    assert!(warnings(&solution).contains("set aside 3 "), "{}", warnings(&solution));
    assert_eq!(solution.int("certified"), Ok(0));
    let outliers = solution.outliers::<T>().unwrap();
    assert!(outliers.iter().map(|&(k, _)| k).eq(spoilt));
    for (k, excess) in outliers {
        let fitted = solution.predict::<T>(&problem.row[k..=k], &problem.col[k..=k]).unwrap()[0];
        assert!((problem.b[k] - fitted - excess).modulus() < 1e-9 * excess.modulus());
    }
    assert!(spoilt.iter().any(names), "{}", warnings(&solution));
    let (ours, best) = (error(&problem, &solution), error(&problem, &clean));
    assert!(ours < 1.2 * best + 1e-6, "{ours} {best}");
}

#[test]
fn sentinels_and_slips_are_named_and_cost_nothing() {
    for seed in 0..3 {
        assert_set_aside(table::<f64>(seed, 200, 10), |value| 10.0 * value);
        assert_set_aside(table::<f64>(seed, 40, 60), |_| 9.97e36);
        assert_set_aside(series(seed, 300).transposed(), |_| -999.0);
        assert_set_aside(Completion::<f64>::random(seed, [80, 90, 3], 3000), |_| -999.0);
    }
    assert_set_aside(ratings(0, 100, 250), |_| 99.0);
    assert_set_aside(table::<Complex64>(0, 200, 10), |value| -value);
}

#[test]
fn so_are_values_that_are_wrong_only_for_their_place() {
    for seed in 0..5 {
        let exact = Completion::<f64>::random(seed, [150, 40, 2], 4500);
        assert_set_aside(exact.noisy(seed, 40.0), |value| value - 5.0 * value.signum());
    }
}

#[test]
fn a_slip_in_a_small_table_is_found() {
    let mut cells: Vec<f64> = (0..36).map(|at| ((at / 6 + 1) * (at % 6 + 1)) as f64).collect();
    (cells[8], cells[35]) = (999.0, f64::NAN);
    let (x, solution) = complete(&solver!(), 6, &cells);
    assert!((x[(5, 5)] - 36.0).abs() < 1e-6 && x[(1, 2)] == 999.0);
    assert!(warnings(&solution).contains("namely row 2, column 3"));
    assert_eq!(solution.outliers::<f64>().unwrap()[0].0, 1 + 2 * 6);
    assert_eq!(complete(&solver!(loss = "squares"), 6, &cells).1.int("outliers").unwrap(), 0);
}

#[test]
fn a_row_of_sentinels_is_set_aside_whole() {
    let mut problem = series(0, 300);
    let lost: Vec<usize> = (0..problem.b.len()).filter(|&k| problem.row[k] == 7).collect();
    lost.iter().for_each(|&k| problem.b[k] = -999.0);
    let solution = problem.solve(&solver!());
    assert!(warnings(&solution).contains(&format!("set aside {} ", lost.len())));
    assert!((solution.dense::<f64>().unwrap() - &problem.truth).row(7).amax() < 2.0);
}

#[test]
fn indicators_and_large_rows_are_no_outliers() {
    for seed in 0..10 {
        let mut draw = Draw::new(seed);
        let (signal, noise) = (draw.low_rank::<f64>(200, 10, 2), draw.matrix::<f64>(200, 10));
        let kinds = [
            signal.map_with_location(
                |i, j, x| if j < 3 { f64::from(noise[(i, j)] > 2.0) } else { x },
            ),
            signal.map_with_location(|i, _, x| if i == 3 { 300.0 * x } else { x }),
        ];
        for (kind, truth) in kinds.into_iter().enumerate() {
            let solution = Completion::new(truth, &draw.cells(200, 10, 1600)).solve(&solver!());
            assert!(kind == 0 || solution.rank() == 2, "seed {seed}");
            assert_eq!(solution.int("outliers").unwrap(), 0, "seed {seed}, kind {kind}");
        }
    }
}

/// A tail that falls as a power does have a wide gap now and then.
#[test]
fn heavy_tails_are_seldom_taken_for_outliers_and_lose_nothing() {
    let (mut count, mut ratios) = (0, 0.0);
    for seed in 0..20 {
        let mut draw = Draw::new(seed);
        let logs = draw.low_rank::<f64>(200, 10, 2) * 0.5 + draw.matrix::<f64>(200, 10) * 0.3;
        let problem = Completion::new(logs.map(f64::exp), &draw.cells(200, 10, 1600));
        let solutions = [solver!(), solver!(loss = "squares")].map(|own| problem.solve(&own));
        count += solutions[0].int("outliers").unwrap();
        let [ours, plain] = solutions.map(|own| problem.standard_rmse(&own.dense().unwrap()));
        ratios += ours / plain;
    }
    assert!(count < 20 && ratios < 20.0 * 1.01, "{count} {ratios}");
}

#[test]
fn a_slight_outlier_is_set_aside_at_no_cost_and_may_need_no_second_study() {
    let studies = |seed| {
        let mut problem = table::<f64>(seed, 700, 30);
        let clean = problem.standard_rmse(&problem.solve(&solver!()).dense().unwrap());
        let (k, mut studies, mut was_tuning) = (problem.b.len() / 3, 0, false);
        let column = problem.truth.column(problem.col[k]);
        problem.b[k] = column.mean() + 15.0 * column.variance().sqrt();
        let solution = solver!().solve_with(&problem.operator(), &problem.b, |current| {
            let tuning = current.text("phase") == Ok("tune");
            studies += usize::from(tuning && !was_tuning);
            was_tuning = tuning;
            ControlFlow::Continue(())
        });
        let solution = solution.unwrap();
        assert!(solution.outliers::<f64>().unwrap().iter().map(|&(k, _)| k).eq([k]));
        assert!(problem.standard_rmse(&solution.dense().unwrap()) < 1.02 * clean);
        studies
    };
    assert_eq!((0..4).map(studies).min(), Some(1));
}

/// Regions of unlike sizes, and their total, which has a gap.
#[test]
fn a_row_of_totals_is_filled_from_the_other_rows() {
    let mut covered = 0;
    for seed in 0..10 {
        let mut draw = Draw::new(seed);
        let (sizes, detail) = (draw.vector::<f64>(200), draw.matrix::<f64>(200, 10));
        let mut truth = detail.map_with_location(|i, _, x| (0.7 * sizes[i] + 0.1 * x).exp());
        truth.set_row(3, &truth.row_sum());
        let total = truth[(3, 5)];
        let is_lost =
            |i: usize, j: usize| if i == 3 { j == 5 } else { (i + 3 * j).is_multiple_of(7) };
        let solution = Completion::hiding(truth, is_lost).solve(&solver!());
        let miss = (solution.predict::<f64>(&[3], &[5]).unwrap()[0] - total).abs();
        assert!(miss < 0.1 * total, "seed {seed}: {miss} of {total}");
        covered += usize::from(miss <= 2.0 * solution.standard_errors(&[3], &[5]).unwrap()[0]);
    }
    assert!(covered >= 8, "{covered}");
}
