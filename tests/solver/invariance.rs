//! Properties that hold whatever the draw.

use crate::support::{Completion, Draw, Number, error, hard_completion};
use nalgebra::{DMatrix, DVector};
use rcadmm::{Complex64, Operator, Solver};
use std::ops::ControlFlow;

#[test]
fn threads_and_watching_do_not_change_a_bit() {
    let problems = [
        (Completion::<f64>::paper(0, 700, 8, 120_000), solver!(rank = 8)),
        (
            Completion::<f64>::paper(0, 700, 8, 120_000),
            solver!(rank = 8, method = "admm", max_iter = 30),
        ),
        (Completion::<f64>::paper(0, 300, 4, 30_000), solver!(rank = 4, tune = true)),
        (hard_completion(0, 1e4, 2.0), solver!(rank = 7)),
    ];
    for (problem, mut solver) in problems {
        let alone = problem.solve(solver.set("threads", 1).unwrap()).svd::<f64>().unwrap();
        assert!(alone == problem.solve(solver.set("threads", 2).unwrap()).svd().unwrap());
        let watched =
            solver
                .set("threads", 3)
                .unwrap()
                .solve_with(&problem.operator(), &problem.b, |_| ControlFlow::Continue(()));
        assert!(alone == watched.unwrap().svd().unwrap());
    }
}

fn fill(
    solver: &Solver,
    shape: (usize, usize),
    row: &[usize],
    col: &[usize],
    b: &[f64],
) -> DMatrix<f64> {
    solver
        .solve(&Operator::entries(shape.0, shape.1, row, col).unwrap(), b)
        .unwrap()
        .dense()
        .unwrap()
}

#[test]
fn permuting_transposing_and_rescaling_carry_through() {
    for seed in 0..10 {
        let mut draw = Draw::new(seed);
        let (rows, cols) = (25 + draw.below(20), 25 + draw.below(20));
        let Completion { row, col, b, .. } =
            Completion::random(seed, [rows, cols, 2], rows * cols / 2).noisy(seed, 25.0);
        let solver = solver!(rank = 2, offsets = seed % 2 == 1, tol = 1e-10);
        let x = fill(&solver, (rows, cols), &row, &col, &b);
        let assert_same =
            |other: DMatrix<f64>| assert!((other - &x).norm() < 1e-6 * x.norm(), "seed {seed}");

        assert_same(fill(&solver, (cols, rows), &col, &row, &b).transpose());
        let (new_row, new_col) = (draw.cells(rows, 1, rows), draw.cells(cols, 1, cols));
        let moved = |new: &[usize], old: &[usize]| {
            old.iter().rev().map(|&line| new[line]).collect::<Vec<_>>()
        };
        let permuted = fill(
            &solver,
            (rows, cols),
            &moved(&new_row, &row),
            &moved(&new_col, &col),
            &b.iter().rev().copied().collect::<Vec<_>>(),
        );
        assert_same(DMatrix::from_fn(rows, cols, |i, j| permuted[(new_row[i], new_col[j])]));
        for unit in [-3e-9, 7e40] {
            assert_same(
                fill(
                    &solver,
                    (rows, cols),
                    &row,
                    &col,
                    &b.iter().map(|b| b * unit).collect::<Vec<_>>(),
                ) / unit,
            );
        }
    }
}

#[test]
fn a_tuned_ridge_and_a_kept_one_scale_with_the_data() {
    for (mut problem, solver) in [
        (Completion::<f64>::paper(0, 200, 5, 3000), solver!(rank = 5)),
        (Completion::paper(0, 60, 3, 1800), solver!()),
    ] {
        let plain = problem.solve(&solver);
        problem.b.iter_mut().for_each(|b| *b *= 1e6);
        let scaled = problem.solve(&solver);
        assert!(
            (scaled.real("ridge").unwrap() / plain.real("ridge").unwrap() / 1e6 - 1.0).abs() < 1e-4
        );
        assert!(error(&scaled, &(plain.dense::<f64>().unwrap() * 1e6)) < 1e-4);
    }
}

/// U·diag(s)·Vᴴ for random orthonormal factors, and a function that rebuilds it with other values.
fn with_values<T: Number>(
    draw: &mut Draw,
    rows: usize,
    cols: usize,
) -> impl Fn(&[f64]) -> DMatrix<T> + use<T> {
    let [u, v] = [rows, cols].map(|lines| draw.matrix::<T>(lines, rows.min(cols)).qr().q());
    move |s| {
        &u * DMatrix::from_diagonal(&DVector::from_fn(u.ncols(), |k, _| {
            T::of(s.get(k).copied().unwrap_or(0.0), 0.0)
        })) * v.adjoint()
    }
}

fn full_matrices_give_the_truncated_svd<T: Number>() {
    for seed in 0..20 {
        let mut draw = Draw::new(seed);
        let (rows, cols) = (4 + draw.below(40), 4 + draw.below(40));
        let (build, rank) = (with_values::<T>(&mut draw, rows, cols), 1 + draw.below(3));
        let s: Vec<f64> = (0..rows.min(cols))
            .map(|k| [0.9f64, 0.3, 0.02][seed as usize % 3].powi(k as i32))
            .collect();
        let solution = solver!(rank = rank, ridge = 0.0).complete(&mut build(&s)).unwrap();
        assert!(error(&solution, &build(&s[..rank])) < 1e-6, "seed {seed}");
        assert_eq!(solution.int("converged").unwrap(), 1);
        // A ridge lowers each kept value by itself.
        let lowered: Vec<f64> = s[..rank].iter().map(|value| (value - 0.25).max(0.0)).collect();
        assert!(
            error(
                &solver!(rank = rank, ridge = 0.25).complete(&mut build(&s)).unwrap(),
                &build(&lowered)
            ) < 1e-6,
            "seed {seed}"
        );
    }
}

#[test]
fn a_fully_observed_matrix_gives_its_truncated_svd() {
    full_matrices_give_the_truncated_svd::<f64>();
    full_matrices_give_the_truncated_svd::<Complex64>();
}

#[test]
fn repeated_singular_values_are_no_trouble() {
    let mut draw = Draw::new(0);
    let build = with_values::<f64>(&mut draw, 40, 30);
    let problem = Completion::new(build(&[2.0; 4]), &draw.cells(40, 30, 800));
    assert!(problem.error(&problem.solve(&solver!(rank = 4))) < 1e-6);
    // Any two of the four components are a best fit.
    let cut = solver!(rank = 2, ridge = 0.0).complete(&mut build(&[2.0; 4])).unwrap();
    assert!((cut.real("objective").unwrap() - 8.0).abs() < 1e-9);
}

/// One that a widely used SVD gets wrong by over 1%.
#[test]
fn a_rank_deficient_matrix_is_decomposed_exactly() {
    let cells = [-6, 75, 81, 33, 28, -26, -54, -28, -14, -41, -27, -7, -76, -58, 18, 26];
    let mut x = DMatrix::from_row_slice(4, 4, &cells.map(f64::from));
    for solver in
        [solver!(rank = 4), solver!(rank = 3), solver!(rank = 4, method = "admm", tol = 1e-13)]
    {
        assert!(error(&solver.complete(&mut x).unwrap(), &x) < 1e-10);
    }
}

#[test]
fn single_lines_and_zero_data_work_with_every_method() {
    for method in ["auto", "admm", "niht"] {
        for (rows, cols) in [(1, 1), (1, 9), (9, 1)] {
            let mut x = Draw::new(0).matrix::<f64>(rows, cols);
            assert!(
                error(
                    &solver!(method = method, rank = 1, tol = 1e-12).complete(&mut x).unwrap(),
                    &x
                ) < 1e-9
            );
        }
    }
    for (method, rank) in [("auto", 3), ("auto", 0), ("niht", 3), ("nn-admm", 0)] {
        let zeros =
            Completion::new(DMatrix::<f64>::zeros(20, 15), &Draw::new(0).cells(20, 15, 200));
        let solution = zeros.solve(&solver!(method = method, rank = rank));
        assert_eq!(
            (solution.dense::<f64>().unwrap().norm(), solution.int("converged").unwrap()),
            (0.0, 1),
            "{method}"
        );
    }
}
