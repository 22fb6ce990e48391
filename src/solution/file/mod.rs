//! A whole solution as bytes. `docs/files.md` lists the sections.
//!
//! Each part has a `write` and a `read` that mirror one another. A new section is written only
//! where it differs from its default, and read if it is there, so earlier files keep opening.

mod posterior;
mod report;
mod signal;

use super::response::Response;
use super::{Matrix, Offsets, Solution, Stored};
use crate::error::{Error, Result};
use crate::input::either;
use crate::io::sections::{self, Reader, Writer, check};
use crate::likelihood::link::Mean;
use crate::linalg::factors::Factors;
use crate::linalg::tall::{Side, Tall};
use crate::memory;
use crate::scalar::Field;
use num_complex::Complex64;
use std::io;
use std::path::Path;

impl Solution {
    /// All of the solution but its `seconds`, so that equal solves give equal bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::zeros(self.byte_count())?;
        self.write_bytes(&mut bytes).map(|()| bytes)
    }

    /// The inverse of [`Self::to_bytes`]. Bytes that are damaged, or in a newer format, are refused.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let mut file = Reader::new(bytes)?;
        let [rows, cols, rank, complex] = file.fixed_counts("shape")?;
        let most = i32::MAX as usize;
        // A process of a group may have no rows.
        let fits = rows <= most && cols <= most && (1..=cols).contains(&rank);
        check("shape", fits && complex <= 1)?;
        let (shape, report) = ([rows, cols, rank], report::read(&mut file)?);
        let solution = match complex {
            0 => Self::new(read_matrix::<f64>(&mut file, shape)?, report),
            _ => Self::new(read_matrix::<Complex64>(&mut file, shape)?, report),
        };
        let response = read_response(&mut file)?;
        check("bounds", response.check(solution.is_complex()).is_ok())?;
        file.finish().map(|()| solution.with_response(response))
    }

    /// Writes [`Self::to_bytes`] to a file. A failure leaves an earlier file whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        sections::save(path.as_ref(), &|file| self.write_sections(file))
    }

    /// Reads a file that [`Self::save`] wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        sections::load(path.as_ref(), Self::from_bytes)
    }

    pub(crate) fn byte_count(&self) -> usize {
        sections::len(&|file| self.write_sections(file))
    }

    pub(crate) fn write_bytes(&self, mut bytes: &mut [u8]) -> Result<()> {
        sections::write(&mut bytes, &|file| self.write_sections(file))
            .map_err(|cause| Error::Internal(cause.to_string()))
    }

    fn write_sections(&self, file: &mut Writer<'_>) -> io::Result<()> {
        file.counts("shape", &[self.rows(), self.cols(), self.rank(), self.is_complex().into()])?;
        either!(&self.matrix, Matrix, stored => write_matrix(file, stored))?;
        write_response(file, &self.response)?;
        report::write(file, &self.report)
    }
}

fn write_matrix<T: Field>(file: &mut Writer<'_>, stored: &Stored<T>) -> io::Result<()> {
    for (tag, factor) in [("u", &stored.svd.left), ("v", &stored.svd.right)] {
        file.runs(tag, factor.height() * factor.width(), factor.rows())?;
    }
    file.values("s", &stored.s)?;
    if let Some(Offsets { global, rows, cols }) = &stored.offsets {
        file.values("offset", &[*global])?;
        file.values("rows.offset", rows)?;
        file.values("cols.offset", cols)?;
    }
    stored.posterior.as_ref().map_or(Ok(()), |own| posterior::write(file, own))
}

fn read_matrix<T: Field>(
    file: &mut Reader<'_>,
    [rows, cols, rank]: [usize; 3],
) -> Result<Stored<T>> {
    let mut factor = |tag: &str, side: Side, lines: usize| {
        let values = finite::<T>(file, tag, lines.saturating_mul(rank))?;
        Tall::from_fn(side, lines, rank, |l, a| values[l * rank + a])
    };
    let svd =
        Factors { left: factor("u", Side::Left, rows)?, right: factor("v", Side::Right, cols)? };
    let s = finite::<f64>(file, "s", rank)?;
    check("s", s.is_sorted_by(|a, b| a >= b) && s[rank - 1] >= 0.0)?;
    let offsets = file.has("offset").then(|| {
        Ok(Offsets {
            global: finite(file, "offset", 1)?[0],
            rows: finite(file, "rows.offset", rows)?,
            cols: finite(file, "cols.offset", cols)?,
        })
    });
    let (offsets, posterior) = (offsets.transpose()?, posterior::read(file, [rows, cols])?);
    Ok(Stored { svd, s, offsets, posterior })
}

fn finite<T: Field>(file: &mut Reader<'_>, tag: &str, len: usize) -> Result<Vec<T>> {
    let values = file.values::<T>(tag, |own| own == len)?;
    check(tag, values.iter().all(|value| value.finite())).map(|()| values)
}

fn write_response(file: &mut Writer<'_>, response: &Response) -> io::Result<()> {
    if response.is_identity() {
        return Ok(());
    }
    file.text("mean", response.mean.name().as_bytes())?;
    file.values("bounds", &response.bounds)
}

fn read_response(file: &mut Reader<'_>) -> Result<Response> {
    if !file.has("mean") {
        return Ok(Response::default());
    }
    Ok(Response {
        mean: file.choice("mean", Mean::ALL, Mean::name)?,
        bounds: file.fixed("bounds")?,
    })
}
