//! The constructors of [`Operator`]. Each checks its input and copies it.

use super::callback::{CallbackResult, OnFactors, OnMatrix};
use super::coils::Coils;
use super::dense::Measurements;
use super::distances::Distances;
use super::entries::Entries;
use super::fourier::Fourier;
use super::linear::{Linear, Shape};
use super::pauli::{self, Pauli};
use super::rank_one::RankOne;
use super::sampling::Sampling;
use super::settings::Settings;
use super::sparse::Sparse;
use super::whole::Whole;
use super::{Kind, Operator};
use crate::error::{Error, Result, ensure};
use crate::input::{Indices, check_count, check_extent, check_finite, check_len};
use crate::linalg::dense::Dense;
use crate::linalg::team::Team;
use crate::memory;
use crate::scalar::{Field, Scalar};
use num_complex::Complex64;
use std::any::Any;
use std::sync::Arc;

impl Shape {
    /// A shard may be empty.
    pub(crate) fn checked(rows: usize, cols: usize, count: usize, shard: bool) -> Result<Self> {
        check_extent("rows", rows, usize::from(!shard))?;
        check_extent("cols", cols, 1)?;
        check_count("count", count, usize::from(!shard))?;
        Ok(Self { rows, cols, count })
    }

    /// The caller's array and the copy must both fit.
    pub(crate) fn check_dense<T>(self) -> Result<()> {
        let bytes =
            2.0 * self.rows as f64 * self.cols as f64 * self.count as f64 * size_of::<T>() as f64;
        let mend = "use a matrix-free operator: callback, factor callback, rank-one, sparse, Fourier or Pauli";
        memory::check_fits(bytes, "this dense operator, with the library's copy,", mend)
    }
}

fn matrix<T: Field>(name: &str, values: &[T], rows: usize, cols: usize) -> Result<Dense<T>> {
    check_len(name, values.len(), rows.saturating_mul(cols))?;
    check_finite(name, values)?;
    Ok(Dense { values: memory::copy(values)?, rows, cols })
}

fn check_mask(height: usize, width: usize, frames: usize, mask: &[u8]) -> Result<()> {
    for (name, extent) in [
        ("height", height),
        ("width", width),
        ("frames", frames),
        ("height * width", height.saturating_mul(width)),
    ] {
        check_extent(name, extent, 1)?;
    }
    check_len("mask", mask.len(), (height * width).saturating_mul(frames))?;
    ensure!(
        mask.iter().any(|&seen| seen != 0),
        InvalidArgument,
        "`mask` is all zero; mark at least one sample"
    );
    Ok(())
}

impl Operator {
    /// Completion: measurement k is the entry (`row[k]`, `col[k]`), counted from 0.
    /// A repeated position is a repeated measurement.
    pub fn entries(rows: usize, cols: usize, row: &[usize], col: &[usize]) -> Result<Self> {
        Self::from_positions(
            rows,
            cols,
            [Indices::new("row", row), Indices::new("col", col)],
            false,
        )
    }

    pub(crate) fn from_positions(
        rows: usize,
        cols: usize,
        [row, col]: [Indices<'_>; 2],
        shard: bool,
    ) -> Result<Self> {
        let shape = Shape::checked(rows, cols, row.len(), shard)?;
        Ok(Self::sampled(
            shape,
            [row.checked(shape.count, rows)?, col.checked(shape.count, cols)?],
            None,
            shard,
        ))
    }

    /// The cells of a column-major matrix for which `seen` holds, in that order.
    pub(crate) fn from_cells(
        rows: usize,
        cols: usize,
        seen: impl Fn(usize) -> bool,
        images: Option<[usize; 2]>,
    ) -> Result<Self> {
        let shape =
            Shape::checked(rows, cols, (0..rows * cols).filter(|&cell| seen(cell)).count(), false)?;
        let [mut row, mut col] =
            [memory::with_capacity(shape.count)?, memory::with_capacity(shape.count)?];
        for j in 0..cols {
            row.extend((0..rows).filter(|i| seen(i + j * rows)).map(|i| i as u32));
            col.resize(row.len(), j as u32);
        }
        let fourier = images.map(|[height, width]| Fourier::new(height, width)).transpose()?;
        Ok(Self::sampled(shape, [row, col], fourier, false))
    }

    /// Sensing: b_k = Σ conj(A_k\[i, j\])·X\[i, j\]. `a` holds the column-major A_k back to back.
    #[inline(never)]
    pub fn dense<T: Scalar>(rows: usize, cols: usize, count: usize, a: &[T]) -> Result<Self> {
        let shape = Shape::checked(rows, cols, count, false)?;
        shape.check_dense::<T>()?;
        Self::linear(Whole { shape, map: Measurements::new(matrix("a", a, rows * cols, count)?) })
    }

    /// Sparse A_k: `value[t]` is added at (`row[t]`, `col[t]`) of A_k, where k is `measurement[t]`.
    pub fn sparse<T: Scalar>(
        rows: usize,
        cols: usize,
        count: usize,
        measurement: &[usize],
        row: &[usize],
        col: &[usize],
        value: &[T],
    ) -> Result<Self> {
        let indices = [
            Indices::new("measurement", measurement),
            Indices::new("row", row),
            Indices::new("col", col),
        ];
        Self::from_terms(Shape::checked(rows, cols, count, false)?, indices, value)
    }

    #[inline(never)]
    pub(crate) fn from_terms<T: Field>(
        shape: Shape,
        [measurement, row, col]: [Indices<'_>; 3],
        value: &[T],
    ) -> Result<Self> {
        let terms = value.len();
        check_count("terms", terms, 1)?;
        check_finite("value", value)?;
        let measurement = measurement.checked(terms, shape.count)?;
        let mut positions = [row.checked(terms, shape.rows)?, col.checked(terms, shape.cols)?];
        let entries = Entries::new(&Team::new(1), shape.rows, shape.cols, &mut positions)?;
        Self::linear(Sparse::new(shape, entries, &measurement, value)?)
    }

    /// b_k = a_kᴴ·X·c_k, for the columns of `a` (`rows`×`count`) and `c` (`cols`×`count`).
    #[inline(never)]
    pub fn rank_one<T: Scalar>(
        rows: usize,
        cols: usize,
        count: usize,
        a: &[T],
        c: &[T],
    ) -> Result<Self> {
        Shape::checked(rows, cols, count, false)?;
        Self::linear(RankOne::new(matrix("a", a, rows, count)?, matrix("c", c, cols, count)?))
    }

    /// Dynamic MRI: each of the `frames` columns of X is a column-major `height`×`width` image.
    /// `mask` is shaped like X, and picks samples of each image's unitary 2-D DFT, in its own order.
    pub fn fourier(height: usize, width: usize, frames: usize, mask: &[bool]) -> Result<Self> {
        Self::from_mask(height, width, frames, bytemuck::cast_slice(mask))
    }

    pub(crate) fn from_mask(
        height: usize,
        width: usize,
        frames: usize,
        mask: &[u8],
    ) -> Result<Self> {
        check_mask(height, width, frames, mask)?;
        Self::from_cells(height * width, frames, |cell| mask[cell] != 0, Some([height, width]))
    }

    /// Like [`Self::fourier`], where each coil sees the images times its own sensitivity, a
    /// column-major `height`×`width` image. The measurements are one coil's after another.
    pub fn fourier_coils(
        height: usize,
        width: usize,
        frames: usize,
        mask: &[bool],
        coils: usize,
        sensitivities: &[Complex64],
    ) -> Result<Self> {
        Self::from_coils([height, width, frames, coils], bytemuck::cast_slice(mask), sensitivities)
    }

    pub(crate) fn from_coils(
        [height, width, frames, coils]: [usize; 4],
        mask: &[u8],
        sensitivities: &[Complex64],
    ) -> Result<Self> {
        check_mask(height, width, frames, mask)?;
        check_extent("coils", coils, 1)?;
        let sensitivities = matrix("sensitivities", sensitivities, height * width, coils)?;
        let mut cells = memory::with_capacity(mask.iter().filter(|&&seen| seen != 0).count())?;
        cells.extend((0..mask.len()).filter(|&cell| mask[cell] != 0));
        let count = cells.len().saturating_mul(coils);
        let shape = Shape::checked(height * width, frames, count, false)?;
        Self::linear(Whole { shape, map: Coils::new([height, width], cells, sensitivities)? })
    }

    /// A Fourier operator that is solved in the images and not in their spectra; any other as it is.
    pub(crate) fn on_images(&self) -> Result<Self> {
        let spectra = self.sampling().map(Sampling::spectra).transpose()?.flatten();
        let Some((size, cells)) = spectra else { return Ok(self.clone()) };
        let even = Dense::from_fn(self.rows(), 1, |_, _| Complex64::ONE)?;
        Self::linear(Whole { shape: self.shape, map: Coils::new(size, cells, even)? })
    }

    /// Tomography: b_k = tr(P_k·X), where "XZI" stands for the Kronecker product X ⊗ Z ⊗ I.
    pub fn pauli(strings: &[impl AsRef<[u8]>]) -> Result<Self> {
        check_count("count", strings.len(), 1)?;
        let strings = memory::collect(strings.iter().map(AsRef::as_ref))?;
        let (qubits, words) = pauli::parse("strings", &strings)?;
        Self::linear(Pauli::new(qubits, &words)?)
    }

    /// Tomography from counts. A setting such as "XZY" names the basis in which each of q qubits
    /// was read, and has 2^q outcomes: the first letter is the highest bit, and a bit of 0 means +1.
    ///
    /// A(X) is the outcomes' probabilities, one setting after another. A solve takes their counts,
    /// and finds the most likely density matrix.
    pub fn pauli_settings(settings: &[impl AsRef<[u8]>]) -> Result<Self> {
        check_count("count", settings.len(), 1)?;
        Self::linear(Settings::new(&memory::collect(settings.iter().map(AsRef::as_ref))?)?)
    }

    /// Localisation: b_k is the squared distance between the points `first[k]` and `second[k]`,
    /// counted from 0. X is the points' centred Gram matrix, and its rank their dimension.
    pub fn distances(points: usize, first: &[usize], second: &[usize]) -> Result<Self> {
        Self::from_pairs(points, [Indices::new("first", first), Indices::new("second", second)])
    }

    pub(crate) fn from_pairs(points: usize, [first, second]: [Indices<'_>; 2]) -> Result<Self> {
        let count = first.len();
        check_extent("points", points, 2)?;
        check_count("count", count, 1)?;
        let ends = [first.checked(count, points)?, second.checked(count, points)?];
        Self::linear(Distances::new(points, ends)?)
    }

    /// Matrix-free: `forward(x, out)` writes A(X), and `adjoint(w, out)` writes A*(w). Matrices
    /// are column-major, and `out` arrives zeroed.
    pub fn callback<T: Scalar>(
        rows: usize,
        cols: usize,
        count: usize,
        forward: impl Fn(&[T], &mut [T]) -> CallbackResult + Send + Sync + 'static,
        adjoint: impl Fn(&[T], &mut [T]) -> CallbackResult + Send + Sync + 'static,
    ) -> Result<Self> {
        let shape = Shape::checked(rows, cols, count, false)?;
        let bytes = 2.0 * rows as f64 * cols as f64 * size_of::<T>() as f64;
        memory::check_fits(
            bytes,
            "forming X and A*(w) for these callbacks",
            "use the matrix-free factor callback operator, which forms neither",
        )?;
        Self::linear(Whole {
            shape,
            map: OnMatrix { forward: Box::new(forward), adjoint: Box::new(adjoint) },
        })
    }

    /// For an X too large to form: `forward(rank, left, right, out)` writes A(left·rightᴴ),
    /// `times(rank, w, v, out)` writes A*(w)·v, and `adjoint_times(rank, w, u, out)` writes
    /// A*(w)ᴴ·u. Factors are column-major with `rank` columns, and `out` arrives zeroed.
    pub fn factor_callback<T: Scalar>(
        rows: usize,
        cols: usize,
        count: usize,
        forward: impl Fn(usize, &[T], &[T], &mut [T]) -> CallbackResult + Send + Sync + 'static,
        times: impl Fn(usize, &[T], &[T], &mut [T]) -> CallbackResult + Send + Sync + 'static,
        adjoint_times: impl Fn(usize, &[T], &[T], &mut [T]) -> CallbackResult + Send + Sync + 'static,
    ) -> Result<Self> {
        let shape = Shape::checked(rows, cols, count, false)?;
        Self::linear(OnFactors {
            shape,
            forward: Box::new(forward),
            times: Box::new(times),
            adjoint_times: Box::new(adjoint_times),
        })
    }

    fn sampled(
        shape: Shape,
        positions: [Vec<u32>; 2],
        fourier: Option<Fourier>,
        shard: bool,
    ) -> Self {
        Self {
            shape,
            kind: Arc::new(Kind::Sampling(Box::new(Sampling::new(
                shape, positions, fourier, shard,
            )))),
        }
    }

    #[inline(never)]
    fn linear<T: Field>(op: impl Linear<T> + 'static) -> Result<Self> {
        let shape = op.shape();
        let typed: Box<dyn Any> = Box::new(Box::new(op) as Box<dyn Linear<T>>);
        let kind = typed
            .downcast()
            .map(|op| Kind::Real(*op))
            .or_else(|typed| typed.downcast().map(|op| Kind::Complex(*op)));
        Ok(Self {
            shape,
            kind: Arc::new(kind.map_err(|_| Error::Internal("an unknown scalar type".into()))?),
        })
    }
}
