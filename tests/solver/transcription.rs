//! The paper's algorithms, transcribed literally on dense matrices, against the library's.

use crate::support::{Draw, Number, as_callbacks};
use nalgebra::{DMatrix, DVector};
use rcadmm::{Complex64, Operator, Solution, Solver};

const ITERATIONS: usize = 25;

struct Iterates<T: Number> {
    y: DMatrix<T>,
    multiplier_norm: f64,
    change: f64,
}

/// Z with each singular value σ, the k-th largest, replaced by `keep(k, σ)`. It goes through the
/// eigenvectors of ZᴴZ, and so shares no decomposition with the library.
fn spectral_map<T: Number>(z: &DMatrix<T>, keep: impl Fn(usize, f64) -> f64) -> DMatrix<T> {
    let eigen = (z.adjoint() * z).symmetric_eigen();
    let mut order: Vec<usize> = (0..z.ncols()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.iter().enumerate().fold(z.scale(0.0), |sum, (k, &index)| {
        let (v, value) =
            (eigen.eigenvectors.column(index), eigen.eigenvalues[index].max(1e-300).sqrt());
        sum + (z * v * v.adjoint()).scale(keep(k, value) / value)
    })
}

fn truncate<T: Number>(z: &DMatrix<T>, rank: usize) -> DMatrix<T> {
    spectral_map(z, |k, value| if k < rank { value } else { 0.0 })
}

/// Equation (4.2), where `update_x` solves (4.6) given μY − Λ.
fn admm<T: Number>(
    x0: &DMatrix<T>,
    rank: usize,
    mu: f64,
    update_x: impl Fn(DMatrix<T>) -> DMatrix<T>,
) -> Iterates<T> {
    let (mut x, mut y, mut lambda, mut change) = (x0.clone(), x0.clone(), x0.scale(0.0), 0.0);
    for _ in 0..ITERATIONS {
        y = truncate(&(&x + lambda.unscale(mu)), rank);
        let next = update_x(y.scale(mu) - &lambda);
        change = (&next - &x).norm() / x.norm();
        x = next;
        lambda += (&x - &y).scale(mu);
    }
    Iterates { y, multiplier_norm: lambda.norm(), change }
}

/// Algorithm 1, by equation (4.10). Column k of `a` is vec(A_k).
fn algorithm_1<T: Number>(
    a: &DMatrix<T>,
    b: &[T],
    x0: &DMatrix<T>,
    rank: usize,
    mu: f64,
) -> Iterates<T> {
    let system =
        ((a * a.adjoint()).scale(2.0) + DMatrix::identity(a.nrows(), a.nrows()).scale(mu)).lu();
    let spread = (a * DVector::from_column_slice(b)).scale(2.0);
    admm(x0, rank, mu, |rest| {
        let x = system.solve(&(&spread + DVector::from_column_slice(rest.as_slice()))).unwrap();
        DMatrix::from_column_slice(x0.nrows(), x0.ncols(), x.as_slice())
    })
}

fn library<T: Number>(x0: &DMatrix<T>, rank: usize, mu: f64) -> Solver {
    let mut solver =
        solver!(method = "admm", rank = rank, mu = mu, tol = 0.0, max_iter = ITERATIONS);
    solver.set_start(Some(
        &Solution::from_factors(x0, &DMatrix::identity(x0.ncols(), x0.ncols())).unwrap(),
    ));
    solver
}

#[track_caller]
fn assert_agrees<T: Number>(solution: &Solution, expected: &Iterates<T>) {
    assert_eq!(solution.int("iterations").unwrap(), ITERATIONS as i64);
    let distance = (solution.dense::<T>().unwrap() - &expected.y).norm() / expected.y.norm();
    assert!(distance < 1e-8, "Y is off by {distance:e}");
    for (key, expected) in
        [("multiplier_norm", expected.multiplier_norm), ("relative_change", expected.change)]
    {
        let found = solution.real(key).unwrap();
        assert!(
            (found - expected).abs() < 1e-8 * expected + 1e-12,
            "{key} is {found}, not {expected}"
        );
    }
}

fn algorithm_2_matches<T: Number>() {
    for (seed, (rows, cols, mu)) in (0..).zip([(17, 11, 1.0), (9, 21, 0.4), (30, 24, 2.5)]) {
        let mut draw = Draw::new(seed);
        let (truth, x0) = (
            draw.low_rank::<T>(rows, cols, 2) + draw.matrix::<T>(rows, cols).scale(0.1),
            draw.matrix::<T>(rows, cols),
        );
        let cells = draw.cells(rows, cols, rows * cols / 2);
        let omega = DMatrix::from_fn(rows, cols, |i, j| {
            T::of(f64::from(cells.contains(&(i + j * rows))), 0.0)
        });
        let (m, divisor) =
            (omega.component_mul(&truth), omega.scale(2.0).add_scalar(T::of(mu, 0.0)));
        // Equation (5.1).
        let expected = admm(&x0, 2, mu, |rest| (m.scale(2.0) + rest).component_div(&divisor));
        assert_agrees(
            &crate::support::Completion::new(truth, &cells).solve(&library(&x0, 2, mu)),
            &expected,
        );
    }
}

#[test]
fn sampled_entries_follow_algorithm_2() {
    algorithm_2_matches::<f64>();
    algorithm_2_matches::<Complex64>();
}

fn algorithm_1_matches<T: Number>() {
    for (seed, (rows, cols, count)) in (0..).zip([(8, 6, 35), (5, 9, 70), (6, 7, 42)]) {
        let mut draw = Draw::new(seed);
        let (a, x0) =
            (draw.matrix::<T>(rows * cols, count).scale(0.2), draw.matrix::<T>(rows, cols));
        let op = Operator::dense(rows, cols, count, a.as_slice()).unwrap();
        let mut b = op.apply(draw.low_rank::<T>(rows, cols, 2).as_slice()).unwrap();
        draw.add_noise(&mut b, 20.0);
        let (mut solver, expected) = (library(&x0, 2, 3.0), algorithm_1(&a, &b, &x0, 2, 3.0));
        assert_agrees(&solver.solve(&op, &b).unwrap(), &expected);
        assert_agrees(&solver.solve(&as_callbacks::<T>(&op), &b).unwrap(), &expected);

        // A weight is a measurement scaled by its root.
        let weights: Vec<f64> = (0..count).map(|k| (k % 4) as f64 * 3.0).collect();
        let scaled_a =
            DMatrix::from_fn(rows * cols, count, |cell, k| a[(cell, k)].scale(weights[k].sqrt()));
        let scaled_b: Vec<T> =
            b.iter().zip(&weights).map(|(b, weight)| b.scale(weight.sqrt())).collect();
        assert_agrees(
            &solver.set_weights(Some(&weights)).unwrap().solve(&op, &b).unwrap(),
            &algorithm_1(&scaled_a, &scaled_b, &x0, 2, 3.0),
        );
    }
}

#[test]
fn dense_measurements_follow_algorithm_1() {
    algorithm_1_matches::<f64>();
    algorithm_1_matches::<Complex64>();
}

#[test]
fn repeated_entries_follow_algorithm_1() {
    let mut draw = Draw::new(0);
    let (cells, b, x0) = (
        (0..60).map(|_| draw.below(48)).collect::<Vec<_>>(),
        draw.vector::<f64>(60),
        draw.matrix(6, 8),
    );
    let (row, col): (Vec<_>, Vec<_>) = cells.iter().map(|cell| (cell % 6, cell / 6)).unzip();
    let a = DMatrix::from_fn(48, 60, |cell, k| f64::from(cells[k] == cell));
    let solution =
        library(&x0, 2, 1.0).solve(&Operator::entries(6, 8, &row, &col).unwrap(), &b).unwrap();
    assert_agrees(&solution, &algorithm_1(&a, &b, &x0, 2, 1.0));
}

/// The problem, Ω and Ω ∘ M.
fn completion(
    rows: usize,
    cols: usize,
) -> (crate::support::Completion<f64>, DMatrix<f64>, DMatrix<f64>) {
    let problem =
        crate::support::Completion::random(3, [rows, cols, 2], rows * cols * 2 / 3).noisy(3, 20.0);
    let (mut omega, mut m) = (DMatrix::zeros(rows, cols), DMatrix::zeros(rows, cols));
    for (k, position) in problem.row.iter().copied().zip(problem.col.iter().copied()).enumerate() {
        (omega[position], m[position]) = (1.0, problem.b[k]);
    }
    (problem, omega, m)
}

#[test]
fn niht_follows_its_definition() {
    for (rows, cols) in [(14, 10), (10, 14)] {
        let (problem, omega, m) = completion(rows, cols);
        let mut x = truncate(&m, 2);
        for _ in 0..8 {
            let residual = &m - omega.component_mul(&x);
            let polar = spectral_map(&x, |k, _| f64::from(k < 2));
            let projected = &polar * polar.transpose() * &residual;
            let step = projected.norm_squared() / omega.component_mul(&projected).norm_squared();
            x = truncate(&(x + residual * step), 2);
        }
        let solution = problem.solve(&solver!(method = "niht", rank = 2, tol = 0.0, max_iter = 8));
        assert!(crate::support::error(&solution, &x) < 1e-8);
    }
}

#[test]
fn nn_admm_follows_its_definition() {
    let (problem, omega, m) = completion(14, 10);
    let (mut x, mut y, mut lambda, mut mu) = (m.scale(0.0), m.scale(0.0), m.scale(0.0), 1e-4);
    for _ in 0..80 {
        y = spectral_map(&(&x + &lambda / mu), |_, value| (value - 1.0 / mu).max(0.0));
        x = (&m * 2.0 + &y * mu - &lambda).component_div(&(&omega * 2.0).add_scalar(mu));
        lambda += (&x - &y) * mu;
        mu *= 1.1;
    }
    let solution = problem.solve(&solver!(method = "nn-admm", tol = 0.0, max_iter = 80));
    assert!(crate::support::error(&solution, &y) < 1e-8);
    assert!((solution.real("multiplier_norm").unwrap() / lambda.norm() - 1.0).abs() < 1e-8);
}
