//! Small inputs of the kinds on which other libraries have gone wrong.

use crate::support::Completion;
use nalgebra::DMatrix;
use rcadmm::{Error, Operator, Solution, Solver};

const GAP: f64 = f64::NAN;
pub const M: [f64; 9] = [1.0, 2.0, 3.0, 2.0, 4.0, 6.0, 3.0, 6.0, GAP];

/// `cells` is by rows.
pub fn complete(solver: &Solver, rows: usize, cells: &[f64]) -> (DMatrix<f64>, Solution) {
    let mut x = DMatrix::from_row_slice(rows, cells.len() / rows, cells);
    let solution = solver.complete(&mut x).unwrap();
    (x, solution)
}

fn warnings(solution: &Solution) -> &str {
    solution.text("warnings").unwrap()
}

#[test]
fn a_gap_is_not_a_zero_at_any_scale() {
    for factor in [1.0, 1e-150, 1e-3, 1e3, 1e150, 1e-300, 1e300] {
        for solver in [solver!(rank = 1), solver!()] {
            let (x, solution) = complete(&solver, 3, &M.map(|value| value * factor));
            assert!((x[(2, 2)] / factor - 9.0).abs() < 1e-9, "{factor}: {x}");
            assert_eq!(
                (solution.rank(), warnings(&solution), solution.int("certified").unwrap()),
                (1, "", 1)
            );
        }
    }
}

#[test]
fn a_zero_is_an_observation() {
    assert!(complete(&solver!(rank = 1), 2, &[5.0, 3.0, 0.0, GAP]).0[(1, 1)].abs() < 1e-9);
}

#[test]
fn iterating_past_an_exact_fit_gives_no_nan() {
    for value in [0.0, 1.0] {
        for (method, polish) in [("auto", true), ("auto", false), ("niht", true)] {
            let solver =
                solver!(rank = 1, tol = 0.0, max_iter = 1000, method = method, polish = polish);
            let (x, solution) = complete(&solver, 2, &[value, value, value, GAP]);
            assert!((x[(1, 1)] - value).abs() < 1e-9, "{method}: {x}");
            assert_eq!(
                (solution.int("iterations").unwrap(), solution.text("stop_reason").unwrap()),
                (1000, "max_iter")
            );
        }
    }
}

#[test]
fn an_empty_column_is_filled_with_zeros_and_named() {
    let (x, solution) =
        complete(&solver!(rank = 1), 3, &[1.0, 2.0, GAP, 2.0, 4.0, GAP, 3.0, 6.0, GAP]);
    assert!(x.column(2).norm() < 1e-12);
    assert_eq!(
        ["empty_rows", "empty_cols", "components"].map(|key| solution.int(key).unwrap()),
        [0, 1, 1]
    );
    assert!(warnings(&solution).contains("column 3"));
    let (_, wide) = complete(&solver!(rank = 1), 2, &[1.0, GAP, 3.0, 2.0, GAP, 6.0]);
    assert!(warnings(&wide).contains("column 2") && wide.int("empty_cols").unwrap() == 1);
}

#[test]
fn a_disconnected_pattern_is_reported() {
    let (x, solution) = complete(&solver!(rank = 1), 4, &[1.5, GAP, GAP, 5.0, 8.0, GAP, GAP, 8.0]);
    assert!(x.iter().all(|value| value.is_finite()) && solution.real("objective").unwrap() < 1e-12);
    assert_eq!(solution.int("components").unwrap(), 2);
    assert!(warnings(&solution).contains("cannot be determined"));
}

#[test]
fn too_few_measurements_are_fitted_with_a_warning() {
    let solution = Completion::<f64>::random(0, [12, 10, 3], 50).solve(&solver!(rank = 3));
    assert!(
        warnings(&solution).contains("50 measurements")
            && warnings(&solution).contains("57 degrees")
    );
    assert!(solution.real("objective").unwrap() < 1e-10);
}

#[test]
fn a_row_with_fewer_entries_than_the_rank_is_named() {
    let mut x = crate::support::Draw::new(0).low_rank::<f64>(8, 6, 2);
    x.view_mut((4, 1), (1, 5)).fill(GAP);
    let solution = solver!(rank = 2).complete(&mut x).unwrap();
    assert!(
        warnings(&solution).contains("row 5 (counting from 1) has fewer entries than the rank")
    );
}

#[test]
fn values_that_are_not_finite_are_named() {
    let mut x = DMatrix::from_row_slice(3, 3, &M);
    x[(1, 2)] = f64::INFINITY;
    assert!(
        solver!(rank = 1).complete(&mut x).unwrap_err().to_string().contains("row 2, column 3")
    );
    assert!(x[(2, 2)].is_nan());
    let error = solver!(rank = 1)
        .solve(&Operator::entries(2, 2, &[0, 1], &[0, 1]).unwrap(), &[1.0, GAP])
        .unwrap_err();
    assert!(error.to_string().contains("`b[1]` is NaN"));
}

#[test]
fn the_rank_may_reach_the_size_but_not_pass_it() {
    let mut identity = DMatrix::<f64>::identity(10, 10);
    let error = solver!(rank = 15).complete(&mut identity).unwrap_err();
    assert!(matches!(&error, Error::InvalidArgument(message) if message.contains("at most 10")));
    assert!(
        crate::support::error(&solver!(rank = 10).complete(&mut identity).unwrap(), &identity)
            < 1e-9
    );
}

#[test]
fn factors_keep_the_width_asked_for() {
    let (_, solution) =
        complete(&solver!(rank = 2), 3, &[1.0, 2.0, 3.0, 2.0, 4.0, 6.0, 3.0, 6.0, 9.0]);
    let svd = solution.svd::<f64>().unwrap();
    for factor in [svd.u, svd.v] {
        assert!((factor.transpose() * factor - DMatrix::identity(2, 2)).norm() < 1e-12);
    }
    assert_eq!(solution.int("effective_rank").unwrap(), 1);
    assert!(warnings(&solution).contains("overestimated"));
}

#[test]
fn a_repeated_position_is_averaged() {
    let op = Operator::entries(1, 1, &[0, 0], &[0, 0]).unwrap();
    for solver in [
        solver!(rank = 1, ridge = 0.0),
        solver!(rank = 1),
        solver!(rank = 1, method = "admm", tol = 1e-12),
    ] {
        assert!(
            (solver.solve(&op, &[4.0, 1.5]).unwrap().dense::<f64>().unwrap()[0] - 2.75).abs()
                < 1e-9
        );
    }
}

#[test]
fn offsets_follow_the_documented_formula() {
    let (x, solution) =
        complete(&solver!(rank = 1, offsets = true), 3, &M.map(|value| value + 100.0));
    let (svd, offsets) =
        (solution.svd::<f64>().unwrap(), solution.offsets::<f64>().unwrap().unwrap());
    for (i, j) in (0..9).map(|cell| (cell % 3, cell / 3)) {
        let formula =
            svd.u[i] * svd.s[0] * svd.v[j] + offsets.global + offsets.rows[i] + offsets.cols[j];
        assert!((formula - solution.predict::<f64>(&[i], &[j]).unwrap()[0]).abs() < 1e-10);
        assert!((formula - x[(i, j)]).abs() < 1e-6);
    }
}

/// Its m×n matrix would take 80 GB.
#[test]
fn a_vast_sparse_matrix_is_never_formed() {
    let (mut draw, size) = (crate::support::Draw::new(0), 100_000);
    let (left, right) = (draw.matrix::<f64>(size, 2), draw.matrix::<f64>(size, 2));
    let (row, col): (Vec<_>, Vec<_>) =
        (0..1_000_000).map(|_| (draw.below(size), draw.below(size))).unzip();
    let op = Operator::entries(size, size, &row, &col).unwrap();
    let b = Solution::from_factors(&left, &right).unwrap().measure::<f64>(&op).unwrap();
    let solution = solver!(rank = 2, max_iter = 20).solve(&op, &b).unwrap();
    assert!(solution.real("objective").unwrap() < 0.9 * crate::support::norm(&b).powi(2));
}

#[test]
fn one_column_of_uneven_values_is_learnt_without_standardising() {
    let op = Operator::entries(6, 1, &[1, 3, 5, 4, 3, 0, 5, 0], &[0; 8]).unwrap();
    let b = [0.17, 0.08, -3.78, 8.54, 0.23, 2.3, 0.0, 3.3];
    let x = solver!(standardize = false).solve(&op, &b).unwrap().dense::<f64>().unwrap();
    assert!(x.iter().all(|value| (-3.79..8.55).contains(value)), "{x}");
}

#[test]
fn offsets_that_overflow_are_an_error() {
    let op = Operator::entries(3, 3, &[2, 2, 0, 0, 1, 0, 2], &[0, 1, 1, 1, 1, 1, 0]).unwrap();
    let b = [-1.0, 1.0, 1.0, -1.0, 1.0, -1.0, -1.0].map(|sign| sign * 1.7e308);
    let result = solver!(rank = 1, offsets = true).solve(&op, &b);
    assert!(matches!(result, Err(Error::Numerical(_))));
}
