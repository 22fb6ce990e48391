//! Values near the ends of the range of doubles, where a step on the way can leave that range.

use crate::support::{Draw, norm};
use nalgebra::DMatrix;
use rcadmm::{Error, Operator};

#[test]
fn a_ridge_that_is_too_large_to_report_earns_no_certificate() {
    let mut certified_in_range = 0;
    for seed in 0..20 {
        // No matrix predicts these, so the ridge that is chosen can leave X at zero.
        let op = Operator::dense(7, 7, 60, &Draw::new(seed).vector::<f64>(49 * 60)).unwrap();
        let solve = |b: f64, weight: f64| {
            solver!().set_weights(Some(&[weight; 60])).unwrap().solve(&op, &[b; 60]).unwrap()
        };
        certified_in_range += solve(1.0, 1.0).int("certified").unwrap();
        for solution in [solve(f64::MAX, 1.0), solve(1.0, f64::MAX), solve(1e160, 1e160)] {
            let is_saturated = solution.real("ridge").unwrap() == f64::MAX;
            assert!(!is_saturated || solution.int("certified").unwrap() == 0, "seed {seed}");
        }
    }
    assert!(certified_in_range > 0);
}

#[test]
fn a_fixed_trace_is_kept_at_any_distance_from_the_size_of_the_data() {
    for (size, gain) in [(1, 1.0), (1, 1e12), (4, 1.0), (4, 1e12)] {
        let (mut draw, count) = (Draw::new(0), 3 * size * size);
        let a = draw.matrix::<f64>(size * size, count) * gain;
        let op = Operator::dense(size, size, count, a.as_slice()).unwrap();
        for data in [5e-324, 1e-300, 1e-100, 1.0, 1e100] {
            let b = draw.matrix::<f64>(count, 1) * data;
            for trace in [1e-300, 1e-160, 1e-100, 1.0, 1e100, 1e200] {
                let case = format!("size {size}, A {gain:e}, b {data:e}, trace {trace:e}");
                match solver!(rank = 1, psd = true, trace = trace).solve(&op, b.as_slice()) {
                    Ok(solution) => {
                        let share = solution.singular_values()[0] / trace;
                        assert!((share - 1.0).abs() < 1e-9, "{case}: {share} of it is kept");
                    }
                    // No unit can hold the squares of both.
                    Err(Error::Numerical(_)) if data > 1e240 * trace => {}
                    Err(error) => panic!("{case}: {error}"),
                }
            }
        }
    }
}

#[test]
fn rank_one_measurements_do_not_depend_on_which_vector_holds_their_size() {
    let mut draw = Draw::new(0);
    let [a, c, x] = [(3, 5), (4, 5), (3, 4)].map(|(rows, cols)| draw.matrix::<f64>(rows, cols));
    // Whole numbers keep their digits when they are subnormal.
    let (x, w) = (x.map(|x| (4.0 * x).round()), DMatrix::from_fn(5, 1, |k, _| k as f64 - 1.0));
    let products = |[of_a, of_c, of_input]: [f64; 3]| {
        let op =
            Operator::rank_one(3, 4, 5, (&a * of_a).as_slice(), (&c * of_c).as_slice()).unwrap();
        let (x, w) = (&x * of_input, &w * of_input);
        let both = [op.apply(x.as_slice()).unwrap(), op.adjoint(w.as_slice()).unwrap()].concat();
        both.iter().map(|value| value / (of_a * of_c * of_input)).collect::<Vec<_>>()
    };
    let expected = products([1.0; 3]);
    for [large, small, input] in
        [[1e300, 1.0, 5e-324], [1e200, 1e-200, 1e-200], [1e200, 1e-200, 1e200]]
    {
        for sizes in [[large, small, input], [small, large, input]] {
            let errors: Vec<f64> =
                products(sizes).iter().zip(&expected).map(|(a, b)| a - b).collect();
            assert!(norm(&errors) < 1e-12 * norm(&expected), "{sizes:?}: {errors:?}");
        }
    }
}

#[test]
fn a_wild_repeat_of_next_to_no_weight_changes_next_to_nothing() {
    let op = Operator::entries(1, 1, &[0; 2], &[0; 2]).unwrap();
    for (wild, weight) in [(1e20, 1e-40), (1e155, 1e-310)] {
        for (b, weights) in [([wild, 3.0], [weight, 1.0]), ([3.0, wild], [1.0, weight])] {
            let mut solver = solver!(rank = 1);
            let solution = solver.set_weights(Some(&weights)).unwrap().solve(&op, &b).unwrap();
            let (x, objective) =
                (solution.singular_values()[0], solution.real("objective").unwrap());
            assert!(
                (x - 3.0).abs() < 1e-9 && (objective - 1.0).abs() < 1e-9,
                "{b:?}: {x}, {objective}"
            );
        }
    }
}
