//! One series or a few, with no settings: their lags fill the gaps.

use crate::support::{Completion, Draw, Number};
use nalgebra::DMatrix;
use rcadmm::{Complex64, Solution, Solver};
use std::f64::consts::TAU;

fn hiding<T: Number>(
    truth: DMatrix<T>,
    mut hide: impl FnMut(usize, usize) -> bool,
) -> Completion<T> {
    let rows = truth.nrows();
    let seen: Vec<usize> =
        (0..truth.len()).filter(|cell| !hide(cell % rows, cell / rows)).collect();
    Completion::new(truth, &seen)
}

/// A fifth is hidden at random.
fn gapped<T: Number>(seed: u64, truth: DMatrix<T>) -> Completion<T> {
    let mut draw = Draw::new(!seed);
    hiding(truth, |_, _| draw.uniform() < 0.2)
}

fn column(seed: u64, rows: usize, signal: impl Fn(f64, f64) -> f64) -> DMatrix<f64> {
    let mut draw = Draw::new(seed);
    DMatrix::from_fn(rows, 1, |t, _| signal(t as f64, draw.normal()))
}

fn walks(seed: u64, rows: usize, cols: usize) -> DMatrix<f64> {
    let mut x = Draw::new(seed).matrix::<f64>(rows, cols);
    (0..cols).for_each(|j| (1..rows).for_each(|t| x[(t, j)] += x[(t - 1, j)]));
    x
}

fn season(t: f64) -> f64 {
    (TAU * t / 12.0).sin() + 0.5 * (TAU * t / 4.0).cos()
}

/// A trend and a season, under noise of 0.2.
fn monthly(seed: u64, rows: usize) -> DMatrix<f64> {
    column(seed, rows, |t, noise| 100.0 + 0.05 * t + 3.0 * season(t) + 0.2 * noise)
}

fn rmse<T: Number>(problem: &Completion<T>, solution: &Solution) -> f64 {
    problem.hidden_rmse(&solution.dense().unwrap(), |_| 1.0)
}

fn error<T: Number>(problem: &Completion<T>, solver: &Solver) -> f64 {
    rmse(problem, &problem.solve(solver))
}

#[test]
fn a_season_is_carried_across_runs_with_honest_errors() {
    let mut covered = 0.0;
    for seed in 0..8 {
        let problem = hiding(monthly(seed, 300), |t, _| (t + 9 * seed as usize) % 100 < 15);
        let solution = problem.solve(&solver!());
        assert!(rmse(&problem, &solution) < 0.28, "{seed}");
        assert_eq!(solution.text("smooth").unwrap(), "rows");
        assert_eq!([1, 0], ["converged", "certified"].map(|key| solution.int(key).unwrap()));
        assert_eq!(solution.text("warnings").unwrap(), "");
        covered += problem.coverage(&solution) / 8.0;
    }
    assert!((0.85..0.97).contains(&covered), "{covered}");
}

#[test]
fn a_season_may_grow_with_the_level() {
    for seed in 0..4 {
        let truth = column(seed, 120, |t, noise| (0.03 * t + 0.3 * season(t) + 0.02 * noise).exp());
        let problem = gapped(seed, truth);
        let ratios =
            problem.solve(&solver!()).dense::<f64>().unwrap().component_div(&problem.truth);
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.09), "{seed}");
    }
}

#[test]
fn three_years_of_months_show_their_season() {
    for seed in 0..8 {
        let pattern = Draw::new(seed).vector::<f64>(12);
        let truth =
            column(!seed, 36, |t, noise| 3.0 * pattern[t as usize % 12] + 0.1 * t + 0.3 * noise);
        assert!(error(&hiding(truth, |t, _| t % 7 == 3), &solver!()) < 0.9, "{seed}");
    }
}

#[test]
fn a_random_walk_is_bridged_with_the_variance_of_a_bridge() {
    let problem = hiding(walks(1, 2000, 1), |t, _| (1000..1099).contains(&t));
    let solution = problem.solve(&solver!());
    let errors = solution.standard_errors(&[1000, 1049], &[0, 0]).unwrap();
    assert!((0.8..1.3).contains(&errors[0]) && (4.0..6.0).contains(&errors[1]), "{errors:?}");
    let halfway = (problem.truth[999] + problem.truth[1099]) / 2.0;
    assert!((solution.dense::<f64>().unwrap()[1049] - halfway).abs() < 2.0);
}

#[test]
fn noise_is_filled_with_its_mean_and_its_spread() {
    for seed in 0..4 {
        let problem = gapped(seed, column(seed, 200, |_, noise| 50.0 + noise));
        let (solution, (row, col)) = (problem.solve(&solver!()), problem.hidden());
        let means = problem.hidden_rmse(&DMatrix::repeat(200, 1, 50.0), |_| 1.0);
        assert!(rmse(&problem, &solution) < 1.1 * means);
        let errors = solution.standard_errors(&row, &col).unwrap();
        assert!(errors.iter().all(|error| (0.6..1.5).contains(error)), "{errors:?}");
    }
}

#[test]
fn a_few_values_are_interpolated_and_never_surely() {
    let nan = f64::NAN;
    for (values, at, wanted) in [
        (vec![700.0, 704.0, 707.0, nan, 716.0, 719.0, 724.0, 728.0], 3, 711.5),
        (vec![31.0, 32.0, nan, 34.0], 2, 33.0),
        (vec![90.0, nan, 92.0], 1, 91.0),
    ] {
        let mut x = DMatrix::from_vec(values.len(), 1, values);
        let error = solver!().complete(&mut x).unwrap().standard_errors(&[at], &[0]).unwrap()[0];
        assert!((x[at] - wanted).abs() < 1.0 && error > 0.3, "{x} ± {error}");
    }
    for values in [vec![7.0, nan], vec![7.0, 7.0, nan, 7.0]] {
        let mut x = DMatrix::from_vec(values.len(), 1, values);
        solver!().complete(&mut x).unwrap();
        assert!(x.iter().all(|x| (x - 7.0).abs() < 1e-9), "{x}");
    }
}

#[test]
fn an_output_follows_from_the_lags_of_a_white_input() {
    let mut truth = Draw::new(3).matrix::<f64>(400, 2);
    (3..400).for_each(|t| truth[(t, 1)] = 0.6 * truth[(t - 1, 1)] + truth[(t - 3, 0)]);
    let problem = hiding(truth.rows(3, 397).into_owned(), |t, j| j == 1 && t % 40 > 29);
    assert!(error(&problem, &solver!()) < 1e-3);
    assert!(error(&problem, &solver!(window = 4)) < 1e-3);
    assert!(error(&problem, &solver!(window = 3)) > 0.5);
    assert!(error(&problem, &solver!(structure = "none")) > 0.5);
}

#[test]
fn a_window_that_cannot_be_used_is_named_or_harmless() {
    let problem = gapped(2, monthly(2, 120));
    let refusal = solver!(window = 120).solve(&problem.operator(), &problem.b).unwrap_err();
    assert!(refusal.to_string().contains("`window` is 120"));
    assert!(problem.coverage(&problem.solve(&solver!(window = 90))) > 0.7);
    let wide = gapped(2, walks(2, 30, 10)).solve(&solver!(window = 4));
    assert!(wide.text("warnings").unwrap().contains("`window` has no effect"));
}

#[test]
fn a_sensor_that_starts_late_follows_its_twin() {
    let (walk, noise) = (walks(4, 500, 1), Draw::new(5).matrix::<f64>(500, 2));
    let truth = DMatrix::from_fn(500, 2, |t, j| walk[t] + j as f64 * (40.0 + 0.3 * noise[(t, j)]));
    assert!(error(&hiding(truth, |t, j| j == 1 && t < 300), &solver!()) < 0.6);
}

#[test]
fn whole_rows_of_series_of_exact_rank_come_from_their_neighbours() {
    let truth =
        walks(6, 300, 1).add_scalar(500.0) * DMatrix::from_row_slice(1, 3, &[1.0, 2.0, -1.0]);
    assert!(error(&hiding(truth, |t, _| t % 9 == 4), &solver!()) < 1.4);
}

#[test]
fn a_month_that_is_never_seen_comes_from_those_beside_it() {
    let series = column(7, 240, |t, noise| 50.0 + 12.0 * (TAU * t / 12.0).cos() + noise);
    for (years, month) in [(20, 0), (20, 6), (6, 4)] {
        let truth = DMatrix::from_fn(years, 12, |year, month| series[12 * year + month]);
        let problem = hiding(truth, |_, j| j == month);
        let solution = problem.solve(&solver!());
        assert!(rmse(&problem, &solution) < 2.5, "{years} {month}");
        assert!(problem.coverage(&solution) > 0.6);
    }
}

#[test]
fn complex_series_and_rows_are_series_too() {
    let wave = |t: usize, _| Complex64::cis(0.9 * t as f64) + Complex64::cis(-0.23 * t as f64);
    let problem = gapped(8, DMatrix::from_fn(200, 1, wave));
    assert!(error(&problem, &solver!()) < 1e-4);
    assert!(error(&problem.transposed(), &solver!()) < 1e-4);

    let problem = gapped(9, walks(9, 150, 1));
    let ([down, across], (row, col)) =
        ([&problem, &problem.transposed()].map(|own| own.solve(&solver!())), problem.hidden());
    assert!(rmse(&problem, &down) < 1.0 && rmse(&problem.transposed(), &across) < 1.0);
    let pairs = [down.standard_errors(&row, &col), across.standard_errors(&col, &row)];
    let [down, across] = pairs.map(Result::unwrap);
    assert!(down.iter().zip(across).all(|(a, b)| (a / b - 1.0).abs() < 1e-6));
}

#[test]
fn a_steep_end_is_no_outlier() {
    for seed in 0..4 {
        let growth = walks(seed, 60, 1);
        let level = |t: usize, _| (0.002 * (t * t) as f64 + 0.1 * growth[t]).exp();
        let solution = gapped(seed, DMatrix::from_fn(60, 1, level)).solve(&solver!());
        assert_eq!(solution.int("outliers").unwrap(), 0, "{seed}");
    }
}

#[test]
fn units_offsets_and_threads_change_nothing() {
    let problem = gapped(10, monthly(10, 150));
    let usual = problem.solve(&solver!()).dense::<f64>().unwrap();
    assert_eq!(problem.solve(&solver!(threads = 3)).dense::<f64>().unwrap(), usual);
    for offsets in [0, 1] {
        let solution = problem.solve(&solver!(offsets = offsets));
        assert_eq!(solution.int("offsets").unwrap(), i64::from(offsets));
        assert!((solution.dense::<f64>().unwrap() - &usual).amax() < 1e-6);
    }
    for unit in [1e-150, 1e150] {
        let scaled = gapped(10, &problem.truth * unit).solve(&solver!());
        assert!((scaled.dense::<f64>().unwrap() / unit - &usual).amax() < 1e-6);
    }
}

#[test]
fn slight_weights_and_gross_outliers_do_not_spread() {
    let mut problem = gapped(11, monthly(11, 300));
    let spoilt = |k: usize| k % 10 == 3;
    let clean = problem.b.clone();
    (0..clean.len()).filter(|&k| spoilt(k)).for_each(|k| problem.b[k] += 4.0);
    let weights: Vec<f64> = (0..clean.len()).map(|k| if spoilt(k) { 1e-4 } else { 1.0 }).collect();
    let mut weighted = solver!();
    weighted.set_weights(Some(&weights)).unwrap();
    assert!(error(&problem, &weighted) < 0.28);

    problem.b = clean;
    problem.b[77] = -999.0;
    let solution = problem.solve(&solver!());
    assert!(rmse(&problem, &solution) < 0.28 && solution.int("outliers").unwrap() == 1);
}

#[test]
fn a_long_series_is_learnt_from_a_part_and_filled_throughout() {
    let problem = hiding(monthly(12, 25_000), |t, _| t % 97 < 10);
    assert!(error(&problem, &solver!()) < 0.22);
}

#[test]
fn standard_errors_survive_saving() {
    let problem = gapped(13, walks(13, 120, 2));
    let (solution, (row, col)) = (problem.solve(&solver!()), problem.hidden());
    let errors = solution.standard_errors(&row, &col).unwrap();
    assert!(errors.iter().any(|error| *error > 1.2 * errors[1] || *error < errors[1] / 1.2));
    let twin = Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
    assert_eq!(twin.standard_errors(&row, &col).unwrap(), errors);
}

#[test]
fn a_table_in_no_order_is_as_without_lags() {
    for seed in 0..4 {
        let problem = gapped(seed, Draw::new(seed).low_rank::<f64>(80, 5, 2)).noisy(seed, 10.0);
        let [with, without] =
            [solver!(), solver!(structure = "none")].map(|own| problem.solve(&own));
        assert_eq!(with.to_bytes().unwrap(), without.to_bytes().unwrap());
    }
}
