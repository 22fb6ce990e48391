//! Each recursion against the dense Gaussian algebra that it stands for.

use super::autoregression::Autoregression;
use super::kalman::{PERSISTENCE, SLOPE, TREND};
use super::season::{self, Season};
use super::structural::Structural;
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::f64::consts::TAU;

fn normals(len: usize, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| random.sample(StandardNormal)).collect()
}

fn assert_near(found: f64, wanted: f64) {
    assert!((found - wanted).abs() < 1e-8 * (1.0 + wanted.abs()), "{found} for {wanted}");
}

/// The mean and covariance of a Gaussian given `values` at `seen` with `noise`, and their log-density.
fn conditioned(
    (mean, covariance): (&DVector<f64>, &DMatrix<f64>),
    seen: &[usize],
    values: &[f64],
    noise: impl Fn(usize) -> f64,
) -> (DVector<f64>, DMatrix<f64>, f64) {
    let across = covariance.select_columns(seen);
    let mut own = across.select_rows(seen);
    seen.iter().enumerate().for_each(|(a, &t)| own[(a, a)] += noise(t));
    let misses = DVector::from_iterator(seen.len(), seen.iter().map(|&t| values[t] - mean[t]));
    let inverse = own.clone().try_inverse().unwrap();
    let density = -0.5 * (own.determinant().ln() + misses.dot(&(&inverse * &misses)));
    let gain = &across * inverse;
    (mean + &gain * misses, covariance - gain * across.transpose(), density)
}

#[test]
fn the_smoother_is_dense_conditioning_and_its_scores_are_derivatives() {
    let (len, values) = (30, normals(30, 1));
    let weight = |t: usize| if t < 2 || t % 7 > 4 { 0.0 } else { 1.0 + (t % 3) as f64 };
    let weights: Vec<f64> = (0..len).map(weight).collect();
    let mut model = Structural::new(len, vec![Season { period: 4, highest: 2 }], 1.0).unwrap();
    model.learn([&values, &weights], 1);
    let variances = model.variances.clone();

    // The effect on time t of a change in state i at time s.
    let effect = |i: usize, t: usize, s: usize| match i {
        _ if t < s => 0.0,
        SLOPE => (t - s) as f64,
        ..TREND => PERSISTENCE[i].powi((t - s) as i32),
        4 => (TAU * t as f64 / 4.0).cos(),
        5 => (TAU * t as f64 / 4.0).sin(),
        _ => (TAU * t as f64 / 2.0).cos(),
    };
    let covariance = DMatrix::from_fn(len, len, |t, u| {
        let term = |i: usize, s: usize| {
            let variance = if s == 0 { variances.initial[i] } else { variances.disturbance[i] };
            variance * effect(i, t, s) * effect(i, u, s)
        };
        (0..7).flat_map(|i| (0..len).map(move |s| (i, s))).map(|(i, s)| term(i, s)).sum()
    });
    let seen: Vec<usize> = (0..len).filter(|&t| weights[t] > 0.0).collect();
    let noise = |t: usize| variances.noise / weights[t];
    let (mean, covariance, density) =
        conditioned((&DVector::zeros(len), &covariance), &seen, &values, noise);
    assert_near(model.log_likelihood, density);
    for (t, step) in model.smoother.steps.iter().enumerate() {
        assert_near(step.mean, mean[t]);
        assert_near(step.variance, covariance[(t, t)]);
    }

    let (_, scores) = model.smoother.run([&values, &weights], &variances);
    for which in 0..15 {
        let [up, down] = [1e-7, -1e-7].map(|change| {
            let mut other = variances.clone();
            *match which {
                0..7 => &mut other.initial[which],
                7..14 => &mut other.disturbance[which - 7],
                _ => &mut other.noise,
            } += change;
            model.smoother.run([&values, &weights], &other).0
        });
        let score =
            [&scores.initial[..7], &scores.disturbance[..7], &[scores.noise]].concat()[which];
        let slope = 0.5 * (score.seen - score.expected);
        assert!(((up - down) / 2e-7 - slope).abs() < 1e-4 * (1.0 + slope.abs()), "{which}");
    }
}

#[test]
fn a_step_of_em_is_that_on_the_dense_hankel_matrix() {
    let (series, rows, window) = (2, 40, 3);
    let (len, size, cells) = (rows * series, window * series, normals(rows * series, 2));
    let (gaps, seen): (Vec<usize>, Vec<usize>) =
        (0..len).partition(|cell| cell % 5 == 0 || (30..41).contains(cell));
    let mut model = Autoregression::new(series, cells.clone(), vec![0.5; gaps.len()]);
    let (mut mean, mut covariance) = (DVector::from_vec(cells.clone()), DMatrix::zeros(len, len));
    gaps.iter().for_each(|&gap| covariance[(gap, gap)] = 0.5);
    let mut lone = [0.0; 2];

    // The second step has gaps that covary, and a ridge.
    for _ in 0..2 {
        assert!(model.learn(&gaps, &[0..17, 21..rows], window, 1).unwrap());
        let starts: Vec<usize> = (0..=17 - window).chain(21..=rows - window).collect();
        let count = starts.len() as f64;
        let hankel = DMatrix::from_fn(size, starts.len(), |a, k| mean[starts[k] * series + a]);
        let centre = hankel.column_mean();
        let mut c = &hankel * hankel.transpose() / count - &centre * centre.transpose();
        for &start in &starts {
            c += covariance.view((start * series, start * series), (size, size)) / count;
        }
        (0..size).for_each(|a| c[(a, a)] += lone[a % 2] * (2 - a / 2) as f64 / count);
        let root = c.cholesky().unwrap().unpack();

        let whitener = root.try_inverse().unwrap();
        let (mut b, mut shift) = (DMatrix::zeros(len, len), DVector::zeros(len));
        for cell in 0..len {
            let start = (cell / series + 1).saturating_sub(window) * series;
            let row = whitener.row(cell - start);
            b.view_mut((cell, start), (1, size)).copy_from(&row);
            shift[cell] = (row * &centre)[0];
        }
        let colour = b.try_inverse().unwrap();
        let (prior, density) = (&colour * colour.transpose(), model.log_likelihood);
        let found = conditioned((&(&colour * shift), &prior), &seen, &cells, |_| 0.0);
        assert_near(density, found.2);
        (mean, covariance, _) = found;
        for (a, &gap) in gaps.iter().enumerate() {
            assert_near(model.cells[gap], mean[gap]);
            assert_near(model.variances[a], covariance[(gap, gap)]);
        }
        let precision = prior.try_inverse().unwrap();
        lone = [40, 41].map(|cell| precision[(cell, cell)].recip());
        assert_near(model.lone_variance(1), lone[1]);
    }
}

#[test]
fn a_period_is_found_through_gaps_and_not_its_multiple() {
    for period in [2, 4, 7, 12, 24, 52] {
        let (pattern, noise) = (normals(period, 3), normals(10 * period + 40, period as u64));
        let value =
            |(t, e): (usize, &f64)| pattern[t % period] - pattern[(t + 1) % period] + 0.3 * e;
        let mut innovations: Vec<f64> = noise.iter().enumerate().map(value).collect();
        innovations[period..2 * period + 9].fill(0.0);
        let found = season::candidates(&innovations, &[]).unwrap();
        assert_eq!(found.first().map(|season| season.period), Some(period));
    }
    let in_noise = |&seed: &u64| !season::candidates(&normals(200, seed), &[]).unwrap().is_empty();
    assert!((0..200).filter(in_noise).count() <= 100);
}
