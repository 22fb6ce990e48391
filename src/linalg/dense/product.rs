//! The general matrix product, in Goto's blocks around the thin kernel. Unlike faer's, it can
//! report that its space was refused, on any thread.
//!
//! A block of B is packed into panels that stay in the second-level cache, and each strip of A then
//! meets them all. A complex product is a real one of twice the width and depth.

use super::view::{MatMut, MatRef};
use crate::error::Result;
use crate::linalg::kernel::columns::{combine, dots};
use crate::linalg::kernel::product::{Extents, Strided, multiply_into};
use crate::linalg::kernel::{Isa, stride_for};
use crate::memory;
use crate::scalar::{Field, doubles, doubles_mut};
use std::cell::Cell;

/// Doubles across a panel, which fill the kernel's registers.
const PANEL: usize = 24;
/// Doubles down a panel.
const DEPTH: usize = 192;
/// Doubles in a packed block: 360 KiB.
const BLOCK: usize = 10 * PANEL * DEPTH;
/// Rows in a strip, which stays in the first-level cache.
const STRIP: usize = 16;

/// What becomes of the output's old values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accum {
    Replace,
    Add,
}

/// out = factor·a·b, or out += that.
pub(crate) fn multiply<T: Field>(
    out: MatMut<'_, T>,
    mode: Accum,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    factor: f64,
) -> Result<()> {
    assert_eq!((out.rows, out.cols, a.cols), (a.rows, b.cols, b.rows));
    if out.rows == 0 || out.cols == 0 {
        return Ok(());
    }
    if a.cols == 0 {
        store(out, mode, |_, _| T::ZERO);
        return Ok(());
    }
    let is_vector = b.cols == 1 && b.row_step == 1 && out.row_step == 1 && !b.conjugate;
    if is_vector && mode == Accum::Replace && factor == 1.0 {
        let (x, y) = (&b.values[..b.rows], &mut out.values[..out.rows]);
        if a.row_step == 1 && !a.conjugate {
            y.fill(T::ZERO);
            combine(Isa::best(), y, a.values, a.col_step, x);
            return Ok(());
        }
        if a.col_step == 1 && a.conjugate == T::COMPLEX {
            dots(Isa::best(), a.values, a.row_step, x, y);
            return Ok(());
        }
    }
    // Vectors run along the rows of the output. If that is thin and a factor is larger, it matters
    // more that only the small factor is packed.
    let thin = out.rows.min(out.cols);
    let is_thin = thin * T::PARTS <= PANEL && a.cols > 2 * thin;
    let transposes = if is_thin { out.rows < out.cols } else { out.row_step < out.col_step };
    let (out, a, b) =
        if transposes { (out.transpose(), b.transpose(), a.transpose()) } else { (out, a, b) };

    thread_local! {
        /// Kept from call to call, so that an iteration allocates nothing.
        static SPACE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
    }
    // A host may call from a destructor of its own, when this thread's space is gone.
    let mut space = SPACE.try_with(Cell::take).unwrap_or_default();
    let outcome = in_blocks(out, mode, a, b, factor, &mut space);
    let _ = SPACE.try_with(|kept| kept.set(space));
    outcome
}

fn in_blocks<T: Field>(
    mut out: MatMut<'_, T>,
    mode: Accum,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    factor: f64,
    space: &mut Vec<f64>,
) -> Result<()> {
    let (deepest, panel_cols) = (a.cols.min(DEPTH / T::PARTS), PANEL / T::PARTS);
    let (strip_len, panel_len) = (STRIP * deepest * T::PARTS, PANEL * deepest * T::PARTS);
    let panels = (BLOCK / panel_len).min(b.cols.div_ceil(panel_cols));
    let space = memory::aligned(space, STRIP * PANEL + strip_len + panels * panel_len)?;
    let (tile, space) = space.split_at_mut(STRIP * PANEL);
    let (strip_space, block) = space.split_at_mut(strip_len);
    // A copy repays itself only if it is used several times.
    let packs_strips = a.col_step != 1 && panels > 2;

    for (left, width) in pieces(b.cols, panels * panel_cols) {
        for (inner, depth) in pieces(a.cols, deepest) {
            let mode = if inner == 0 { mode } else { Accum::Add };
            for ((j, cols), panel) in pieces(width, panel_cols).zip(block.chunks_mut(panel_len)) {
                let b = b.subrows(inner, depth).subcols(left + j, cols);
                pack_panel(b, factor, a.conjugate, panel);
            }
            for (top, rows) in pieces(a.rows, STRIP) {
                let strip = a.subrows(top, rows).subcols(inner, depth);
                let strip = if packs_strips { pack_strip(strip, strip_space) } else { strip };
                for ((j, cols), panel) in pieces(width, panel_cols).zip(block.chunks(panel_len)) {
                    let out = out.reborrow().subrows_mut(top, rows).subcols_mut(left + j, cols);
                    multiply_tile(out, mode, strip, panel, tile);
                }
            }
        }
    }
    Ok(())
}

/// The start and length of each piece of `0..len`.
fn pieces(len: usize, most: usize) -> impl Iterator<Item = (usize, usize)> {
    std::iter::successors(Some(0), move |start| Some(start + most))
        .take_while(move |&start| start < len)
        .map(move |start| (start, most.min(len - start)))
}

/// Writes the padded rows of factor·b. Each complex row is followed by the one that the imaginary
/// parts of A multiply: i times it, or −i times if A is to be conjugated.
fn pack_panel<T: Field>(b: MatRef<'_, T>, factor: f64, conjugate_a: bool, panel: &mut [f64]) {
    let stride = stride_for::<T>(b.cols);
    let factor_im = if b.conjugate { -factor } else { factor };
    let scaled = |x: T| T::from_parts(factor * x.re(), factor_im * x.im());
    let sign = if conjugate_a { -1.0 } else { 1.0 };
    let panel = &mut bytemuck::cast_slice_mut::<f64, T>(panel)[..b.rows * stride * T::PARTS];
    if stride > b.cols {
        panel.fill(T::ZERO);
    }
    for (t, rows) in panel.chunks_exact_mut(stride * T::PARTS).enumerate() {
        let (from, (row, turned)) = (&b.values[t * b.row_step..], rows.split_at_mut(stride));
        if b.col_step == 1 {
            row.iter_mut().zip(&from[..b.cols]).for_each(|(to, &x)| *to = scaled(x));
        } else {
            (0..b.cols).for_each(|j| row[j] = scaled(from[j * b.col_step]));
        }
        for (to, x) in turned.iter_mut().zip(row) {
            *to = T::from_parts(-sign * x.im(), sign * x.re());
        }
    }
}

/// A contiguous copy, since columns far apart evict one another from the cache.
fn pack_strip<'a, T: Field>(a: MatRef<'_, T>, space: &'a mut [f64]) -> MatRef<'a, T> {
    let space: &mut [T] = bytemuck::cast_slice_mut(space);
    for (t, column) in space.as_chunks_mut::<STRIP>().0[..a.cols].iter_mut().enumerate() {
        let from = &a.values[t * a.col_step..];
        match from.first_chunk() {
            Some(from) if a.row_step == 1 => *column = *from,
            _ => (0..a.rows).for_each(|i| column[i] = from[i * a.row_step]),
        }
    }
    MatRef::strided(space, a.rows, a.cols, STRIP)
}

/// Goes through `tile` unless the output's rows are whole vectors.
#[inline]
fn multiply_tile<T: Field>(
    out: MatMut<'_, T>,
    mode: Accum,
    strip: MatRef<'_, T>,
    panel: &[f64],
    tile: &mut [f64],
) {
    let (stride, isa) = (stride_for::<T>(out.cols), Isa::best());
    let (rows, width, row_step) = (out.rows, stride * T::PARTS, strip.row_step * T::PARTS);
    let product = |keep: f64, c: &mut [f64], c_stride: usize| {
        let values = doubles(strip.values);
        if T::COMPLEX && strip.col_step != 1 {
            // The real and the imaginary parts are each evenly spaced, but not both together.
            let size = Extents { rows, depth: strip.cols, width, stride: 2 * width };
            for (part, keep) in [(0, keep), (1, 1.0)] {
                let a =
                    Strided { values: &values[part..], row_step, depth_step: 2 * strip.col_step };
                multiply_into(isa, keep, (c, c_stride), a, &panel[part * width..], size);
            }
        } else {
            let size = Extents { rows, depth: strip.cols * T::PARTS, width, stride: width };
            let a = Strided { values, row_step, depth_step: strip.col_step };
            multiply_into(isa, keep, (c, c_stride), a, panel, size);
        }
    };
    if out.col_step == 1 && out.cols == stride {
        product(f64::from(mode == Accum::Add), doubles_mut(out.values), out.row_step * T::PARTS);
    } else {
        product(0.0, tile, width);
        let tile: &[T] = bytemuck::cast_slice(tile);
        store(out, mode, |i, j| tile[i * stride + j]);
    }
}

fn store<T: Field>(out: MatMut<'_, T>, mode: Accum, entry: impl Fn(usize, usize) -> T) {
    for j in 0..out.cols {
        for i in 0..out.rows {
            let place = &mut out.values[i * out.row_step + j * out.col_step];
            *place = if mode == Accum::Add { *place + entry(i, j) } else { entry(i, j) };
        }
    }
}
