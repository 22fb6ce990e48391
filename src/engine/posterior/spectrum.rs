//! Leading singular values of sampled values, and factors cut to a width.

use crate::error::Result;
use crate::linalg::dense::Dense;
use crate::linalg::factors::{Factors, SVD_LEFT};
use crate::linalg::orthonormal::orthonormalize;
use crate::linalg::tall::{Side, Tall};
use crate::linalg::vector::norm2;
use crate::method::variational::samples::{SIDES, Samples};
use crate::scalar::Field;

/// Passes of subspace iteration. A value 1.3 times the next is then within 5%.
const PASSES: usize = 4;

/// Of the sparse matrix that holds some values at the sampled positions.
pub(super) struct Spectrum<T> {
    /// U·diag(s) and V.
    pub(super) x: Factors<T>,
    pub(super) s: Vec<f64>,
    /// The sum of all squared values.
    energy: f64,
    /// The largest singular value of white noise whose energy is 1.
    unit_edge: f64,
}

impl<T: Field> Spectrum<T> {
    pub(super) fn leading(samples: Samples<'_>, values: &[T], width: usize) -> Result<Self> {
        let (cx, [rows, cols]) = (samples.cx, SIDES.map(|side| samples.lines(side)));
        let mut x = Factors::zeros(rows, cols, width.min(samples.max_rank()))?;
        x.right.fill_normal(cx);
        samples.gather(values, &x.right, &mut x.left)?;
        for _ in 0..PASSES {
            samples.gather(values, &x.left, &mut x.right)?;
            orthonormalize(cx, &mut x.right)?;
            samples.gather(values, &x.right, &mut x.left)?;
        }
        let (s, [energy]) = (x.decompose(cx, SVD_LEFT)?, cx.total([norm2(values)])?);
        let unit_edge =
            SIDES.iter().map(|&side| (samples.all_lines(side) as f64).sqrt().recip()).sum();
        Ok(Self { x, s, energy, unit_edge })
    }

    /// Value number `index`, over the largest that the rest would have if they were white noise.
    pub(super) fn prominence(&self, index: usize) -> f64 {
        let rest = (self.energy - norm2(&self.s[..index])).max(1e-12 * self.energy);
        self.s[index] / (self.unit_edge * rest.sqrt()).max(f64::MIN_POSITIVE)
    }
}

/// The same matrix with `width` components, which its rank does not exceed.
pub(super) fn with_width<T: Field>(
    samples: Samples<'_>,
    x: Factors<T>,
    width: usize,
) -> Result<Factors<T>> {
    if x.width() == width {
        return Ok(x);
    } else if x.width() < width {
        return x.resized(width);
    }
    let (cols, mut whole) = (x.right.height(), x.left.blank(x.right.height())?);
    let across = Dense::from_fn(x.width(), cols, |a, j| x.right.row(j)[a].conjugated())?;
    whole.add_product(samples.cx, 0.0, &x.left, &across)?;
    if cols == width {
        let identity = |j: usize, a: usize| if j == a { T::ONE } else { T::ZERO };
        return Ok(Factors {
            left: whole,
            right: Tall::from_fn(Side::Right, cols, cols, identity)?,
        });
    }
    truncated(samples, &whole, 0.0)?.resized(width)
}

/// The fewest leading components of a matrix that leave a squared error of `allowed`, at most.
pub(super) fn truncated<T: Field>(
    samples: Samples<'_>,
    whole: &Tall<T>,
    allowed: f64,
) -> Result<Factors<T>> {
    let (vectors, squares) = whole.gram(samples.cx, whole)?.eigen()?;
    let tails = squares.iter().rev().scan(0.0, |tail, square| {
        *tail += square.max(0.0);
        Some(*tail)
    });
    let width = tails.filter(|&tail| tail > allowed).count().clamp(1, samples.max_rank());
    let basis = Dense::from_fn(whole.width(), width, |j, a| vectors[(j, a)])?;
    let mut x = Factors::zeros(whole.height(), whole.width(), width)?;
    x.left.add_product(samples.cx, 0.0, whole, &basis)?;
    x.right.fill(|j, a| basis[(j, a)]);
    Ok(x)
}
