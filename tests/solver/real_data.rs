//! Published optima and held-out errors on real data.

use crate::support::{Completion, Draw, csv, data, fit, rmse};
use nalgebra::DMatrix;
use rcadmm::io::Matrix;
use rcadmm::{Complex64, Operator};

#[test]
fn the_vision_benchmarks_reach_their_best_known_optima() {
    for (name, rank, best) in
        [("vision/dino_trimmed", 4, 1.084673), ("vision/giraffe", 6, 0.322795)]
    {
        let Some(matrix) = data(name) else { return };
        let reached = (0..10).filter(|&seed| {
            (rmse(&fit(&matrix, &solver!(rank = rank, ridge = 0.0, seed = seed)), &matrix) - best)
                .abs()
                < 5e-7
        });
        assert!(reached.count() >= 9, "{name}");
    }
}

/// Each limit is at most 3% above the figure in `docs/learning.md`.
fn assert_predicts(name: &str, limit: f64) {
    if let (Some(train), Some(test)) =
        (data(&format!("{name}.train")), data(&format!("{name}.test")))
    {
        let solution = fit(&train, &solver!());
        let found = rmse(&solution, &test);
        assert!(found <= limit, "{name}: {found}");
        // Real records hold the odd freak value.
        assert!(solution.int("outliers").unwrap() <= train.count() as i64 / 10_000, "{name}");
    }
}

#[test]
fn ratings_are_predicted_with_no_settings() {
    assert_predicts("ratings/ml_latest_small", 0.843);
}

#[test]
fn an_image_is_filled_in_with_no_settings() {
    assert_predicts("image/camera", 9.9);
}

#[test]
fn series_are_filled_in_with_no_settings() {
    assert_predicts("series/hangzhou_blackout", 39.0);
    assert_predicts("series/hangzhou_days40", 38.5);
    assert_predicts("series/ngsim90", 2.07);
    assert_predicts("tables/birmingham_rm40", 13.7);
    for (name, limit) in [("series/eustock", 16.3), ("series/nox", 8.0)] {
        let Some(problem) = csv(name) else { return };
        let found = problem.hidden_rmse(&problem.solve(&solver!()).dense().unwrap(), |_| 1.0);
        assert!(found <= limit, "{name}: {found}");
    }
}

/// Each table has the error of scikit-learn's IterativeImputer, on standardised columns, and ours
/// over it in `docs/learning.md`. One table may lose 5% for the others' gain.
#[test]
fn tables_are_filled_in_with_no_settings_and_honest_intervals() {
    let tables = [
        ("airquality", 0.865, 0.91),
        ("bdims", 0.517, 0.92),
        ("brca", 0.431, 0.86),
        ("cells", 0.438, 0.89),
        ("college", 0.658, 0.93),
        ("meats", 0.041, 0.77),
        ("mtcars", 0.705, 0.85),
        ("un98", 0.659, 0.77),
    ];
    let mut geometric_mean = 1.0;
    for (name, theirs, documented) in tables {
        let Some(problem) = csv(&format!("frames/{name}")) else { return };
        // On `meats`, three columns make the error, which varies by a third with what is held out.
        let ratios = [0, 1, 2, 3].map(|seed| {
            let solution = problem.solve(&solver!(seed = seed));
            let covered = problem.coverage(&solution);
            assert!((0.82..=0.95).contains(&covered), "{name}, seed {seed}: {covered}");
            problem.standard_rmse(&solution.dense().unwrap()) / theirs
        });
        let ratio = ratios.iter().sum::<f64>() / ratios.len() as f64;
        assert!(ratio <= 1.05 * documented, "{name}: {ratios:?}");
        geometric_mean *= ratio.powf(1.0 / tables.len() as f64);
    }
    assert!(geometric_mean <= 0.88, "{geometric_mean}");
}

fn whole(matrix: &Matrix) -> DMatrix<Complex64> {
    let mut x = DMatrix::zeros(matrix.rows(), matrix.cols());
    for (k, value) in matrix.values().unwrap().into_iter().enumerate() {
        x[(matrix.row_indices()[k], matrix.col_indices()[k])] = value;
    }
    x
}

#[test]
fn distances_between_airports_are_completed_from_a_quarter() {
    let Some(distances) = data("tables/ca_airports_sqchord") else { return };
    let problem = Completion::new(
        whole(&distances).map(|value| value.re),
        &Draw::new(0).cells(205, 205, 205 * 205 / 4),
    );
    assert!(problem.error(&problem.solve(&solver!(rank = 5))) < 1e-6);
}

#[test]
fn one_triangle_of_them_is_mirrored() {
    let Some(distances) = data("tables/ca_airports_sqchord") else { return };
    for count in [205 * 205, 205 * 205 / 3] {
        let mut cells = Draw::new(0).cells(205, 205, count);
        cells.retain(|cell| cell % 205 <= cell / 205);
        let problem = Completion::new(whole(&distances).map(|value| value.re), &cells);
        assert!(problem.error(&problem.solve(&solver!(rank = 4, symmetric = true))) < 1e-6);
    }
}

#[test]
fn sentinels_among_temperatures_cost_next_to_nothing() {
    let Some(temperatures) = data("tables/seattle_temps") else { return };
    let truth = whole(&temperatures).map(|value| if value.re == 0.0 { f64::NAN } else { value.re });
    let mut cells = Draw::new(0).cells(365, 24, 365 * 24 * 4 / 5);
    cells.retain(|&cell| !truth[cell].is_nan());
    let mut problem = Completion::new(truth, &cells);
    let rmse =
        |own: &Completion<f64>| own.hidden_rmse(&own.solve(&solver!()).dense().unwrap(), |_| 1.0);
    let clean = rmse(&problem);
    [100, 2000, 5000].into_iter().for_each(|k| problem.b[k] = -999.0);
    let spoilt = rmse(&problem);
    assert!(clean < 0.043 && spoilt < 1.02 * clean, "{clean}, and spoilt {spoilt}");
}

#[test]
fn measured_quantum_states_reach_their_published_residuals() {
    for (name, size, residual, digits) in
        [("rigetti_bell", 4, 0.00368099, 5e-9), ("ions3q", 8, 0.106378, 5e-7)]
    {
        let [Some(a), Some(b)] = ["A", "b"].map(|part| data(&format!("tomography/{name}.{part}")))
        else {
            return;
        };
        let op = Operator::dense(size, size, a.rows(), whole(&a).adjoint().as_slice()).unwrap();
        let solution = solver!(rank = 1, psd = true)
            .solve(&op, &b.values::<f64>().unwrap()[..a.rows()])
            .unwrap();
        assert!(
            (solution.real("objective").unwrap() - residual).abs() < digits,
            "{name}: {:?}",
            solution.real("objective")
        );
        if let Some(estimates) = data("tomography/ions3q.rho_ml").filter(|_| size == 8) {
            let eigen = DMatrix::from_column_slice(8, 8, &whole(&estimates).as_slice()[..64])
                .symmetric_eigen();
            let overlap = eigen
                .eigenvectors
                .column(eigen.eigenvalues.imax())
                .dotc(&solution.svd::<Complex64>().unwrap().u)
                .norm_sqr();
            assert!((overlap - 0.9996).abs() < 5e-5, "{overlap}");
        }
    }
}
