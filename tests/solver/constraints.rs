//! `diagonal`, `nonnegative` and equalities. The Python tests compare them with other optimisers.

use crate::support::{Completion, Draw, error};
use nalgebra::DMatrix;
use rcadmm::{Complex64, Error, Operator, Solution, Solver};

fn whole(x: DMatrix<f64>) -> Completion<f64> {
    let cells: Vec<usize> = (0..x.len()).collect();
    Completion::new(x, &cells)
}

fn assert_met(solution: &Solution, violation: f64) {
    assert_eq!(solution.int("converged"), Ok(1), "{:?}", solution.text("warnings"));
    assert!(solution.real("violation").unwrap() <= violation, "{:?}", solution.real("violation"));
}

/// The sums of the rows, and then of the columns. One of them follows from the others.
fn margins(rows: usize, cols: usize) -> Operator {
    let a = DMatrix::from_fn(rows * cols, rows + cols, |cell, k| {
        f64::from(k == cell % rows || k == rows + cell / rows)
    });
    Operator::dense(rows, cols, rows + cols, a.as_slice()).unwrap()
}

#[test]
fn the_nearest_correlation_matrix_has_the_known_distance() {
    let decay = |i: usize, j: usize| 0.5 + 0.5 * (-0.05 * i.abs_diff(j) as f64).exp();
    let problem = whole(DMatrix::from_fn(100, 100, decay));
    for seed in 0..5 {
        let solution = problem.solve(&solver!(rank = 5, psd = true, diagonal = 1.0, seed = seed));
        assert_met(&solution, 1e-12);
        assert!((solution.real("objective").unwrap().sqrt() - 5.471617).abs() < 1e-6);
    }
}

#[test]
fn a_complex_correlation_matrix_is_completed() {
    let mut factor = Draw::new(0).matrix::<Complex64>(40, 2);
    factor.row_iter_mut().for_each(|mut row| row /= Complex64::from(row.norm() / 3.0));
    let problem = Completion::new(&factor * factor.adjoint(), &Draw::new(1).cells(40, 40, 400));
    for rank in [2, 0] {
        let solution =
            problem.solve(&solver!(rank = rank, psd = true, diagonal = 9.0, trace = 360.0));
        assert_met(&solution, 1e-11);
        assert!(problem.error(&solution) < 1e-7 && solution.rank() == 2);
    }
}

#[test]
fn margins_hold_at_any_scale_and_on_any_threads() {
    for scale in [1.0, 1e-120, 1e120] {
        let mut problem = Completion::<f64>::random(2, [30, 20, 2], 350).noisy(2, 20.0);
        problem.b.iter_mut().chain(&mut problem.truth).for_each(|x| *x *= scale);
        let c = margins(30, 20);
        let d = c.apply(problem.truth.as_slice()).unwrap();
        let [one, two] = [1, 2].map(|threads| {
            problem.solve(solver!(rank = 2, threads = threads).set_equalities(&c, &d).unwrap())
        });
        assert_met(&one, 1e-7 * scale);
        let sums = one.measure::<f64>(&c).unwrap();
        assert!(sums.iter().zip(&d).all(|(sum, d)| (sum - d).abs() < 1e-7 * scale));
        assert!(problem.error(&one) < 0.1);
        assert_eq!(one.to_bytes(), two.to_bytes());
    }
}

#[test]
fn more_equalities_than_are_factored_hold_too() {
    let (truth, count) = (Draw::new(3).low_rank::<f64>(40, 40, 1), 1100);
    // Differences of neighbouring cells, which are tied to one another.
    let (k, cell): (Vec<usize>, Vec<usize>) = (0..count).flat_map(|k| [(k, k), (k, k + 1)]).unzip();
    let (row, col): (Vec<usize>, Vec<usize>) =
        cell.iter().map(|cell| (cell % 40, cell / 40)).unzip();
    let c = Operator::sparse(40, 40, count, &k, &row, &col, &[2.0, -1.0].repeat(count)).unwrap();
    let problem = whole(truth).noisy(3, 20.0);
    let d = c.apply(problem.truth.as_slice()).unwrap();
    assert_met(&problem.solve(solver!(rank = 1).set_equalities(&c, &d).unwrap()), 1e-7);
}

#[test]
fn a_real_partial_trace_holds_for_a_complex_process() {
    let mut draw = Draw::new(4);
    let isometry = draw.matrix::<Complex64>(4, 2).qr().q();
    let kraus = DMatrix::from_fn(4, 2, |at, k| isometry[(2 * k + at % 2, at / 2)]);
    let choi = &kraus * kraus.adjoint();
    let partial = DMatrix::from_fn(16, 4, |cell, k| {
        let (i, j) = (cell % 4, cell / 4);
        f64::from(i % 2 == j % 2 && k == i / 2 + 2 * (j / 2))
    });
    let c = Operator::dense(4, 4, 4, partial.as_slice()).unwrap();
    // Fewer numbers than the 12 of a matrix of rank 2, so the equalities are needed.
    let op = Operator::dense(4, 4, 5, &draw.vector::<Complex64>(80)).unwrap();
    let mut solver = solver!(rank = 2, psd = true, trace = 2.0, restarts = 8);
    solver.set_equalities(&c, &[1.0, 0.0, 0.0, 1.0]).unwrap();
    let solution = solver.solve(&op, &op.apply(choi.as_slice()).unwrap()).unwrap();
    assert_met(&solution, 1e-8);
    assert!(error(&solution, &choi) < 1e-6);
}

#[test]
fn nonnegativity_predicts_better_than_clipping() {
    let mut errors = [0.0; 2];
    for seed in 0..3 {
        let mut draw = Draw::new(seed);
        let mut sparse =
            |rows| DMatrix::from_fn(rows, 3, |_, _| (2.5 * draw.uniform() - 1.5).max(0.0));
        let truth = sparse(60) * sparse(40).transpose();
        let problem = Completion::new(truth, &draw.cells(60, 40, 1000)).noisy(seed, 20.0);
        let solution = problem.solve(&solver!(rank = 3, nonnegative = true));
        assert_met(&solution, 1e-8);
        assert!(solution.dense::<f64>().unwrap().min() >= 0.0);
        errors[0] += problem.error(&solution);
        errors[1] += problem.error(&problem.solve(&solver!(rank = 3, lower = 0.0)));
    }
    assert!(errors[0] < 0.95 * errors[1], "{errors:?}");
}

#[test]
fn a_symmetric_matrix_keeps_its_negative_eigenvalue() {
    let factor = Draw::new(5).matrix::<f64>(30, 2);
    let signs = DMatrix::from_vec(2, 2, vec![1.0, 0.0, 0.0, -1.0]);
    let problem =
        Completion::new(&factor * signs * factor.transpose(), &Draw::new(6).cells(30, 30, 400));
    let (corner, mut solver) =
        (Operator::entries(30, 30, &[0], &[1]).unwrap(), solver!(rank = 2, symmetric = true));
    let solution = problem.solve(solver.set_equalities(&corner, &[problem.truth[(0, 1)]]).unwrap());
    assert_met(&solution, 1e-8);
    assert!(problem.error(&solution) < 1e-7);
}

#[test]
fn constraints_that_cannot_be_met_never_converge() {
    let problem = whole(DMatrix::identity(4, 4));
    let cells = |row: &[usize], col: &[usize]| Operator::entries(4, 4, row, col).unwrap();
    for polish in [true, false] {
        let unmet = [
            (solver!(psd = true, rank = 2), cells(&[0], &[0]), vec![-1.0]),
            (solver!(nonnegative = true), cells(&[0], &[1]), vec![-1.0]),
            (solver!(psd = true, diagonal = 1.0), cells(&[0], &[1]), vec![2.0]),
            (solver!(rank = 1), cells(&[0, 0, 1, 1], &[0, 1, 0, 1]), vec![1.0, 0.0, 0.0, 1.0]),
        ];
        for (mut solver, c, d) in unmet {
            solver.set("polish", polish).unwrap().set_equalities(&c, &d).unwrap();
            let solution =
                Solution::from_bytes(&problem.solve(&solver).to_bytes().unwrap()).unwrap();
            assert_eq!(solution.int("converged"), Ok(0));
            assert!(solution.real("violation").unwrap() > 0.1);
            assert!(solution.text("warnings").unwrap().contains("not met"));
        }
    }
}

#[test]
fn a_huge_start_does_not_pass_for_an_answer() {
    let problem = Completion::<f64>::random(7, [12, 9, 1], 70);
    let start = Solution::from_factors(&(&problem.truth * 1e40), &DMatrix::identity(9, 9));
    let (c, mut solver) = (margins(12, 9), solver!(rank = 1));
    solver.set_equalities(&c, &c.apply(problem.truth.as_slice()).unwrap()).unwrap();
    assert!(problem.error(&problem.solve(solver.set_start(Some(&start.unwrap())))) < 1e-6);
}

#[test]
fn what_cannot_be_posed_is_refused() {
    let problem = whole(DMatrix::identity(3, 3));
    let with = |c: Operator, d: &[f64]| solver!().set_equalities(&c, d).unwrap().clone();
    let refusals: [(Solver, &str); 6] = [
        (with(margins(3, 3), &[1.0, 1.0, 1.0, 1.0, 1.0, 2.0]), "contradict"),
        (with(Operator::entries(3, 3, &[1, 1], &[2, 2]).unwrap(), &[1.0, 2.0]), "row 2, column 3"),
        (with(margins(2, 3), &[0.0; 5]), "on a 2x3 matrix"),
        (solver!(diagonal = 1.0), "needs `psd`"),
        (solver!(psd = true, diagonal = 1.0, trace = 1.0), "cannot both be met"),
        (solver!(nonnegative = true, method = "niht"), "`method`"),
    ];
    for (solver, cause) in refusals {
        let message = solver.solve(&problem.operator(), &problem.b).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let nonnegative = solver!(nonnegative = true);
    let complex = nonnegative.solve(&problem.operator(), &[Complex64::I; 9]);
    assert!(matches!(complex, Err(Error::Unsupported(_))));
    let huge = Operator::entries(1 << 20, 1 << 20, &[0], &[0]).unwrap();
    assert!(matches!(nonnegative.solve(&huge, &[1.0]), Err(Error::OutOfMemory(_))));
}
