//! New rows and columns, and solutions rebuilt from what they export.

use crate::cases::{M, complete};
use crate::support::{Completion, Number, error};
use nalgebra::DMatrix;
use rcadmm::{Complex64, Solution};

#[test]
fn one_entry_gives_a_new_line_of_a_rank_one_matrix() {
    let (_, solution) = complete(&solver!(rank = 1), 3, &M);
    let expected = DMatrix::from_row_slice(1, 3, &[5.0, 10.0, 15.0]);
    assert!(error(&solution.fold_in_rows(1, &[0], &[0], &[5.0]).unwrap(), &expected) < 1e-9);
    assert!(
        error(&solution.fold_in_cols(1, &[0], &[0], &[5.0]).unwrap(), &expected.transpose()) < 1e-9
    );
}

fn fitted_lines_come_back<T: Number>(offsets: bool) {
    let problem = Completion::<T>::random(0, [30, 40, 3], 600).noisy(0, 15.0);
    let solution = problem.solve(&solver!(rank = 3, ridge = 0.8, offsets = offsets, tol = 1e-11));
    let (svd, x) = (solution.svd::<T>().unwrap(), solution.dense::<T>().unwrap());
    let factors = Solution::from_factors(
        &(svd.u * DMatrix::from_diagonal(&svd.s.map(|s| T::of(s, 0.0)))),
        &svd.v,
    )
    .unwrap();
    let ridges = ["ridge", "offset_ridge"].map(|key| solution.real(key).unwrap());
    let rebuilt =
        factors.restore(solution.offsets::<T>().unwrap().as_ref(), ridges[0], ridges[1]).unwrap();
    assert!(error(&rebuilt, &x) < 1e-13);
    for solution in [solution, rebuilt] {
        assert!(
            error(&solution.fold_in_rows(30, &problem.row, &problem.col, &problem.b).unwrap(), &x)
                < 1e-6
        );
        assert!(
            error(&solution.fold_in_cols(40, &problem.row, &problem.col, &problem.b).unwrap(), &x)
                < 1e-6
        );
    }
}

#[test]
fn folding_in_the_fitted_lines_gives_the_fit_also_once_rebuilt() {
    for offsets in [false, true] {
        fitted_lines_come_back::<f64>(offsets);
        fitted_lines_come_back::<Complex64>(offsets);
    }
}

#[test]
fn a_line_with_too_few_entries_gets_the_shortest_factor() {
    let solution = Completion::<f64>::random(0, [20, 15, 3], 300).solve(&solver!(rank = 3));
    let svd = solution.svd::<f64>().unwrap();
    let prior = &svd.v * DMatrix::from_diagonal(&svd.s) * svd.v.transpose();
    let new = solution.fold_in_rows(2, &[0], &[4], &[2.0]).unwrap().dense::<f64>().unwrap();
    assert!((new.row(0) - prior.row(4) * (2.0 / prior[(4, 4)])).norm() < 1e-3 * new.norm());
    assert!(new.row(1).norm() < 1e-12);
}
