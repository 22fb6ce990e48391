//! What a solve claims of its answer, where large means, weights or scales could mislead it.

use crate::cases::complete;
use crate::support::{Completion, Draw, error, gaussian_sensing, pauli_strings};
use nalgebra::DMatrix;
use rcadmm::{Complex64, Operator, Solution, Solver};

fn claims(solution: &Solution) -> [bool; 2] {
    ["converged", "certified"].map(|key| solution.int(key).unwrap() == 1)
}

fn warnings(solution: &Solution) -> &str {
    solution.text("warnings").unwrap()
}

#[test]
fn a_large_mean_hides_no_component() {
    for mean in [1e3, 1e5, 1e7, -1e9] {
        let mut cells: Vec<f64> =
            (1..=5).flat_map(|i| [1.0, -1.0, 2.0, 3.0].map(|v| mean + f64::from(i) * v)).collect();
        cells[19] = f64::NAN;
        let (x, solution) = complete(&solver!(rank = 2), 5, &cells);
        assert!((x[(4, 3)] - mean - 15.0).abs() < 1e-3, "{mean}: {}", x[(4, 3)] - mean);
        assert_eq!((claims(&solution), warnings(&solution)), ([true; 2], ""), "{mean}");
    }
}

#[test]
fn a_large_column_hides_no_other() {
    for seed in 0..5 {
        let mut draw = Draw::new(seed);
        let mut truth = draw.low_rank::<f64>(60, 40, 3);
        truth.column_mut(7).scale_mut(1e7);
        let problem = Completion::new(truth, &draw.cells(60, 40, 1500));
        let solution = problem.solve(&solver!(rank = 3));
        let rest = (solution.dense::<f64>().unwrap() - &problem.truth).remove_column(7);
        assert!(rest.amax() < 1e-3 || !claims(&solution)[1], "seed {seed}");
    }
}

#[test]
fn offsets_take_any_shift() {
    for seed in 0..5 {
        let plain = Completion::<f64>::random(seed, [50, 40, 3], 1200);
        let b: Vec<f64> = plain.b.iter().map(|b| b + 1e7).collect();
        let solution = solver!(rank = 3, offsets = true).solve(&plain.operator(), &b).unwrap();
        let found = solution.dense::<f64>().unwrap().add_scalar(-1e7);
        assert!((found - &plain.truth).norm() < 1e-6 * plain.truth.norm(), "seed {seed}");
        assert_eq!((claims(&solution), warnings(&solution)), ([true; 2], ""));
    }
}

#[test]
fn a_few_large_weights_hide_no_measurement() {
    for (seed, heavy) in (0..12).zip([1e6, 1e12, 1e30].into_iter().cycle()) {
        let problem = Completion::<f64>::random(seed, [50, 40, 3], 1000);
        let weights: Vec<f64> = (0..1000).map(|k| if k < 5 { heavy } else { 1.0 }).collect();
        let solution = problem.solve(solver!(rank = 3).set_weights(Some(&weights)).unwrap());
        assert!(problem.error(&solution) < 1e-6, "seed {seed}");
    }
}

#[test]
fn a_heavy_weight_earns_no_certificate_for_missing_the_rest() {
    let op = Operator::entries(1, 3, &[0; 3], &[2, 2, 0]).unwrap();
    for method in ["auto", "niht"] {
        let mut solver = solver!(rank = 1, method = method);
        let solver = solver.set_weights(Some(&[1e20, 1.0, 1.0])).unwrap();
        let solution = solver.solve(&op, &[0.0, 1.0, 1.0]).unwrap();
        let missed = (solution.dense::<f64>().unwrap()[0] - 1.0).abs();
        assert!(!claims(&solution)[1] || missed < 1e-2, "{method}: {missed}");
    }
}

#[test]
fn a_halted_fit_is_certified_only_if_its_ridge_holds_the_gradient() {
    for seed in 0..30 {
        let mut draw = Draw::new(seed);
        let [row, col] = [2, 3].map(|len| [(); 12].map(|()| draw.below(len)));
        let (op, b) = (Operator::entries(2, 3, &row, &col).unwrap(), draw.vector::<f64>(12));
        for max_iter in 1..150 {
            let solver = solver!(tune = true, offsets = false, max_iter = max_iter);
            let solution = solver.solve(&op, &b).unwrap();
            let (x, mut gradient) = (solution.dense::<f64>().unwrap(), DMatrix::<f64>::zeros(2, 3));
            (0..12).for_each(|k| gradient[(row[k], col[k])] += x[(row[k], col[k])] - b[k]);
            let excess = gradient.singular_values().max() - solution.real("ridge").unwrap();
            assert!(!claims(&solution)[1] || excess < 1e-2, "seed {seed}, {max_iter}: {excess}");
        }
    }
}

#[test]
fn a_ridge_that_was_chosen_but_not_reached_earns_no_certificate() {
    let (row, col) = ([2, 0, 1, 2, 3, 2, 0, 2, 2, 2], [0, 4, 2, 0, 6, 4, 5, 0, 2, 1]);
    let b = [8.0, -2.0, 3.0, -2.0, 8.0, -7.0, -7.0, -1.0, 2.0, 2.0];
    let op = Operator::entries(4, 7, &row, &col).unwrap();
    assert_eq!(claims(&solver!(max_iter = 2).solve(&op, &b).unwrap()), [false; 2]);
}

#[test]
fn a_ridge_that_is_too_small_to_hold_is_not_reported_as_none() {
    let op = Operator::entries(2, 2, &[0, 0, 1], &[0, 1, 0]).unwrap();
    let mut solver = solver!(method = "nn-admm");
    let solver = solver.set_weights(Some(&[1e-307; 3])).unwrap();
    assert!(solver.solve(&op, &[1e-160; 3]).unwrap().real("ridge").unwrap() > 0.0);
}

#[test]
fn a_ridge_is_certified_only_at_its_own_optimum() {
    for seed in 0..10 {
        let problem = Completion::<f64>::random(seed, [20, 15, 3], 110);
        assert!(!claims(&problem.solve(&solver!(rank = 3, ridge = 1e-6, max_iter = 200)))[1]);
        // This ridge leaves some of the rank unused, so the fit is the convex optimum.
        let noisy = Completion::<f64>::random(seed, [20, 15, 2], 220).noisy(seed, 30.0);
        assert_eq!(claims(&noisy.solve(&solver!(rank = 5, ridge = 2.0))), [true; 2], "seed {seed}");
    }
}

#[test]
fn offsets_count_as_unknowns() {
    let solution =
        Completion::<f64>::random(0, [60, 60, 1], 180).solve(&solver!(rank = 1, offsets = true));
    assert!(warnings(&solution).contains("180 measurements are fewer than the 236"));
}

#[test]
fn listing_twice_is_a_weight_of_two() {
    for (count, seed) in [(50, 0), (100, 1)] {
        let once = Completion::<f64>::random(seed, [12, 10, 3], count).noisy(seed, 30.0);
        let [row, col] = [&once.row, &once.col].map(|lines| lines.repeat(2));
        let mut solver = solver!(rank = 3, ridge = 0.1);
        let op = Operator::entries(12, 10, &row, &col).unwrap();
        let twice = solver.solve(&op, &once.b.repeat(2)).unwrap();
        let weighted = once.solve(solver.set_weights(Some(&vec![2.0; count])).unwrap());
        assert_eq!(warnings(&twice).replace(", not counting repeats,", ""), warnings(&weighted));
        assert_eq!(warnings(&twice).contains("57 degrees"), count < 57);
        assert!(error(&twice, &weighted.dense::<f64>().unwrap()) < 1e-5);
    }
}

#[test]
fn repeated_measurements_count_once_for_every_operator() {
    let mut draw = Draw::new(0);
    let (a, b) = (draw.vector::<f64>(36 * 15), draw.vector::<f64>(15));
    let op = Operator::dense(6, 6, 30, &a.repeat(2)).unwrap();
    let solution = solver!(rank = 2).solve(&op, &b.repeat(2)).unwrap();
    assert!(
        warnings(&solution)
            .contains("15 measurements, not counting repeats, are fewer than the 20")
    );
}

#[test]
fn a_fitted_row_folds_in_as_itself_under_any_common_weight() {
    let problem = Completion::<f64>::random(0, [40, 30, 3], 700).noisy(0, 10.0);
    for (weight, offsets) in [(100.0, false), (100.0, true), (1e-3, false)] {
        let mut solver = solver!(rank = 3, tune = true, offsets = offsets, tol = 1e-10);
        let solution = problem.solve(solver.set_weights(Some(&vec![weight; 700])).unwrap());
        let folded = solution.fold_in_rows(40, &problem.row, &problem.col, &problem.b).unwrap();
        assert!(error(&folded, &solution.dense::<f64>().unwrap()) < 1e-6);
    }
}

#[test]
fn mirror_images_belong_to_one_fold() {
    for seed in 0..4 {
        let mut draw = Draw::new(seed);
        let (factor, noise) = (draw.matrix::<f64>(40, 3), draw.matrix::<f64>(40, 40));
        let mut x = &factor * factor.transpose() + 0.1 * (&noise + noise.transpose());
        for cell in draw.cells(40, 40, 500) {
            (x[(cell % 40, cell / 40)], x[(cell / 40, cell % 40)]) = (f64::NAN, f64::NAN);
        }
        assert_eq!(solver!(psd = true).complete(&mut x).unwrap().rank(), 3, "seed {seed}");
    }
}

#[test]
fn the_scale_of_the_operator_changes_no_bit() {
    for (seed, mut solver) in [(0, solver!(rank = 3)), (1, solver!(rank = 4)), (2, solver!())] {
        let solve = |scale: f64| {
            let (_, op, mut b) = gaussian_sensing(seed, 1.8, scale);
            Draw::new(seed).add_noise(&mut b, 30.0);
            solver.set("max_iter", 60).unwrap().solve(&op, &b).unwrap().svd::<f64>().unwrap()
        };
        let [plain, small, large] = [0, -80, 200].map(|power| 2f64.powi(power)).map(solve);
        assert!(plain == small && plain == large, "seed {seed}");
    }
}

/// With all Paulis the optimum is the nearest density matrix to the linear estimate.
#[test]
fn a_convex_problem_is_certified() {
    for (seed, qubits) in (0..9).zip([1, 2, 3].into_iter().cycle()) {
        let (mut draw, size) = (Draw::new(seed), 1 << qubits);
        let factor = draw.matrix::<Complex64>(size, 1 + seed as usize / 3).normalize();
        let op = Operator::pauli(&pauli_strings(qubits, 0..size * size)).unwrap();
        let mut b: Vec<f64> = op
            .apply((&factor * factor.adjoint()).as_slice())
            .unwrap()
            .iter()
            .map(|b| b.re)
            .collect();
        draw.add_noise(&mut b, 20.0);
        let solution = solver!(rank = size, psd = true, trace = 1.0).solve(&op, &b).unwrap();
        assert_eq!((claims(&solution), warnings(&solution)), ([true; 2], ""), "seed {seed}");

        let linear =
            op.adjoint(&b.iter().map(|b| Complex64::from(b / size as f64)).collect::<Vec<_>>());
        let mut eigen = DMatrix::from_vec(size, size, linear.unwrap()).symmetric_eigen();
        let (mut low, mut high) = (-9.0, 9.0);
        for _ in 0..60 {
            let shift = f64::midpoint(low, high);
            let above = eigen.eigenvalues.map(|value| (value - shift).max(0.0)).sum() > 1.0;
            (low, high) = if above { (shift, high) } else { (low, shift) };
        }
        eigen.eigenvalues.apply(|value| *value = (*value - low).max(0.0));
        assert!(error(&solution, &eigen.recompose()) < 1e-6, "seed {seed}");
    }
}

/// A small problem with some mixture of a shift, a scale, weights, repeats and a constraint.
fn awkward(seed: u64) -> (Solver, Operator, Vec<f64>, f64) {
    let mut draw = Draw::new(seed);
    let (size, rank, kind) = (4 + draw.below(9), 1 + draw.below(3), draw.below(6));
    let left = draw.matrix::<f64>(size, rank);
    let right = if kind < 3 { left.clone() } else { draw.matrix(size, rank) };
    let (truth, scale) = (left * right.transpose(), [1.0, 1e-40, 1e9][draw.below(3)]);
    let count = size * size * (4 + draw.below(7)) / 10;
    let mut cells = draw.cells(size, size, count);
    cells.extend_from_within(..[0, 3, count][draw.below(3)]);
    let (shift, noise) =
        ([0.0, 0.0, 30.0, 1e7][draw.below(4)], [0.0, 0.0, 1e-3, 0.3][draw.below(4)]);
    let b = cells
        .iter()
        .map(|&cell| scale * (truth[cell] + shift + noise * draw.normal::<f64>()))
        .collect();
    let heavy = [1.0, 1.0, 1e4, 1e12][draw.below(4)];
    let weights: Vec<f64> =
        (0..cells.len()).map(|k| if k % 7 == 0 { heavy } else { 1.0 }).collect();

    let mut solver = solver!(rank = [rank, rank + 1, size][draw.below(3)], max_iter = 300);
    solver.set(["psd", "psd", "symmetric", "offsets", "polish", "polish"][kind], true).unwrap();
    if kind == 0 {
        solver.set("trace", scale * (truth.trace() + shift * size as f64)).unwrap();
    }
    if kind != 3 && draw.below(3) == 0 {
        solver.set("ridge", scale * [1e-6, 1.0][draw.below(2)]).unwrap();
    }
    solver.set_weights(Some(&weights)).unwrap();
    let (row, col): (Vec<_>, Vec<_>) = cells.iter().map(|cell| (cell % size, cell / size)).unzip();
    // What the data's own rounding, or a millionth of the truth's size, leaves undecided.
    let slack =
        scale * scale * cells.len() as f64 * (1e-10 + heavy * (1e-13 * (1.0 + shift)).powi(2));
    (solver, Operator::entries(size, size, &row, &col).unwrap(), b, slack)
}

#[test]
fn no_other_start_beats_a_certified_fit() {
    let mut certified = 0;
    for seed in 0..400 {
        let (mut solver, op, b, slack) = awkward(seed);
        let ridge = if let Some(rcadmm::Value::Real(ridge)) = solver.get("ridge").unwrap() {
            ridge
        } else {
            0.0
        };
        let free_trace = f64::from(solver.get("trace").unwrap().is_none());
        let value = |solution: &Solution| {
            let nuclear: f64 = solution.singular_values().iter().sum();
            solution.real("objective").unwrap() + 2.0 * ridge * nuclear * free_trace
        };
        let first = solver.solve(&op, &b).unwrap();
        if !claims(&first)[1] {
            continue;
        }
        certified += 1;
        solver.set("ridge", ridge).unwrap().set("seed", 1).unwrap().set("restarts", 3).unwrap();
        let others = [
            solver.solve(&op, &b),
            solver.set_start(Some(&first)).set("tol", 1e-14).unwrap().solve(&op, &b),
        ];
        for other in others.map(Result::unwrap) {
            assert!(value(&first) <= value(&other) * (1.0 + 2e-6) + slack, "seed {seed}");
        }
    }
    assert!(certified > 100, "{certified}");
}

#[test]
fn outliers_and_units_are_named_with_their_mend() {
    let mut problem = Completion::<f64>::random(0, [60, 40, 2], 1500).noisy(0, 30.0);
    assert_eq!(warnings(&problem.solve(&solver!(rank = 2))), "");
    problem.b[17] += 8.0;
    let cell = format!("row {}, column {}", problem.row[17] + 1, problem.col[17] + 1);
    let solution = problem.solve(&solver!(rank = 2));
    assert!(
        warnings(&solution).contains(&cell) && warnings(&solution).contains("`loss`"),
        "{}",
        warnings(&solution)
    );

    let mut table: Vec<f64> =
        (0..36).map(|cell| f64::from((cell / 6 + 1) * (cell % 6 + 1))).collect();
    (table[8], table[35]) = (999.0, f64::NAN);
    assert!(warnings(&complete(&solver!(rank = 1), 6, &table).1).contains("row 2, column 3"));

    let mut draw = Draw::new(1);
    let mut x = draw.low_rank::<f64>(80, 12, 2) + 0.5 * draw.matrix::<f64>(80, 12);
    x.column_iter_mut().zip(0..).for_each(|(mut column, j)| column *= 3f64.powi(j));
    draw.cells(80, 12, 150).into_iter().for_each(|cell| x[cell] = f64::NAN);
    let solution = solver!(rank = 2).complete(&mut x).unwrap();
    assert!(
        warnings(&solution).contains("column 12") && warnings(&solution).contains("`standardize`")
    );
}

#[test]
fn one_triangle_is_enough_for_a_symmetric_matrix() {
    for seed in 0..6 {
        let mut draw = Draw::new(seed);
        let factor = draw.matrix::<Complex64>(40, 3);
        let signs = DMatrix::from_diagonal(
            &nalgebra::DVector::from_vec(vec![1.0, -0.1, -2.0]).map(Complex64::from),
        );
        let cells = draw.cells(40, 40, 1000).into_iter().filter(|cell| cell % 40 <= cell / 40);
        let problem =
            Completion::new(&factor * signs * factor.adjoint(), &cells.collect::<Vec<_>>());
        let solution = problem.solve(&solver!(rank = 3, symmetric = true));
        assert!(problem.error(&solution) < 1e-6 && warnings(&solution).is_empty(), "seed {seed}");
    }
}
