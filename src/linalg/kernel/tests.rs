//! Every instruction set of this processor against plain loops, and so against the others.

use super::Isa;
use super::product::{Extents, Strided, multiply};
use super::sampled::{gather, sample, scatter};
use crate::linalg::context::Context;
use crate::linalg::pattern::Pattern;
use rand::RngExt;

const STRIDES: [usize; 11] = [4, 8, 12, 16, 20, 24, 28, 32, 40, 72, 104];

fn normal(cx: &Context<'_>, len: usize) -> Vec<f64> {
    let mut values = vec![0.0; len];
    cx.stream().fill_normal(0, &mut values);
    values
}

fn assert_close(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{what}");
}

#[test]
fn sampled_products_match_plain_loops() {
    let (cx, rows, cols) = (Context::new(1, 1), 40, 23);
    let mut draw = cx.stream().at(0);
    // Rows that are empty, shorter than a vector, and longer than a block.
    let row: Vec<u32> =
        (0..900).map(|_| draw.random_range(0..200u32).pow(4) / 41_000_000).collect();
    let col: Vec<u32> = (0..900).map(|_| draw.random_range(0..cols as u32)).collect();
    let pattern = Pattern::new(&cx.team, rows, cols, &mut [row.clone(), col.clone()]).unwrap();
    for stride in STRIDES {
        let (left, right, w) =
            (normal(&cx, rows * stride), normal(&cx, cols * stride), normal(&cx, 900));
        let mut expected = (vec![0.0; 900], vec![0.0; left.len()], vec![0.0; right.len()]);
        for (source, (&i, &j)) in row.iter().zip(&col).enumerate() {
            let (k, i, j) = (pattern.slot(source), i as usize * stride, j as usize * stride);
            for a in 0..stride {
                expected.0[k] += left[i + a] * right[j + a];
                expected.1[i + a] += w[k] * right[j + a];
                expected.2[j + a] += w[k] * left[i + a];
            }
        }
        for isa in Isa::available() {
            let mut found = (vec![f64::NAN; 900], vec![0.0; left.len()], vec![0.0; right.len()]);
            for block in pattern.blocks(&(0..rows)) {
                let (first, entries) = (block.first_row() * stride, block.entries());
                sample(isa, &block, stride, &left[first..], &right, &mut found.0[entries.clone()]);
                gather(isa, &block, stride, &mut found.1[first..], &right, &w[entries.clone()]);
                scatter(isa, &block, stride, &left[first..], &mut found.2, &w[entries]);
            }
            assert_close(&found.0, &expected.0, &format!("sample, {isa:?}, stride {stride}"));
            assert_close(&found.1, &expected.1, &format!("gather, {isa:?}, stride {stride}"));
            assert_close(&found.2, &expected.2, &format!("scatter, {isa:?}, stride {stride}"));
        }
    }
}

#[test]
fn thin_products_match_plain_loops() {
    let cx = Context::new(1, 2);
    for (stride, rows, depth, keep) in STRIDES
        .into_iter()
        .flat_map(|stride| [(stride, 7, 5, 0.0), (stride, 10, 33, -1.5), (stride, 1, 0, 2.0)])
    {
        let (a, b, c) =
            (normal(&cx, rows * depth), normal(&cx, depth * stride), normal(&cx, rows * stride));
        let entry = |cell: usize| {
            (0..depth)
                .map(|t| a[cell / stride + t * rows] * b[t * stride + cell % stride])
                .sum::<f64>()
        };
        let expected: Vec<f64> = (0..c.len()).map(|cell| keep * c[cell] + entry(cell)).collect();
        for isa in Isa::available() {
            let mut found = if keep == 0.0 { vec![f64::NAN; c.len()] } else { c.clone() };
            multiply(
                isa,
                keep,
                &mut found,
                Strided { values: &a, row_step: 1, depth_step: rows },
                &b,
                Extents { rows, depth, width: stride, stride },
            );
            assert_close(&found, &expected, &format!("{isa:?}, stride {stride}"));
        }
    }
}
