//! Why a solve stops, and what it then claims.

use crate::support::{Completion, hard_completion};
use rcadmm::Solution;
use std::ops::ControlFlow;

fn verdict(solution: &Solution) -> (&str, i64, i64) {
    (
        solution.text("stop_reason").unwrap(),
        solution.int("converged").unwrap(),
        solution.int("certified").unwrap(),
    )
}

#[test]
fn the_multiplier_vanishes_only_without_noise() {
    let (exact, solver) = (
        Completion::<f64>::random(0, [40, 30, 2], 700),
        solver!(method = "admm", rank = 2, tol = 0.0, multiplier_tol = 1e-7),
    );
    let solution = exact.solve(&solver);
    assert_eq!(verdict(&solution), ("multiplier_tol", 1, 1));
    assert!(solution.real("multiplier_norm").unwrap() < 1e-7 && exact.error(&solution) < 1e-7);
    let noisy = exact.noisy(0, 40.0);
    assert_eq!(verdict(&noisy.solve(&solver)), ("max_iter", 0, 0));
    assert_eq!(verdict(&noisy.solve(&solver!(rank = 2))), ("tol", 1, 0));
}

#[test]
fn a_short_step_is_not_convergence() {
    let problem = Completion::<f64>::random(0, [40, 30, 2], 700);
    assert_eq!(
        verdict(&problem.solve(&solver!(method = "admm", rank = 2, mu = 1e8))),
        ("tol", 0, 0)
    );
    assert_eq!(
        verdict(&problem.solve(&solver!(method = "admm", rank = 2, multiplier_tol = 1e9))),
        ("multiplier_tol", 0, 0)
    );
    assert!(problem.error(&problem.solve(&solver!(rank = 2, mu = 1e8))) < 1e-6);
}

#[test]
fn the_relative_change_stays_accurate_far_below_1e_8() {
    let problem = Completion::<f64>::random(0, [200, 150, 2], 15_000);
    let solution = problem.solve(&solver!(method = "admm", rank = 2, tol = 1e-13));
    assert_eq!(verdict(&solution), ("tol", 1, 1));
    assert!(problem.error(&solution) < 1e-11);
}

#[test]
fn a_stop_at_any_iteration_returns_a_whole_solution() {
    let (hard, noisy) =
        (hard_completion(0, 1e4, 2.0), Completion::random(0, [30, 30, 2], 450).noisy(0, 30.0));
    let mut phases = std::collections::BTreeSet::new();
    for (problem, solver) in [(&hard, solver!(rank = 5)), (&noisy, solver!())] {
        let (op, total) = (problem.operator(), problem.solve(&solver).int("iterations").unwrap());
        for last in (1..total).step_by(total as usize / 25) {
            let mut calls = 0;
            let stop_there = |current: &Solution| {
                calls += 1;
                assert_eq!(current.int("iterations").unwrap(), calls);
                if calls == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let solution = solver.solve_with(&op, &problem.b, stop_there).unwrap();
            assert_eq!((calls, verdict(&solution).0, verdict(&solution).1), (last, "callback", 0));
            let residual = solution
                .measure::<f64>(&op)
                .unwrap()
                .iter()
                .zip(&problem.b)
                .map(|(a, b)| (a - b).powi(2))
                .sum::<f64>();
            assert!(
                (solution.real("objective").unwrap() - residual).abs() <= 1e-6 * residual + 1e-20
            );
            phases.insert(solution.text("phase").unwrap().to_owned());
            assert_eq!(
                problem
                    .solve(solver.clone().set("max_iter", last).unwrap())
                    .int("iterations")
                    .unwrap(),
                last
            );
        }
    }
    assert!(phases.iter().eq(["admm", "polish", "tune"]));
}

#[test]
fn a_time_limit_that_has_passed_ends_the_first_iteration() {
    let problem = Completion::<f64>::random(0, [40, 30, 2], 700);
    for (method, rank) in [("auto", 2), ("auto", 0), ("admm", 2), ("niht", 2), ("nn-admm", 0)] {
        let solution = problem.solve(&solver!(method = method, rank = rank, time_limit = 1e-9));
        assert_eq!(verdict(&solution), ("time_limit", 0, 0));
        assert!(
            solution.int("iterations").unwrap() <= 1
                && solution.text("warnings").unwrap().contains("time_limit")
        );
    }
}
