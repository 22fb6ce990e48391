//! The products with sampled entries against dense matrices, on either side of each threshold.

use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::kernel::descent::Pull;
use crate::operator::entries::Entries;
use crate::operator::linear::{Linear, Piece, Sums, Sweep, Workspace};
use crate::operator::tests::matrix_of;
use nalgebra::DMatrix;
use rand::RngExt;
use rand::seq::SliceRandom;

/// In random order, with the first row, the last and some others empty.
fn cells(cx: &Context<'_>, rows: usize, cols: usize, share: f64) -> Vec<(usize, usize)> {
    let mut draw = cx.stream().at(0);
    let all = (1..rows - 1).filter(|i| i % 50 != 7).flat_map(|i| (0..cols).map(move |j| (i, j)));
    let mut cells: Vec<_> = all.filter(|_| draw.random_bool(share)).collect();
    cells.shuffle(&mut draw);
    cells
}

/// Checks every product, and returns whether strips made them, and the results.
fn products(
    cx: &Context<'_>,
    [rows, cols, rank]: [usize; 3],
    cells: &[(usize, usize)],
) -> (bool, [DMatrix<f64>; 3]) {
    let mut positions = cells.iter().map(|&(i, j)| (i as u32, j as u32)).collect::<(_, _)>().into();
    let entries = Entries::new(&cx.team, rows, cols, &mut positions).unwrap();
    let mut x = Factors::<f64>::zeros(rows, cols, rank).unwrap();
    // The polish multiplies by another factor than the one it samples, of another width.
    let mut other = Factors::<f64>::zeros(rows, cols, rank + 5).unwrap();
    [&mut x.left, &mut x.right, &mut other.right].into_iter().for_each(|tall| tall.fill_normal(cx));
    let (ws, mut out) = (&mut Workspace::new(cx), x.like().unwrap());

    let b = entries.pattern.arranged(&cx.team, |k| (k as f64).sin()).unwrap();
    let (mut w, mut memory) = (vec![f64::NAN; b.len()], vec![f64::NAN; b.len()]);
    let rule = &|piece: Piece<'_, f64>| {
        piece.memory.copy_from_slice(piece.sampled);
        (0..piece.w.len()).for_each(|k| piece.w[k] = piece.sampled[k] - b[piece.start + k]);
        [piece.w.len() as f64, 0.0, 0.0, 0.0]
    };
    let (left, right, product) = (&x.left, &x.right, Some((&other.right, &mut other.left)));
    let sweep = Sweep { left, right, w: &mut w, memory: &mut memory, rule, product };
    assert_eq!(entries.sweep(ws, sweep).unwrap()[0], cells.len() as f64);
    entries.times(ws, &w, right, &mut out.left).unwrap();
    entries.adjoint_times(ws, &w, left, &mut out.right).unwrap();

    let whole = matrix_of(left) * matrix_of(right).transpose();
    let mut spread = DMatrix::<f64>::zeros(rows, cols);
    for (k, &cell) in cells.iter().enumerate() {
        assert!((memory[entries.pattern.slot(k)] - whole[cell]).abs() < 1e-12);
        spread[cell] += whole[cell] - (k as f64).sin();
    }
    let found = [&other.left, &out.left, &out.right].map(matrix_of);
    let expected = [
        &spread * matrix_of(&other.right),
        &spread * matrix_of(right),
        spread.transpose() * matrix_of(left),
    ];
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - &expected).norm() < 1e-13 * expected.norm());
    }
    (entries.strip_space(right) > 0, found)
}

#[test]
fn strips_and_sparse_kernels_match_dense_products() {
    for (shape, share, strips) in [
        ([150, 203, 10], 0.5, false),
        ([150, 203, 10], 0.8, true),
        ([61, 256, 7], 1.0, true),
        ([99, 201, 35], 0.7, true),
        ([300, 199, 10], 0.9, false),
        ([150, 203, 3], 1.0, false),
    ] {
        let cx = Context::new(1, 3);
        let cells = cells(&cx, shape[0], shape[1], share);
        assert_eq!(products(&cx, shape, &cells).0, strips, "{shape:?} at {share}");
    }
}

#[test]
fn repeats_add_up_in_a_full_pattern() {
    let cx = Context::new(1, 4);
    let mut cells = cells(&cx, 90, 210, 0.9);
    cells.extend_from_within(..100);
    products(&cx, [90, 210, 10], &cells);
}

#[test]
fn threads_change_no_bit_of_a_product() {
    for share in [0.3, 0.9] {
        let [alone, two, five] = [1, 2, 5].map(|threads| {
            let cx = Context::new(threads, 5);
            assert_eq!(cx.team.threads_for(usize::MAX), threads);
            products(&cx, [1200, 300, 10], &cells(&cx, 1200, 300, share))
        });
        assert!(alone == two && alone == five);
    }
}

#[test]
fn single_precision_is_close_to_double_on_any_number_of_threads() {
    let (rows, cols) = (2500, 300);
    let products = |threads: usize, rank: usize, coarse: bool| {
        let cx = &Context::new(threads, 6);
        assert_eq!(cx.team.threads_for(usize::MAX), threads);
        let cells = cells(cx, rows, cols, 0.1).into_iter().map(|(i, j)| (i as u32, j as u32));
        let entries = Entries::new(&cx.team, rows, cols, &mut cells.collect::<(_, _)>().into());
        let (entries, mut x) = (entries.unwrap(), Factors::<f64>::zeros(rows, cols, rank).unwrap());
        [&mut x.left, &mut x.right].into_iter().for_each(|tall| tall.fill_normal(cx));
        let (mut out, mut swept) = (x.like().unwrap(), x.left.like().unwrap());
        let ws = &mut Workspace::new(cx);
        let diagonals =
            [rows, cols].map(|len| Vec::from_iter((0..len).map(|i| 2.0 + (i as f64).sin())));
        let (scales, mut scaled) =
            (diagonals.each_ref().map(|own| Some(&own[..])), x.like().unwrap());
        scaled.left.fill(|i, a| diagonals[0][i] * x.left.row(i)[a]);
        scaled.right.fill(|j, a| diagonals[1][j] * x.right.row(j)[a]);
        let (left, right, len) = (&scaled.left, &scaled.right, entries.pattern.cols().len());
        let b: Vec<f64> = (0..len).map(|k| (k as f64).sin()).collect();
        let rule = |piece: Piece<'_, f64>| {
            piece.memory.copy_from_slice(piece.sampled);
            (0..piece.w.len()).for_each(|k| piece.w[k] = piece.sampled[k] - b[piece.start + k]);
            [piece.w.iter().map(|w| w * w).sum(), 0.0, 0.0, 0.0]
        };
        let (sums, sampled) = if coarse {
            let [mut w, mut memory] = [(); 2].map(|()| vec![1.0; len]);
            let b: Vec<f32> = b.iter().map(|&b| b as f32).collect();
            let pull = Pull { b: &b, weights: None, beta: 0.0, threshold: f64::INFINITY };
            let sums = entries.sweep_singles(
                ws,
                [&x.left, &x.right],
                scales,
                [&mut w, &mut memory],
                pull,
                &mut swept,
            );
            entries.times_singles(ws, &w, right, &mut out.left).unwrap();
            entries.adjoint_times_singles(ws, &w, &x.left, scales, &mut out.right).unwrap();
            (sums, memory.into_iter().map(f64::from).collect())
        } else {
            let [mut w, mut memory] = [(); 2].map(|()| vec![f64::NAN; len]);
            let product = Some((right, &mut swept));
            let sums = entries.sweep(
                ws,
                Sweep { left, right, w: &mut w, memory: &mut memory, rule: &rule, product },
            );
            entries.times(ws, &w, right, &mut out.left).unwrap();
            entries.adjoint_times(ws, &w, left, &mut out.right).unwrap();
            out.right
                .update_rows(cx, 1, |j, row| row.iter_mut().for_each(|x| *x *= diagonals[1][j]));
            (sums, memory)
        };
        let objective: f64 = sampled.iter().zip(&b).map(|(z, b)| (z - b).powi(2)).sum();
        assert!((sums.unwrap()[0] / objective - 1.0).abs() < 1e-7);
        [&sampled, swept.values(), out.left.values(), out.right.values()]
            .map(nalgebra::DVector::from_column_slice)
    };
    for rank in [5, 10, 70] {
        let (double, single) = (products(1, rank, false), products(1, rank, true));
        for (double, single) in double.iter().zip(&single) {
            let error = (double - single).norm() / double.norm();
            assert!((1e-9..1e-6).contains(&error), "rank {rank}: {error:e}");
        }
        assert!(single == products(3, rank, true));
    }
}
