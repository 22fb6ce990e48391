//! Choosing the rank, the ridge and the offsets.

use crate::support::{Completion, Draw};
use nalgebra::DMatrix;

#[test]
fn a_small_noisy_matrix_gets_its_rank_and_a_validation_curve() {
    for seed in 0..10 {
        let solution =
            Completion::<f64>::random(seed, [30, 30, 2], 450).noisy(seed, 40.0).solve(&solver!());
        assert_eq!((solution.rank(), solution.int("offsets").unwrap()), (2, 0), "seed {seed}");
        let [ranks, scores] =
            ["validation_rank", "validation_rmse"].map(|key| solution.array(key).unwrap());
        let best_at = |rank: f64| {
            ranks
                .iter()
                .zip(&scores)
                .filter(|(own, _)| **own == rank)
                .map(|(_, &score)| score)
                .fold(f64::INFINITY, f64::min)
        };
        assert!(best_at(2.0) < 0.1 * best_at(1.0) && best_at(3.0).is_finite());
    }
}

#[test]
fn ranks_between_the_paths_stops_are_found() {
    for seed in 0..3 {
        assert_eq!(Completion::<f64>::paper(seed, 200, 11, 20_000).solve(&solver!()).rank(), 11);
        let exact = Completion::<f64>::random(seed, [200, 150, 7], 9000);
        let solution = exact.solve(&solver!());
        assert!(solution.rank() == 7 && exact.error(&solution) < 1e-6, "seed {seed}");
    }
}

#[test]
fn offsets_are_chosen_where_the_data_has_them() {
    let mut draw = Draw::new(1);
    let (rows, cols) = (draw.vector::<f64>(120), draw.vector::<f64>(150));
    let truth = draw.low_rank::<f64>(120, 150, 2)
        + DMatrix::from_fn(120, 150, |i, j| 3.0 + rows[i] + cols[j]);
    let solution =
        Completion::new(truth, &draw.cells(120, 150, 3000)).noisy(1, 20.0).solve(&solver!());
    assert_eq!((solution.rank(), solution.int("offsets").unwrap()), (2, 1));
}

#[test]
fn what_the_caller_sets_is_not_tuned() {
    let problem = Completion::<f64>::random(0, [40, 40, 3], 900).noisy(0, 30.0);
    let solution = problem.solve(&solver!(ridge = 0.125, offsets = false));
    assert_eq!((solution.rank(), solution.real("ridge").unwrap()), (3, 0.125));
    assert!(solution.array("validation_ridge").unwrap().iter().all(|&ridge| ridge == 0.125));
    assert!(solution.array("validation_offsets").unwrap().iter().all(|&offsets| offsets == 0.0));
    assert_eq!(problem.solve(&solver!(rank = 5, tune = true)).rank(), 5);
}

#[test]
fn every_method_can_have_its_rank_chosen() {
    let problem = Completion::<f64>::random(0, [40, 40, 3], 900).noisy(0, 30.0);
    for solver in [solver!(method = "admm"), solver!(method = "niht"), solver!(polish = false)] {
        let solution = problem.solve(&solver);
        assert!(solution.rank() == 3 && problem.snr(&solution) > 30.0);
    }
}

#[test]
fn too_few_to_hold_out_still_find_an_exact_rank() {
    let problem = Completion::<f64>::random(0, [7, 7, 2], 44);
    let solution = problem.solve(&solver!());
    assert!(solution.rank() == 2 && problem.error(&solution) < 1e-6);
    assert!(solution.array("validation_rmse").unwrap().is_empty());
}
