//! Every instruction set of this processor against plain loops, and so against the others.

use super::columns::{combine, dots};
use super::descent::{Descent, Pull};
use super::pattern::Pattern;
use super::product::{Extents, Strided, multiply};
use super::sampled::{gather, sample, scatter};
use super::{Element, Isa};
use crate::linalg::context::Context;
use crate::scalar::{Field, doubles};
use bytemuck::{Pod, cast_slice};
use num_complex::Complex64;
use rand::RngExt;

const STRIDES: [usize; 12] = [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 72, 104];

fn normal(cx: &Context<'_>, len: usize) -> Vec<f64> {
    let mut values = vec![0.0; len];
    cx.stream().fill_normal(0, &mut values);
    values
}

fn assert_close(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{what}");
}

/// 900 entries, in rows that are empty, shorter than a vector, and longer than a block.
fn uneven_pattern(cx: &Context<'_>) -> (Pattern, [Vec<u32>; 2]) {
    let mut draw = cx.stream().at(0);
    let row = (0..900).map(|_| draw.random_range(0..200u32).pow(4) / 41_000_000).collect();
    let positions = [row, (0..900).map(|_| draw.random_range(0..23)).collect()];
    (Pattern::new(&cx.team, 40, 23, &mut positions.clone()).unwrap(), positions)
}

/// For values `T` made of elements `E`, which stand for scalars `F`. All the numbers are multiples
/// of 1/8, so that even singles hold every sum exactly.
fn check_sampled_products<E: Element + Into<f64>, T: Pod, F: Field>() {
    let cx = Context::new(1, 1);
    let ((pattern, [row, col]), mut draw) = (uneven_pattern(&cx), cx.stream().at(0));
    let (rows, cols) = (pattern.row_count(), pattern.col_count());
    let values = |len: usize, part: &mut dyn FnMut() -> f32| -> Vec<T> {
        cast_slice(&(0..len * F::PARTS).map(|_| E::from(part())).collect::<Vec<_>>()).to_vec()
    };
    let scalars = |values: &[T]| -> Vec<F> {
        cast_slice(&cast_slice(values).iter().map(|&x: &E| x.into()).collect::<Vec<f64>>()).to_vec()
    };
    for stride in STRIDES.map(|doubles| doubles * size_of::<f64>() / size_of::<T>()) {
        let [left, right, w] = [rows * stride, cols * stride, 900]
            .map(|len| values(len, &mut || f32::from(draw.random_range(-20..20i8)) / 8.0));
        let [x, y, weights] = [&left, &right, &w].map(|values| scalars(values));
        let lengths = [900, left.len(), right.len()];
        let mut expected = lengths.map(|len| vec![F::ZERO; len]);
        for (source, (&i, &j)) in row.iter().zip(&col).enumerate() {
            let (k, i, j) = (pattern.slot(source), i as usize * stride, j as usize * stride);
            for a in 0..stride {
                expected[0][k] += x[i + a] * y[j + a].conjugated();
                expected[1][i + a] += weights[k] * y[j + a];
                expected[2][j + a] += weights[k].conjugated() * x[i + a];
            }
        }
        let cuts: [Vec<_>; 2] =
            [pattern.blocks(&(0..rows)).collect(), pattern.long_blocks(&(0..rows)).collect()];
        for (isa, blocks) in Isa::available().flat_map(|isa| cuts.iter().map(move |cut| (isa, cut)))
        {
            let mut sampled = vec![F::from_re(f64::NAN); 900];
            let [mut gathered, mut scattered] =
                [left.len(), right.len()].map(|len| values(len, &mut || 0.0));
            for block in blocks {
                let (first, w) = (block.first_row() * stride, &w[block.entries()]);
                sample(isa, block, stride, &x[first..], &y, &mut sampled[block.entries()]);
                gather::<E, T>(isa, block, stride, &mut gathered[first..], &right, w);
                scatter::<E, T>(isa, block, stride, &left[first..], &mut scattered, w);
            }
            let found = [sampled, scalars(&gathered), scalars(&scattered)];
            for (k, name) in ["sample", "gather", "scatter"].into_iter().enumerate() {
                let what = format!("{name}, {isa:?}, stride {stride}");
                assert_close(doubles(&found[k]), doubles(&expected[k]), &what);
            }
        }
    }
}

#[test]
fn sampled_products_match_plain_loops() {
    check_sampled_products::<f32, f32, f64>();
    check_sampled_products::<f64, f64, f64>();
    check_sampled_products::<f64, Complex64, Complex64>();
}

/// The numbers are small and whole, so that singles hold every sum exactly.
#[test]
fn a_descent_matches_plain_loops() {
    let cx = Context::new(1, 4);
    let ((narrow, mut positions), mut draw) = (uneven_pattern(&cx), cx.stream().at(0));
    // With so many columns their rows are prefetched, and the runs are shorter.
    let wide = Pattern::new(&cx.team, 40, 20_000, &mut positions).unwrap();
    let mut whole = |len: usize| (0..len).map(|_| draw.random_range(-1..=1i8).into()).collect();
    let singles = |values: &[f64]| values.iter().map(|&x| x as f32).collect::<Vec<_>>();
    let cases = |stride| [(&narrow, stride, 0), (&narrow, stride, 3), (&wide, stride, 3)];
    for (pattern, stride, first) in STRIDES.map(|doubles| cases(2 * doubles)).concat() {
        let (rows, entries) = (first..40, pattern.entries(&(first..40)));
        let [left, right, b, weights, s, image]: [Vec<f64>; 6] =
            [40 * stride, 23 * stride, 900, 900, 900, 900].map(&mut whole);
        let mut padded = vec![0.0; pattern.col_count() * stride];
        padded[..right.len()].copy_from_slice(&singles(&right));
        let pulls = [None, Some(&weights[..])].map(|w| [(w, f64::INFINITY), (w, 2.0)]);
        for (weights, threshold) in pulls.concat() {
            let (mut new_s, mut z, mut out) = (vec![], vec![], vec![0.0; rows.len() * stride]);
            let mut sums = [0.0; 2];
            for k in entries.clone() {
                let (i, j) = (pattern.row_of(k), pattern.cols()[k] as usize);
                let value: f64 =
                    (0..stride).map(|a| left[i * stride + a] * right[j * stride + a]).sum();
                let (weight, clipped) =
                    (weights.map_or(1.0, |w| w[k]), (value - b[k]).clamp(-threshold, threshold));
                let sum = 0.5 * s[k] + weight * clipped;
                (0..stride)
                    .for_each(|a| out[(i - first) * stride + a] += sum * right[j * stride + a]);
                sums[0] += weight * clipped.powi(2);
                sums[1] += weight * (value - image[k]).powi(2);
                new_s.push(sum);
                z.push(value);
            }
            for isa in Isa::available() {
                let mut found =
                    [&s[entries.clone()], &image[entries.clone()], &vec![f64::NAN; out.len()]]
                        .map(singles);
                let [s, image, product] = &mut found;
                let descent = Descent {
                    pattern,
                    rows: rows.clone(),
                    pull: Pull { b: &singles(&b), weights, beta: 0.5, threshold },
                    stride,
                    left: &singles(&left),
                    right: &padded,
                    s,
                    image,
                    out: product,
                };
                assert_eq!(descent.run(isa), sums, "{isa:?}, stride {stride}");
                assert_eq!(found, [&new_s[..], &z, &out].map(singles), "{isa:?}, stride {stride}");
            }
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

fn check_column_products<T: Field>() {
    let cx = Context::new(1, 3);
    let scalars = |len: usize| cast_slice::<f64, T>(&normal(&cx, len * T::PARTS)).to_vec();
    for (rows, cols) in (1..=21).flat_map(|rows| [(rows, 1), (rows, 4), (rows, 11)]) {
        let step = rows + 2;
        let (a, x, w) = (scalars(step * cols), scalars(rows), scalars(cols));
        let mut expected = (vec![T::ZERO; cols], x.clone());
        for (i, j) in (0..rows * cols).map(|cell| (cell % rows, cell / rows)) {
            expected.0[j] += a[i + j * step].conjugated() * x[i];
            expected.1[i] += a[i + j * step] * w[j];
        }
        for isa in Isa::available() {
            let mut found = (w.clone(), x.clone());
            dots(isa, &a, step, &x, &mut found.0);
            combine(isa, &mut found.1, &a, step, &w);
            let what = format!("{isa:?}, {rows}×{cols}");
            assert_close(doubles(&found.0), doubles(&expected.0), &format!("dots, {what}"));
            assert_close(doubles(&found.1), doubles(&expected.1), &format!("combine, {what}"));
        }
    }
}

#[test]
fn column_products_match_plain_loops() {
    check_column_products::<f64>();
    check_column_products::<Complex64>();
}

/// (1 + ε)·(1 − ε) − 1 is −ε² if the product is not rounded first, and 0 if it is.
#[test]
fn multiply_add_is_fused_where_the_processor_has_it() {
    #[cfg(target_arch = "x86_64")]
    let has_it = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    let has_it = cfg!(target_arch = "aarch64");
    let a = Strided { values: &[1.0 + f64::EPSILON], row_step: 1, depth_step: 1 };
    let (mut c, size) = ([-1.0; 8], Extents { rows: 1, depth: 1, width: 8, stride: 8 });
    multiply(Isa::best(), 1.0, &mut c, a, &[1.0 - f64::EPSILON; 8], size);
    assert_eq!(c, [if has_it { -f64::EPSILON.powi(2) } else { 0.0 }; 8]);
}
