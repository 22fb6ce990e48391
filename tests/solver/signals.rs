//! `structure`: sums of exponentials, and signals that are not.

use crate::support::{Completion, Draw, Number, error};
use nalgebra::DMatrix;
use rcadmm::{Complex64, Error, Operator, Solution};
use std::f64::consts::TAU;
use std::ops::ControlFlow;

/// Each term is a frequency, a decay and an amplitude. Column j is turned by j radians a term.
fn waves<T: Number>(samples: usize, channels: usize, terms: &[[f64; 3]]) -> DMatrix<T> {
    DMatrix::from_fn(samples, channels, |t, j| {
        let term = |(k, &[frequency, decay, size]): (usize, &[f64; 3])| {
            let phase = TAU * frequency * t as f64 + (j * (k + 1)) as f64;
            Complex64::new(-decay * t as f64, phase).exp() * size
        };
        let sum: Complex64 = terms.iter().enumerate().map(term).sum();
        T::of(sum.re, sum.im)
    })
}

const LINES: [[f64; 3]; 3] = [[0.31, 0.002, 3.0], [0.07, 0.01, 2.0], [0.44, 0.0, 0.5]];

fn sampled<T: Number>(seed: u64, truth: DMatrix<T>, count: usize) -> Completion<T> {
    let cells = Draw::new(seed).cells(truth.nrows(), truth.ncols(), count);
    Completion::new(truth, &cells)
}

fn assert_array(solution: &Solution, key: &str, expected: &[f64]) {
    let found = solution.array(key).unwrap();
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8);
    assert!(is_near && found.len() == expected.len(), "{key}: {found:?}");
}

fn lines_are_found<T: Number>(rank: i64) {
    for seed in 0..5 {
        let problem = sampled(seed, waves::<T>(500, 1, &LINES), 60);
        let solution = problem.solve(&solver!(structure = "hankel"));
        assert!(problem.error(&solution) < 1e-9);
        assert_eq!((solution.int("hankel_rank"), solution.int("converged")), (Ok(rank), Ok(1)));
        for (k, key) in ["frequencies", "decays", "amplitudes"].into_iter().enumerate() {
            assert_array(&solution, key, &LINES.map(|line| line[k]));
        }
    }
}

#[test]
fn the_rank_and_the_poles_are_found() {
    lines_are_found::<f64>(6);
    lines_are_found::<Complex64>(3);
}

#[test]
fn noise_adds_no_pole_and_hides_none() {
    for seed in 0..10 {
        let problem = sampled(seed, waves::<Complex64>(1000, 1, &LINES), 150).noisy(seed, 20.0);
        let solution = problem.solve(&solver!(structure = "hankel"));
        // Six complex unknowns take 0.1·√(6/150) of the signal from the noise.
        assert!(problem.error(&solution) < 0.04, "{seed}: {}", problem.error(&solution));
        assert_eq!(solution.int("hankel_rank"), Ok(3));
    }
}

#[test]
fn a_real_pole_counts_once() {
    let terms = [[0.0, 0.1, 3.0], [0.5, 0.02, 2.0], [0.0, -0.01, 0.2]];
    let solution =
        sampled(0, waves::<f64>(120, 1, &terms), 70).solve(&solver!(structure = "hankel"));
    assert_eq!(solution.int("hankel_rank"), Ok(3));
    assert_array(&solution, "decays", &terms.map(|term| term[1]));
    assert_array(&solution, "amplitudes", &terms.map(|term| term[2]));
}

fn channels_under_any_operator<T: Number>() {
    let (truth, mut draw) = (waves::<T>(40, 3, &LINES[..2]), Draw::new(1));
    let dense = Operator::dense(40, 3, 60, &draw.vector::<T>(120 * 60)).unwrap();
    for op in [dense, sampled(2, truth.clone(), 70).operator()] {
        let b = op.apply(truth.as_slice()).unwrap();
        let poles = solver!(structure = "hankel").solve(&op, &b).unwrap();
        assert_array(&poles, "amplitudes", &[3.0, 3.0, 3.0, 2.0, 2.0, 2.0]);
        assert_array(&poles, "phases", &[0.0, 1.0, 2.0, 0.0, 2.0, 4.0 - TAU]);
        let rank = poles.int("hankel_rank").unwrap();
        let admm =
            solver!(structure = "hankel", polish = false, rank = rank).solve(&op, &b).unwrap();
        assert_array(&admm, "frequencies", &[]);
        assert!(error(&poles, &truth) < 1e-9 && error(&admm, &truth) < 1e-6);
    }
}

#[test]
fn channels_share_their_poles_under_any_operator() {
    channels_under_any_operator::<f64>();
    channels_under_any_operator::<Complex64>();
}

fn plane_waves<T: Number>() {
    let truth = DMatrix::from_fn(12, 9, |i, j| {
        let wave = |f: f64, g: f64| Complex64::cis(TAU * (f * i as f64 + g * j as f64));
        let sum = 2.0 * wave(0.2, -0.35) + wave(0.4, 0.1);
        T::of(sum.re, sum.im)
    });
    let op = Operator::dense(12, 9, 50, &Draw::new(3).vector::<T>(108 * 50)).unwrap();
    for op in [op, sampled(4, truth.clone(), 50).operator()] {
        let b = op.apply(truth.as_slice()).unwrap();
        let solution = solver!(structure = "hankel2").solve(&op, &b).unwrap();
        assert_array(&solution, "frequencies", &[0.2, -0.35, 0.4, 0.1]);
        assert!(error(&solution, &truth) < 1e-9);
    }
}

#[test]
fn plane_waves_have_two_frequencies() {
    plane_waves::<f64>();
    plane_waves::<Complex64>();
}

fn chirp() -> Completion<f64> {
    sampled(5, DMatrix::from_fn(120, 1, |t, _| ((t * t) as f64 / 500.0).cos()), 90)
}

#[test]
fn a_chirp_is_filled_without_poles_on_any_threads() {
    let problem = chirp();
    let [one, two] = [1, 2].map(|n| problem.solve(&solver!(structure = "hankel", threads = n)));
    assert!(problem.error(&one) < 0.05, "{}", problem.error(&one));
    assert!(one.real("holdout_rmse").unwrap() > 0.0);
    assert_eq!(one.to_bytes(), two.to_bytes());
}

#[test]
fn a_broad_spectrum_gets_a_short_window() {
    let (mut draw, mut x) = (Draw::new(8), DMatrix::<f64>::zeros(1000, 1));
    (2..1000).for_each(|t| x[t] = 1.6 * x[t - 1] - 0.8 * x[t - 2] + draw.normal::<f64>());
    let problem = sampled(8, x, 800);
    let chosen = problem.solve(&solver!(structure = "hankel"));
    let square =
        problem.solve(&solver!(structure = "hankel", window = 500, rank = 40, polish = false));
    assert!(chosen.int("window").unwrap() < 100);
    assert!(problem.error(&chosen) < 0.5 * problem.error(&square));
}

#[test]
fn a_signal_keeps_exact_constraints() {
    let truth = DMatrix::from_fn(100, 1, |t, _| (0.3 * t as f64).cos().max(0.0));
    let (problem, mut solver) =
        (sampled(6, truth, 60), solver!(structure = "hankel", nonnegative = true));
    let total = Operator::dense(100, 1, 1, &[1.0; 100]).unwrap();
    let solution = problem.solve(solver.set_equalities(&total, &[problem.truth.sum()]).unwrap());
    assert!((solution.dense::<f64>().unwrap().sum() - problem.truth.sum()).abs() < 1e-6);
    assert!(solution.real("violation").unwrap() < 1e-7 && problem.error(&solution) < 0.1);
}

#[test]
fn what_the_samples_cannot_show_is_warned_of() {
    let warnings = |problem: Completion<f64>| {
        problem.solve(&solver!(structure = "hankel")).text("warnings").unwrap().to_owned()
    };
    let every_third: Vec<usize> = (1..90).step_by(3).collect();
    assert!(
        warnings(Completion::new(waves(90, 1, &LINES), &every_third)).contains("multiple of 3")
    );
    assert!(warnings(sampled(0, Draw::new(7).matrix(100, 1), 70)).contains("no structure"));
    assert!(warnings(Completion::new(waves(9, 1, &LINES), &[4])).contains("need not be unique"));
    assert_eq!(warnings(sampled(0, waves(90, 1, &LINES), 50)), "");
}

#[test]
fn a_stop_at_any_point_gives_an_honest_solution() {
    let (problem, solver) = (chirp(), solver!(structure = "hankel"));
    let all = problem.solve(&solver).int("iterations").unwrap();
    for last in [1, 5, all / 20, all / 3, all - 1] {
        let stop = |current: &Solution| match current.int("iterations") == Ok(last) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let solution = solver.solve_with(&problem.operator(), &problem.b, stop).unwrap();
        assert_eq!(
            (solution.text("stop_reason"), solution.int("converged")),
            (Ok("callback"), Ok(0))
        );
        let fit = solution.measure::<f64>(&problem.operator()).unwrap();
        let squares: f64 = fit.iter().zip(&problem.b).map(|(a, b)| (a - b).powi(2)).sum();
        assert!((solution.real("objective").unwrap() - squares).abs() < 1e-9 * (1.0 + squares));
    }
    let late = problem.solve(&solver!(structure = "hankel", time_limit = 1e-9));
    assert_eq!((late.text("stop_reason"), late.int("converged")), (Ok("time_limit"), Ok(0)));
}

#[test]
fn poles_are_saved_and_bad_settings_refused() {
    let problem = sampled(0, waves::<f64>(90, 1, &LINES), 50);
    let solution = problem.solve(&solver!(structure = "hankel", window = 20));
    let loaded = Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
    assert_eq!((loaded.text("structure"), loaded.int("window")), (Ok("hankel"), Ok(20)));
    assert_eq!(loaded.array("phases"), solution.array("phases"));
    assert!(matches!(loaded.fold_in_rows(1, &[0], &[0], &[1.0]), Err(Error::Unsupported(_))));
    for (solver, cause) in [
        (solver!(structure = "hankel", window = 90), "less than the 90 samples"),
        (solver!(structure = "hankel", window = 1), "no lags"),
        (solver!(structure = "hankel", window = 4, rank = 5), "4x87 Hankel matrix"),
        (solver!(structure = "hankel", loss = "huber"), "`loss`"),
    ] {
        let message = solver.solve(&problem.operator(), &problem.b).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
