//! Forecasts, against the textbook formula on the covariance itself.

use super::gaussian::Gaussian;
use super::mixture::Mixture;
use super::table::Table;
use crate::linalg::context::Context;
use crate::linalg::packed;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

#[test]
fn a_forecast_is_the_regression_on_the_other_cells() {
    let (cx, cols) = (Context::new(1, 0), 6);
    let (stream, mut rows) = (cx.stream(), vec![vec![Complex64::ZERO; cols]; 11]);
    rows.iter_mut().enumerate().for_each(|(i, row)| stream.fill_normal(i, row));
    let mut covariance = vec![Complex64::ZERO; packed::len(cols)];
    rows[2..].iter().for_each(|row| packed::add_outer(&mut covariance, 0.1, row));
    let sigma = DMatrix::from_fn(cols, cols, |a, b| packed::entry(&covariance, a, b));
    let (mean, values, weights) = (&rows[0], &rows[1], [1.0, 0.0, 0.3, 1.0, 0.0, 0.8]);
    let mixture = Mixture {
        nodes: vec![Gaussian::new(mean.clone(), covariance).unwrap()],
        shares: vec![1.0],
        counts: vec![f64::INFINITY; cols],
        inflations: vec![1.0; cols],
        rival: None,
    };
    let found =
        mixture.forecast(&cx, Table { cols, values, weights: &weights }, &|_| true).unwrap();

    let precision = sigma.clone().try_inverse().unwrap();
    for (j, found) in found.iter().enumerate() {
        let seen: Vec<usize> =
            (0..cols).filter(|&other| other != j && weights[other] > 0.0).collect();
        let noise = seen.iter().map(|&a| (1.0 / weights[a] - 1.0) / precision[(a, a)]);
        let among = sigma.select_rows(&seen).select_columns(&seen)
            + DMatrix::from_diagonal(&DVector::from_iterator(seen.len(), noise));
        let across = sigma.select_rows(&seen).column(j).into_owned();
        let slopes = among.lu().solve(&across).unwrap();
        let terms = seen.iter().zip(&slopes).map(|(&a, slope)| (values[a] - mean[a]) * slope);
        let (expected, variance) =
            (mean[j] + terms.sum::<Complex64>(), (sigma[(j, j)] - across.dotc(&slopes)).re);
        let own = weights[j] * (1.0 - 1.0 / precision[(j, j)].re / variance);
        assert!((found.mean - expected - own * (values[j] - expected)).norm() < 1e-12, "{j}");
        assert!((found.variance - variance).abs() < 1e-12, "{j}");
    }
}
