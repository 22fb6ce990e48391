//! Counts, labels, amplitudes, and the caller's own link or loss.

use crate::support::{Completion, Draw, counts_or_labels, error, spoil};
use nalgebra::DMatrix;
use rcadmm::{CallbackResult, Error, Operator, Solution};

/// ℓ(z, b) and its derivative, written out apart from the library's.
type Loss = fn(f64, f64) -> [f64; 2];

/// f(z) and its derivative.
type Link = fn(f64) -> [f64; 2];

fn poisson(z: f64, b: f64) -> [f64; 2] {
    let saturated = if b > 0.0 { b * b.ln() - b } else { 0.0 };
    [2.0 * (z.exp() - b * z + saturated), 2.0 * (z.exp() - b)]
}

fn logistic(z: f64, b: f64) -> [f64; 2] {
    let p = 1.0 / (1.0 + (-z).exp());
    [-2.0 * if b > 0.0 { p } else { 1.0 - p }.ln(), 2.0 * (p - b)]
}

fn huber(z: f64, b: f64) -> [f64; 2] {
    let r = z - b;
    [if r.abs() < 0.5 { r * r } else { r.abs() - 0.25 }, 2.0 * r.clamp(-0.5, 0.5)]
}

/// The least of Σ ℓ + 2·ridge·‖X‖_*, by proximal gradient steps on a dense X with backtracking.
fn convex_optimum(problem: &Completion<f64>, loss: Loss, ridge: f64) -> f64 {
    let smooth = |x: &DMatrix<f64>| {
        let (mut value, mut gradient) = (0.0, x * 0.0);
        for ((&i, &j), &b) in problem.row.iter().zip(&problem.col).zip(&problem.b) {
            let [term, slope] = loss(x[(i, j)], b);
            value += term;
            gradient[(i, j)] += slope;
        }
        (value, gradient)
    };
    let (mut x, mut step, mut best) = (&problem.truth * 0.0, 1.0, f64::INFINITY);
    for _ in 0..3000 {
        let (value, gradient) = smooth(&x);
        let z = &x - step * &gradient;
        let eigen = z.tr_mul(&z).symmetric_eigen();
        let s = eigen.eigenvalues.map(|square| square.max(1e-300).sqrt());
        let kept = s.map(|s| (1.0 - 2.0 * ridge * step / s).max(0.0));
        let v = eigen.eigenvectors;
        let next = z * &v * DMatrix::from_diagonal(&kept) * v.transpose();
        let (moved, next_value) = (&next - &x, smooth(&next).0);
        if next_value <= value + gradient.dot(&moved) + moved.norm_squared() / (2.0 * step) + 1e-11
        {
            (x, best) = (next, next_value + 2.0 * ridge * kept.dot(&s));
            if moved.norm() < 1e-10 * step {
                break;
            }
        } else {
            step /= 2.0;
        }
    }
    best
}

fn penalized(solution: &Solution) -> f64 {
    let nuclear: f64 = solution.singular_values().iter().sum();
    solution.real("objective").unwrap() + 2.0 * solution.real("ridge").unwrap() * nuclear
}

#[test]
fn a_given_ridge_gives_the_convex_optimum() {
    let mut spoilt = Completion::<f64>::random(0, [24, 16, 2], 250).noisy(0, 20.0);
    spoil(0, &mut spoilt.b, 0.1);
    let cases: [(_, Loss, _, _); 3] = [
        (counts_or_labels(1, [24, 16], "poisson"), poisson, 4.0, solver!(loss = "poisson")),
        (counts_or_labels(2, [16, 24], "logistic"), logistic, 1.5, solver!(loss = "logistic")),
        (spoilt, huber, 1.5, solver!(loss = "huber", loss_scale = 0.5)),
    ];
    for (problem, loss, ridge, mut solver) in cases {
        let solution = problem.solve(solver.set("rank", 12).unwrap().set("ridge", ridge).unwrap());
        let (reached, optimum) = (penalized(&solution), convex_optimum(&problem, loss, ridge));
        assert!((reached - optimum).abs() < 1e-6 * optimum, "{reached} for {optimum}");
        assert_eq!(solution.int("converged"), Ok(1));
    }
}

#[test]
fn the_right_likelihood_predicts_better_than_squares() {
    for (seed, loss) in (0..4).zip(["poisson", "logistic"].into_iter().cycle()) {
        let problem = counts_or_labels(seed, [120, 100], loss);
        let [own, squares] = [loss, "squares"].map(|loss| problem.solve(&solver!(loss = loss)));
        assert!(problem.error(&own) < problem.error(&squares), "{loss}, {seed}");
        let mean = own.dense::<f64>().unwrap();
        assert!(mean.min() > 0.0 && (loss == "poisson" || mean.max() < 1.0));
        assert_eq!((own.rank(), own.text("warnings")), (2, Ok("")));
    }
}

#[test]
fn heavy_tailed_counts_are_never_filled_below_zero() {
    let mut draw = Draw::new(3);
    let truth = draw.low_rank::<f64>(60, 40, 2).map(|x| (1.0 + x).exp().min(5e3));
    let mut problem = Completion::new(truth, &draw.cells(60, 40, 1600));
    problem.b.iter_mut().for_each(|b| *b = draw.count(*b));
    let solution = problem.solve(&solver!(loss = "poisson"));
    let ratios = solution.dense::<f64>().unwrap().component_div(&problem.truth);
    assert!(ratios.min() > 0.0 && ratios.map(f64::ln).norm() < 0.35 * 2400f64.sqrt());
}

#[test]
fn a_fitted_row_folds_in_to_itself() {
    for (loss, offsets) in [("poisson", true), ("logistic", false)] {
        let problem = counts_or_labels(4, [30, 40], loss);
        let fitted = problem.solve(&solver!(loss = loss, rank = 2, ridge = 1.5, offsets = offsets));
        let own = (0..problem.b.len()).filter(|&k| problem.row[k] == 3);
        let (cols, values): (Vec<_>, Vec<_>) = own.map(|k| (problem.col[k], problem.b[k])).unzip();
        let folded = fitted.fold_in_rows(1, &vec![0; cols.len()], &cols, &values).unwrap();
        let (row, all) = (folded.dense::<f64>().unwrap(), fitted.dense::<f64>().unwrap());
        assert!((&row - all.row(3)).norm() < 1e-4 * row.norm(), "{loss}");
        assert!(fitted.fold_in_rows(1, &[0], &[0], &[-1.0]).is_err());
    }
}

#[test]
fn data_outside_the_domain_is_refused_with_its_position() {
    for (loss, value) in [("poisson", -1.0), ("logistic", 2.0), ("amplitude", -0.5)] {
        let mut x = DMatrix::from_element(2, 3, 1.0);
        (x[(0, 0)], x[(1, 2)]) = (f64::NAN, value);
        let mut solver = solver!(loss = loss);
        let message = solver.complete(&mut x).unwrap_err().to_string();
        assert!(message.contains("row 2, column 3") && message.contains(loss), "{message}");
        solver
            .set_weights(Some(&[1.0, 1.0, 1.0, 1.0, 1.0, 0.0]))
            .unwrap()
            .complete(&mut x)
            .unwrap();
    }
}

#[test]
fn amplitudes_and_counts_of_a_signal_fit_at_least_as_well_as_the_signal() {
    let mut draw = Draw::new(5);
    let (x, a) = (draw.matrix::<f64>(12, 1) * 3.0, draw.matrix::<f64>(12, 200));
    let outer: Vec<f64> =
        a.column_iter().flat_map(|a| (a * a.transpose()).data.as_vec().clone()).collect();
    let (op, truth) = (Operator::dense(12, 12, 200, &outer).unwrap(), &x * x.transpose());
    let exact: Vec<f64> = op.apply(truth.as_slice()).unwrap();
    let b: Vec<f64> = exact.iter().map(|&mean| draw.count(mean)).collect();
    let amplitude: fn(f64, f64) -> f64 = |z, b| (z.sqrt() - b.sqrt()).powi(2);
    for (name, loss) in [("amplitude", amplitude), ("poisson", |z, b| poisson(z.ln(), b)[0])] {
        let solver = solver!(rank = 1, psd = true, loss = name);
        assert!(error(&solver.solve(&op, &exact).unwrap(), &truth) < 1e-6);
        let solution = solver.solve(&op, &b).unwrap();
        let sum = |z: &[f64]| z.iter().zip(&b).map(|(&z, &b)| loss(z, b)).sum::<f64>();
        let reached = sum(&solution.measure(&op).unwrap());
        assert!(reached < sum(&exact) && reached > sum(&exact) - 40.0, "{name}");
        assert!((solution.real("objective").unwrap() - reached).abs() < 0.01 * reached, "{name}");
    }
}

fn through(f: Link) -> impl Fn(usize, &[f64], [&mut [f64]; 2]) -> CallbackResult {
    move |_, z, [value, slope]| {
        (0..z.len()).for_each(|k| [value[k], slope[k]] = f(z[k]));
        Ok(())
    }
}

#[test]
fn a_matrix_is_recovered_through_a_link() {
    let links: [Link; 3] = [
        |z| [z.tanh(), z.cosh().powi(-2)],
        |z| [z.exp(), z.exp()],
        |z| [z.clamp(-2.0, 2.0), f64::from(z.abs() < 2.0)],
    ];
    for (seed, f) in (0..6).zip(links.into_iter().cycle()) {
        let problem = Completion::<f64>::random(seed, [60, 80, 3], 3000);
        let b: Vec<f64> = problem.b.iter().map(|&z| f(z)[0]).collect();
        let solver = if seed == 0 { solver!() } else { solver!(rank = 3) };
        let solution = solver.solve_with_link(&problem.operator(), &b, through(f)).unwrap();
        assert!(problem.error(&solution) < 1e-6, "{seed}: {}", problem.error(&solution));
        assert_eq!((solution.rank(), solution.int("converged")), (3, Ok(1)));
    }
}

#[test]
fn a_link_sees_the_measurements_in_the_callers_order() {
    let problem = Completion::<f64>::random(6, [300, 400, 2], 70_000);
    let gain = |k: usize| 1.0 + (k % 7) as f64;
    let b: Vec<f64> = problem.b.iter().enumerate().map(|(k, z)| gain(k) * z).collect();
    let solution =
        solver!(rank = 2).solve_with_link(&problem.operator(), &b, |first, z, [value, slope]| {
            (0..z.len())
                .for_each(|k| (value[k], slope[k]) = (gain(first + k) * z[k], gain(first + k)));
            Ok(())
        });
    assert!(problem.error(&solution.unwrap()) < 1e-6);
}

#[test]
fn the_callers_own_loss_agrees_with_the_built_in_one() {
    let problem = counts_or_labels(7, [30, 20], "poisson");
    let mut solver = solver!(rank = 10, ridge = 4.0);
    let own = solver.solve_with_loss(
        &problem.operator(),
        &problem.b,
        |_, [z, b], [value, slope, curvature]| {
            for k in 0..z.len() {
                ([value[k], slope[k]], curvature[k]) = (poisson(z[k], b[k]), 2.0 * z[k].exp());
            }
            Ok(())
        },
    );
    let built_in = penalized(&problem.solve(solver.set("loss", "poisson").unwrap()));
    assert!((penalized(&own.unwrap()) - built_in).abs() < 1e-6 * built_in);
}

#[test]
fn a_wrong_or_failing_link_is_refused() {
    let problem = Completion::<f64>::random(8, [20, 20, 1], 200);
    let (op, b): (_, Vec<f64>) = (problem.operator(), problem.b.iter().map(|z| z.tanh()).collect());
    let wrong: [(Link, &str); 4] = [
        (|z| [z.tanh(), 1.0 - z.tanh()], "not the derivative"),
        (|z| [z.tanh(), -z.cosh().powi(-2)], "not the derivative"),
        (|z| [z.tanh(), 0.0], "not the derivative"),
        (|_| [f64::NAN; 2], "NaN"),
    ];
    for (f, cause) in wrong {
        let refusal = solver!(rank = 1).solve_with_link(&op, &b, through(f)).unwrap_err();
        assert!(matches!(&refusal, Error::Callback(text) if text.contains(cause)), "{refusal}");
    }
    let failure = solver!().solve_with_link(&op, &b, |_, _, _| Err("no sensor".into()));
    assert!(failure.unwrap_err().to_string().contains("no sensor"));
}
