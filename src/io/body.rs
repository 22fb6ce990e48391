//! The data lines as observed entries.

use super::header::{Banner, Header, Layout, Symmetry, ValueType};
use super::lines::{Line, Lines};
use super::matrix::Matrix;
use super::number::{real, whole, why_not_real, why_not_whole};
use super::quote::quote;
use crate::error::{Error, Result, ensure};
use crate::memory;
use num_complex::Complex64;

/// A row and a column, from 0.
type Position = (usize, usize);

/// Reads to the end of the file. `file_len` is its length in bytes, or 0 if that is not known.
pub(super) fn read(lines: &mut Lines, header: &Header, file_len: u64) -> Result<Matrix> {
    let mut body = Body::new(header, file_len)?;
    let Header { stored, size_line, .. } = *header;
    let mut seen = 0;
    while let Some(line) = lines.next()? {
        let (fields, count) = line.split();
        if count == 0 {
            continue;
        }
        if seen == stored {
            return Err(line.error(format!(
                "{} comes after the {stored} entries that line {size_line} declares; \
                 correct the count or the banner, or remove the extra lines",
                quote(line.text)
            )));
        }
        body.add(&line, fields, count).map_err(|error| line.note_cut(error))?;
        seen += 1;
    }
    ensure!(
        seen == stored,
        Format,
        "line {}: the file ends after {seen} of the {stored} entries that line {size_line} \
         declares; it is cut off, or the count is wrong",
        lines.number()
    );
    body.finish()
}

struct Body {
    banner: Banner,
    matrix: Matrix,
    /// Where the next value of an array belongs.
    next_cell: Position,
    /// Whether the entries of a symmetric kind lie below the diagonal, once one is off it.
    lower_triangle: Option<bool>,
}

impl Body {
    fn new(header: &Header, file_len: u64) -> Result<Self> {
        let Header { banner, rows, cols, stored, size_line } = *header;
        let mut matrix = Matrix::empty(rows, cols, banner.value_type == ValueType::Complex);
        let copies = if banner.symmetry == Symmetry::General { 1 } else { 2 };
        memory::check_fits(
            stored as f64 * (copies * matrix.bytes_per_entry()) as f64,
            &format!("line {size_line}: a matrix of {stored} entries"),
            "check the sizes on that line",
        )?;
        // The header is believed only as far as the file is long enough to bear it out.
        let shortest_line = 2 * line_form(banner).0 as u128;
        let credible = stored.min(u128::from(file_len) / shortest_line);
        matrix.reserve((credible as usize).saturating_mul(copies))?;
        let next_cell = (first_stored_row(banner.symmetry, 0), 0);
        Ok(Self { banner, matrix, next_cell, lower_triangle: None })
    }

    #[inline]
    fn add(&mut self, line: &Line, fields: [&[u8]; 4], count: usize) -> Result<()> {
        let (wanted, expected) = line_form(self.banner);
        if count != wanted {
            let mend = "give one entry a line, in the layout and value type of the banner";
            return Err(line.unexpected(expected, mend));
        }
        let (position, value_fields) = match self.banner.layout {
            Layout::Coordinate => {
                let row = index(line, "row", fields[0], self.matrix.rows())?;
                let col = index(line, "column", fields[1], self.matrix.cols())?;
                ((row, col), &fields[2..count])
            }
            Layout::Array => (self.take_cell(), &fields[..count]),
        };
        let mut parts = [0.0; 2];
        for (part, field) in parts.iter_mut().zip(value_fields) {
            *part = self.value_part(line, position, field)?;
        }
        let value = Complex64::new(parts[0], parts[1]);
        if value.is_nan() {
            return Ok(());
        }
        self.matrix.push(position, value)?;
        self.add_mirror_image(line, position, value)
    }

    /// An array runs down each column in turn.
    fn take_cell(&mut self) -> Position {
        let (row, col) = self.next_cell;
        self.next_cell = if row + 1 < self.matrix.rows() {
            (row + 1, col)
        } else {
            (first_stored_row(self.banner.symmetry, col + 1), col + 1)
        };
        (row, col)
    }

    /// A finite number, or NaN for a missing cell of an array.
    #[inline]
    fn value_part(&self, line: &Line, position: Position, field: &[u8]) -> Result<f64> {
        let value = real(field).ok_or_else(|| line.error(why_not_real(field)))?;
        let fault = if value.is_nan() {
            if self.banner.layout == Layout::Array {
                return Ok(value);
            }
            "is NaN; in a coordinate file, leave a missing entry out"
        } else if value.is_infinite() {
            "is infinite or too large for a double; give a finite value"
        } else if self.banner.value_type == ValueType::Integer && value.fract() != 0.0 {
            "is not an integer, as the banner declares; declare the values real"
        } else {
            return Ok(value);
        };
        Err(entry_error(line, position, &format!("{} {fault}", quote(field))))
    }

    #[inline]
    fn add_mirror_image(&mut self, line: &Line, at: Position, value: Complex64) -> Result<()> {
        let (image, diagonal_rule) = match self.banner.symmetry {
            Symmetry::General => return Ok(()),
            Symmetry::Symmetric => (value, ""),
            Symmetry::Skew => (-value, "a skew-symmetric matrix has zeros on its diagonal"),
            Symmetry::Hermitian => (value.conj(), "a hermitian matrix has a real diagonal"),
        };
        let (row, col) = at;
        let broken_rule = if row == col {
            if image == value {
                return Ok(());
            }
            diagonal_rule
        } else if *self.lower_triangle.get_or_insert(row > col) == (row > col) {
            return self.matrix.push((col, row), image);
        } else {
            // Mirroring a matrix that is listed in full would count each measurement twice.
            "a file with a symmetry lists one triangle, but this one has entries in both"
        };
        Err(entry_error(line, at, &format!("{broken_rule}; correct it, or declare it general")))
    }

    fn finish(mut self) -> Result<Matrix> {
        // An array gives every cell, and leaves these out only because they are known.
        if (self.banner.layout, self.banner.symmetry) == (Layout::Array, Symmetry::Skew) {
            self.matrix.reserve(self.matrix.rows())?;
            for k in 0..self.matrix.rows() {
                self.matrix.push((k, k), Complex64::ZERO)?;
            }
        }
        Ok(self.matrix)
    }
}

/// The number of fields on a data line, and what they are.
fn line_form(banner: Banner) -> (usize, &'static str) {
    match (banner.layout, banner.value_type) {
        (Layout::Coordinate, ValueType::Complex) => (4, "\"row column real imaginary\""),
        (Layout::Coordinate, _) => (3, "\"row column value\""),
        (Layout::Array, ValueType::Complex) => (2, "\"real imaginary\""),
        (Layout::Array, _) => (1, "one value"),
    }
}

fn first_stored_row(symmetry: Symmetry, col: usize) -> usize {
    match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => col,
        Symmetry::Skew => col + 1,
    }
}

#[inline]
fn index(line: &Line, axis: &str, field: &[u8], extent: usize) -> Result<usize> {
    let fault = match whole(field) {
        Some(index) if (1..=extent).contains(&index) => return Ok(index - 1),
        Some(0) => "is 0, but Matrix Market counts from 1; if the file is 0-based, \
                    add 1 to every index"
            .to_owned(),
        Some(index) => format!("is {index}, but the size line declares {extent} {axis}s"),
        None => why_not_whole(field),
    };
    Err(line.error(format!("the {axis} index {fault}")))
}

#[cold]
fn entry_error(line: &Line, (row, col): Position, fault: &str) -> Error {
    line.error(format!("at row {}, column {}, {fault}", row + 1, col + 1))
}
