//! Products against plain sums, and decompositions against matrices built from known spectra.

use super::{Accum, Dense, MatMut, MatRef, multiply};
use crate::error::Error;
use crate::io::Matrix;
use crate::linalg::context::Context;
use crate::scalar::{Field, Scalar};
use crate::solution::Solution;
use nalgebra::DMatrix;
use num_complex::Complex64;
use rand::RngExt;
use std::io::Write;

fn normal<T: Field>(cx: &Context<'_>, rows: usize, cols: usize) -> Dense<T> {
    let mut matrix = Dense::zeros(rows, cols).unwrap();
    cx.stream().fill_normal(0, &mut matrix.values);
    matrix
}

fn sum<T: Field>(len: usize, term: impl Fn(usize) -> T) -> T {
    (0..len).fold(T::ZERO, |sum, t| sum + term(t))
}

/// u·diag(s)·vᴴ, by nalgebra's real product, which is quick even in a build that is not optimised.
fn composed<T: Field>(u: &Dense<T>, s: &[f64], v: &Dense<T>) -> Dense<T> {
    let parts = |a: &Dense<T>| {
        [T::re, T::im].map(|part| DMatrix::from_fn(a.rows, a.cols, |i, j| part(a[(i, j)])))
    };
    let ([a, b], [c, d]) = (parts(&u.scaled_columns(s).unwrap()), parts(&v.adjoint().unwrap()));
    let (re, im) = (&a * &c - &b * &d, a * d + b * c);
    Dense::from_fn(u.rows, v.rows, |i, j| T::from_parts(re[(i, j)], im[(i, j)])).unwrap()
}

/// Fails on NaN too.
#[track_caller]
fn assert_within<T: Field>(found: &[T], expected: &[T], limit: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (k, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).re().hypot((found - expected).im());
        assert!(error <= limit, "{what}: entry {k} is {found:?}, not {expected:?}");
    }
}

/// By Gram–Schmidt, twice over.
fn orthonormal<T: Field>(cx: &Context<'_>, rows: usize, cols: usize) -> Dense<T> {
    let mut q = normal::<T>(cx, rows, cols);
    for j in 0..cols {
        let (done, rest) = q.values.split_at_mut(j * rows);
        let column = &mut rest[..rows];
        for earlier in done.chunks(rows).chain(done.chunks(rows)) {
            let overlap = sum(rows, |i| earlier[i].conjugated() * column[i]);
            column.iter_mut().zip(earlier).for_each(|(x, &earlier)| *x -= overlap * earlier);
        }
        let length = sum(rows, |i| column[i].abs2()).sqrt();
        column.iter_mut().for_each(|x| *x = x.scaled(length.recip()));
    }
    q
}

/// What a backward stable method may lose.
fn rounding<T>(a: &Dense<T>) -> f64 {
    8.0 * (4 + a.rows.max(a.cols)) as f64 * f64::EPSILON
}

#[track_caller]
fn assert_orthonormal<T: Field>(q: &Dense<T>, what: &str) {
    let (adjoint, identity) = (q.adjoint().unwrap(), Dense::identity(q.cols, q.cols).unwrap());
    let gram = composed(&adjoint, &vec![1.0; q.rows], &adjoint);
    assert_within(&gram.values, &identity.values, rounding(q), what);
}

/// Checks all that defines an SVD, and returns the values.
fn checked_svd<T: Field>(a: &Dense<T>, what: &str) -> Vec<f64> {
    let (u, s, v) = a.svd().unwrap_or_else(|error| panic!("{what}: {error}"));
    assert!(s.len() == a.rows.min(a.cols) && s.iter().rev().is_sorted(), "{what}");
    assert!(s.iter().all(|s| s.is_sign_positive()), "{what}");
    assert_orthonormal(&u, what);
    assert_orthonormal(&v, what);
    let limit = rounding(a) * s.first().unwrap_or(&0.0);
    assert_within(&composed(&u, &s, &v).values, &a.values, limit, what);
    s
}

fn checked_eigen<T: Field>(a: &Dense<T>, what: &str) -> Vec<f64> {
    let (u, s) = a.eigen().unwrap_or_else(|error| panic!("{what}: {error}"));
    assert!(s.iter().rev().is_sorted(), "{what}");
    assert_orthonormal(&u, what);
    let limit = rounding(a) * s.iter().fold(0.0, |most, s| s.abs().max(most));
    assert_within(&composed(&u, &s, &u).values, &a.values, limit, what);
    s
}

/// Value k of n.
type Spectrum = fn(usize, usize) -> f64;

const SPECTRA: [(&str, Spectrum); 6] = [
    ("0, 1 and 2", |k, _| (k % 3) as f64),
    ("all equal", |_, _| 1.0),
    ("a few roundings apart", |k, _| 1.0 + (3 * k) as f64 * f64::EPSILON),
    ("tight clusters", |k, _| (k % 4) as f64 * 0.5 + k as f64 * 1e-11),
    ("one large", |k, _| if k == 0 { 2.0 } else { 1e-9 }),
    ("graded", |k, n| 1e-30f64.powf(k as f64 / n as f64)),
];

fn check_spectra<T: Field>(shapes: &[(usize, usize)]) {
    let cx = Context::new(1, 1);
    for &(rows, cols) in shapes {
        let size = rows.min(cols);
        let (u, v) = (orthonormal::<T>(&cx, rows, size), orthonormal::<T>(&cx, cols, size));
        for (name, value) in SPECTRA {
            let what = format!("{rows}×{cols}, {name}");
            let mut s: Vec<f64> = (0..size).map(|k| value(k, size)).collect();
            s.sort_by(|a, b| b.total_cmp(a));
            let a = composed(&u, &s, &v);
            assert_within(&checked_svd(&a, &what), &s, rounding(&a), &what);
            if rows == cols {
                s.iter_mut().step_by(2).for_each(|s| *s = -*s);
                s.sort_by(|a, b| b.total_cmp(a));
                let a = composed(&u, &s, &u);
                assert_within(&checked_eigen(&a, &what), &s, rounding(&a), &what);
            }
        }
    }
}

#[test]
fn small_clustered_spectra_are_found() {
    let sides = [0, 1, 2, 3, 4, 5, 8, 12, 13, 30];
    let shapes: Vec<_> = sides.iter().flat_map(|&rows| sides.map(|cols| (rows, cols))).collect();
    check_spectra::<f64>(&shapes);
    check_spectra::<Complex64>(&shapes);
}

#[test]
fn large_clustered_spectra_are_found() {
    check_spectra::<f64>(&[(128, 128), (131, 400), (259, 259)]);
    check_spectra::<Complex64>(&[(129, 129), (200, 140)]);
}

/// `x`·Iᴴ comes back from its SVD, whose values are 0, 1 and 2.
fn check_from_factors<T: Scalar + nalgebra::ComplexField>(x: DMatrix<T>) {
    let solution = Solution::from_factors(&x, &DMatrix::identity(x.ncols(), x.ncols())).unwrap();
    assert_within(solution.dense::<T>().unwrap().as_slice(), x.as_slice(), 1e-12, "from_factors");
    assert!(solution.singular_values().iter().all(|s| (s - s.round()).abs() < 1e-12 && *s < 2.5));
}

#[test]
fn clustered_factors_give_their_product() {
    let cx = Context::new(1, 5);
    let s: Vec<f64> = (0..150).map(|k| f64::from(k % 3)).collect();
    let x = composed(&orthonormal::<Complex64>(&cx, 170, 150), &s, &orthonormal(&cx, 150, 150));
    check_from_factors(DMatrix::from_vec(170, 150, x.values));

    let folder = std::env::var("RCADMM_DATA").unwrap_or("../shared/data".into());
    let path = std::path::Path::new(&folder).join("tables/clustered_spectrum.mtx");
    if !path.exists() {
        // The harness hides what `eprintln!` prints in a passing test.
        return writeln!(std::io::stderr(), "SKIPPED: {} is absent", path.display()).unwrap();
    }
    let file = Matrix::read(path).unwrap();
    check_from_factors(DMatrix::<f64>::from_vec(181, 181, file.values().unwrap()));
    check_from_factors(DMatrix::<Complex64>::from_vec(181, 181, file.values().unwrap()));
}

/// Bands reach the QR sweeps as they are, with their exact zeros, ties and extreme ratios.
fn check_awkward_entries<T: Field>() {
    let cx = Context::new(1, 2);
    for trial in 0..1500 {
        let mut draw = cx.stream().at(0);
        let (size, band) = (draw.random_range(1..12), [1, 1, 12][trial % 3]);
        let (mut a, slope) = (normal::<T>(&cx, size, size), draw.random_range(-8..=8));
        let unit = [1.0, 1e-200, 1e200][draw.random_range(0..3)];
        for (i, j) in (0..size * size).map(|cell| (cell % size, cell / size)) {
            let entry = match trial / 3 % 5 {
                _ if j < i || j > i + band => T::ZERO,
                0 => T::from_re(draw.random_range(-1..=1).into()),
                1 => a[(i, j)].scaled(10f64.powi(-draw.random_range(0..70))),
                2 => a[(i, j)].scaled(10f64.powi(slope * (i + j) as i32 / 2)),
                3 if i != j => a[(i, j)].scaled(10f64.powi(-draw.random_range(13..18))),
                _ => T::ONE,
            };
            a[(i, j)] = entry.scaled(unit);
        }
        checked_svd(&a, &format!("trial {trial}"));
        let hermitian = Dense::from_fn(size, size, |i, j| a[(i, j)] + a[(j, i)].conjugated());
        checked_eigen(&hermitian.unwrap(), &format!("trial {trial}"));
    }
}

#[test]
fn awkward_entries_are_decomposed() {
    check_awkward_entries::<f64>();
    check_awkward_entries::<Complex64>();
    let ones = Dense::from_fn(70, 70, |_, _| 1.0).unwrap();
    assert!((checked_svd(&ones, "ones")[0] - 70.0).abs() < 1e-12);
    assert!((checked_eigen(&ones, "ones")[0] - 70.0).abs() < 1e-12);
    // Wilkinson's W₂₁⁺, whose two largest eigenvalues agree to 14 digits.
    let entry =
        |i: usize, j| if i == j { i.abs_diff(10) as f64 } else { f64::from(i.abs_diff(j) == 1) };
    let values = checked_eigen(&Dense::from_fn(21, 21, entry).unwrap(), "Wilkinson");
    assert_within(
        &values[..2],
        &[10.746_194_182_903_39, 10.746_194_182_903_32],
        3e-14,
        "Wilkinson",
    );
}

#[test]
fn a_spectrum_that_is_not_finite_is_an_error() {
    for entry in [f64::NAN, f64::INFINITY, f64::MAX] {
        let a = Dense::from_fn(3, 3, |_, _| entry).unwrap();
        assert!(matches!(a.svd(), Err(Error::Numerical(_))), "{entry}");
        assert!(matches!(a.eigen(), Err(Error::Numerical(_))), "{entry}");
    }
}

fn check_cholesky<T: Field>() {
    let cx = Context::new(1, 3);
    for size in [0, 1, 2, 7, 24, 25, 61, 330] {
        let mut l = normal::<T>(&cx, size, size);
        for j in 0..size {
            l.values[j * size..][..j].fill(T::ZERO);
            l[(j, j)] = T::from_re(2.0 + 2.0 * (size as f64).sqrt());
        }
        let (a, x) = (composed(&l, &vec![1.0; size], &l), normal::<T>(&cx, size, 1).values);
        let lower = |i, j| if i < j { T::from_re(f64::NAN) } else { a[(i, j)] };
        let mut factor = Dense::from_fn(size, size, lower).unwrap();
        assert!(factor.cholesky().unwrap());
        let found = Dense::from_fn(size, size, |i, j| if i < j { T::ZERO } else { factor[(i, j)] });
        assert_within(&found.unwrap().values, &l.values, 1e-12, "factor");
        let mut b: Vec<T> = (0..size).map(|i| sum(size, |j| a[(i, j)] * x[j])).collect();
        factor.cholesky_solve(&mut b).unwrap();
        assert_within(&b, &x, 1e-12, "solution");
        for wrong in [-1.0, f64::NAN, f64::INFINITY].into_iter().filter(|_| size > 0) {
            let mut other = Dense::from_fn(size, size, lower).unwrap();
            other[(size / 2, size / 2)] = T::from_re(wrong);
            assert!(!other.cholesky().unwrap(), "{size}, {wrong}");
        }
    }
}

#[test]
fn cholesky_finds_the_factor_or_refuses() {
    check_cholesky::<f64>();
    check_cholesky::<Complex64>();
}

type Reading<T> = fn(MatRef<'_, T>) -> MatRef<'_, T>;

/// A matrix that holds `a` in one of four layouts, and the view that reads it back.
fn stored<T: Field>(a: &Dense<T>, layout: usize) -> (Dense<T>, Reading<T>) {
    let entry = |i, j| if layout & 2 == 0 { a[(i, j)] } else { a[(i, j)].conjugated() };
    let matrix = if layout & 1 == 0 {
        Dense::from_fn(a.rows, a.cols, entry)
    } else {
        Dense::from_fn(a.cols, a.rows, |j, i| entry(i, j))
    };
    let views: [Reading<T>; 4] =
        [|a| a, |a| a.transpose(), |a| a.adjoint().transpose(), |a| a.adjoint()];
    (matrix.unwrap(), views[layout])
}

fn check_products<T: Field>() {
    let cx = Context::new(1, 4);
    let sides = [0, 1, 1, 2, 3, 4, 7, 12, 16, 17, 24, 35, 48];
    for trial in 0..900 {
        let mut draw = cx.stream().at(0);
        let mut shape = [0; 3].map(|_| sides[draw.random_range(0..sides.len())]);
        if trial % 10 == 0 {
            // Past a block, in depth and in one side.
            (shape[trial / 10 % 2], shape[2]) = (250, 200);
        }
        let [rows, cols, depth] = shape;
        // A margin around each view, which must be neither read nor written.
        let margin = draw.random_range(0..2);
        let a = normal::<T>(&cx, rows + margin, depth + margin);
        let b = normal::<T>(&cx, depth + margin, cols + margin);
        let c = normal::<T>(&cx, rows + margin, cols + margin);
        let (mode, factor) =
            [(Accum::Replace, 1.0), (Accum::Replace, 0.5), (Accum::Add, -2.0)][trial % 3];
        let expected = Dense::from_fn(c.rows, c.cols, |i, j| {
            let product = sum(depth, |t| a[(i, t + margin)] * b[(t + margin, j)]).scaled(factor);
            match mode {
                _ if i < margin || j < margin => c[(i, j)],
                Accum::Replace => product,
                Accum::Add => c[(i, j)] + product,
            }
        });
        let [(a, read_a), (b, read_b)] = [a, b].map(|x| stored(&x, draw.random_range(0..4)));
        let layout = draw.random_range(0..2);
        let mut found = stored(&c, layout).0.values;
        let out = if layout == 0 {
            MatMut::from_column_major_slice_mut(&mut found, c.rows, c.cols)
        } else {
            MatMut::from_row_major_slice_mut(&mut found, c.rows, c.cols)
        };
        multiply(
            out.subrows_mut(margin, rows).subcols_mut(margin, cols),
            mode,
            read_a(a.view()).subrows(margin, rows).subcols(margin, depth),
            read_b(b.view()).subrows(margin, depth).subcols(margin, cols),
            factor,
        )
        .unwrap();
        let expected = stored(&expected.unwrap(), layout).0.values;
        assert_within(&found, &expected, 1e-11, &format!("trial {trial}, {shape:?}"));
    }
}

#[test]
fn products_match_plain_sums_in_every_layout() {
    check_products::<f64>();
    check_products::<Complex64>();
}
