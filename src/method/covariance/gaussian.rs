//! A Gaussian over row vectors z, with the density exp(−½·(z − μ)·K·(z − μ)ᴴ)/√det Σ.

use crate::error::Result;
use crate::linalg::packed;
use crate::memory;
use crate::scalar::Field;

/// The variance that stands for an exact relation, among columns of variance 1. Its inverse
/// multiplies rounding errors, which then reach 1e-6 of a deviation in the same row's other gaps.
pub(crate) const FLOOR: f64 = 1e-10;
/// A variance below this is that of an exact relation, however slowly it has converged.
pub(crate) const EXACT: f64 = 1e3 * FLOOR;

pub(crate) struct Gaussian<T> {
    pub(crate) mean: Vec<T>,
    /// Σ, packed.
    pub(crate) covariance: Vec<T>,
    /// K = Σ⁻¹, whole and row after row.
    pub(super) precision: Vec<T>,
    pub(super) log_determinant: f64,
}

impl<T: Field> Gaussian<T> {
    pub(crate) fn new(mean: Vec<T>, covariance: Vec<T>) -> Result<Self> {
        let (size, mut root) = (mean.len(), memory::copy(&covariance)?);
        let log_determinant = invert_root(&mut root, &mut memory::zeros(size)?);
        let mut inverse = memory::zeros(covariance.len())?;
        add_gram(&mut inverse, &root, size);
        let precision = (0..size * size).map(|at| packed::entry(&inverse, at / size, at % size));
        Ok(Self { mean, covariance, precision: memory::collect(precision)?, log_determinant })
    }

    /// Independent columns of mean 0 and variance 1.
    pub(crate) fn standard(size: usize) -> Result<Self> {
        let mut identity = memory::zeros(packed::len(size))?;
        (0..size).for_each(|j| identity[packed::len(j) + j] = T::ONE);
        Self::new(memory::zeros(size)?, identity)
    }

    pub(crate) fn duplicate<U: Field>(&self) -> Result<Gaussian<U>> {
        let cast = |values: &[T]| memory::collect(values.iter().map(|value| value.cast()));
        let (mean, covariance, precision) =
            (cast(&self.mean)?, cast(&self.covariance)?, cast(&self.precision)?);
        Ok(Gaussian { mean, covariance, precision, log_determinant: self.log_determinant })
    }

    /// The number of exact relations.
    pub(crate) fn relations(&self) -> Result<usize> {
        let variances = packed::unpacked(&self.covariance, self.mean.len())?.eigen()?.1;
        Ok(variances.iter().filter(|&&variance| variance < EXACT).count())
    }

    /// The packed projector on the rows that obey its exact relations, and each column's
    /// uniqueness by the pseudo-inverse of Σ there.
    pub(super) fn without_relations(&self) -> Result<(Vec<T>, Vec<f64>)> {
        let (axes, variances) = packed::unpacked(&self.covariance, self.mean.len())?.eigen()?;
        let (mut projector, mut precisions) =
            (memory::zeros(self.covariance.len())?, memory::zeros::<f64>(axes.rows)?);
        for (axis, variance) in
            axes.values.chunks(axes.rows).zip(variances).filter(|&(_, variance)| variance >= EXACT)
        {
            packed::add_outer(
                &mut projector,
                1.0,
                &memory::collect(axis.iter().map(|x| x.conjugated()))?,
            );
            precisions.iter_mut().zip(axis).for_each(|(sum, x)| *sum += x.abs2() / variance);
        }
        Ok((
            projector,
            memory::collect(precisions.iter().map(|precision| precision.recip().min(1.0)))?,
        ))
    }

    /// What knows nothing but its exact relations.
    pub(crate) fn forgetful(&self) -> Result<Self> {
        let (mut covariance, mut mean) =
            (self.without_relations()?.0, memory::zeros(self.mean.len())?);
        packed::add_row_product(&mut mean, &self.mean, &covariance);
        crate::linalg::vector::blend(-1.0, &mut mean, 1.0, &self.mean);
        (0..mean.len()).for_each(|j| covariance[packed::len(j) + j] += T::from_re(FLOOR));
        Self::new(mean, covariance)
    }

    #[inline(always)]
    pub(super) fn variance(&self, j: usize) -> f64 {
        self.covariance[packed::len(j) + j].re()
    }

    /// The variance of a column, given all the others.
    #[inline(always)]
    pub(crate) fn uniqueness(&self, j: usize) -> f64 {
        self.precision[j * (self.mean.len() + 1)].re().recip()
    }
}

/// Replaces a packed A by the lower triangular W with W·A·Wᴴ = I, and returns ln det A. Products
/// with W keep the digits that those with A⁻¹ lose beside an exact relation.
#[inline(always)]
pub(super) fn invert_root<T: Field>(matrix: &mut [T], scratch: &mut [T]) -> f64 {
    let mut log_determinant = 0.0;
    for a in 0..scratch.len() {
        let (root, rest) = matrix.split_at_mut(packed::len(a));
        let (row, white) = (&mut rest[..=a], &mut scratch[..a]);
        let diagonal = row[a].re();
        let pivot = (diagonal - whiten(root, &row[..a], white)).max(f64::EPSILON * diagonal);
        colour(root, white, &mut row[..a]);
        let unit = pivot.sqrt().recip();
        row.iter_mut().for_each(|x| *x = x.scaled(-unit));
        row[a] = T::from_re(unit);
        log_determinant += pivot.ln();
    }
    log_determinant
}

/// out = x·Wᴴ. Returns its squared length.
#[inline(always)]
pub(super) fn whiten<T: Field>(root: &[T], x: &[T], out: &mut [T]) -> f64 {
    let mut length2 = 0.0;
    for (a, out) in out.iter_mut().enumerate() {
        let row = root[packed::len(a)..][..=a].iter().zip(x);
        *out = row.fold(T::ZERO, |sum, (w, &x)| sum + x * w.conjugated());
        length2 += out.abs2();
    }
    length2
}

/// out = y·W.
#[inline(always)]
pub(super) fn colour<T: Field>(root: &[T], y: &[T], out: &mut [T]) {
    out.fill(T::ZERO);
    for (a, &y) in y.iter().enumerate() {
        out.iter_mut().zip(&root[packed::len(a)..][..=a]).for_each(|(out, &w)| *out += y * w);
    }
}

/// sum += Wᴴ·W.
#[inline(always)]
pub(super) fn add_gram<T: Field>(sum: &mut [T], root: &[T], size: usize) {
    (0..size).for_each(|a| packed::add_outer(sum, 1.0, &root[packed::len(a)..][..=a]));
}
