//! The cells of a file, as places in its text, so that it can be written back unchanged.

use super::Reading;
use super::cell::Kind;
use crate::document::MOST_CELLS;
use crate::error::{Result, bail};
use csv_core::{ReadFieldResult, ReaderBuilder};
use std::ops::Range;

/// In order of preference, if they do equally well.
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The rows from which the separator and the header are judged.
pub const SAMPLE_ROWS: usize = 1000;

pub struct Grid<'a> {
    pub text: &'a str,
    pub separator: u8,
    spans: Vec<Range<u32>>,
    kinds: Vec<Kind>,
    /// The first cell of each row, and then the number of cells. Empty lines are no rows,
    /// except in a file of one column.
    starts: Vec<u32>,
}

impl<'a> Grid<'a> {
    pub fn read(text: &'a str, reading: &Reading) -> Result<Self> {
        if text.trim().is_empty() {
            bail!("the file is empty");
        }
        let split = |separator, rows| Self::split(text, separator, rows, &reading.missing);
        let separator = reading.separator.or(declared_separator(text)).or_else(|| {
            let score =
                |&separator: &u8| split(separator, SAMPLE_ROWS).map_or(0, |grid| grid.score());
            SEPARATORS.into_iter().rev().max_by_key(score)
        });
        let grid = split(separator.unwrap_or(b','), usize::MAX)?;
        grid.check_quotes()?;
        if grid.is_one_column() {
            return grid.with_empty_lines();
        } else if (0..grid.rows()).all(|row| grid.cells(row).len() < 2) {
            bail!(
                "no line has two fields; they must be separated by commas, semicolons, tabs or \
                 bars, or by what --separator names"
            );
        }
        Ok(grid)
    }

    fn split(text: &'a str, separator: u8, most_rows: usize, missing: &[String]) -> Result<Self> {
        let mut grid = Self { text, separator, spans: vec![], kinds: vec![], starts: vec![0] };
        let mut reader = ReaderBuilder::new().delimiter(separator).build();
        let (mut start, mut end, mut unquoted) = (0, 0, [0; 256]);
        while grid.rows() < most_rows {
            let rest = &text.as_bytes()[end..];
            let (outcome, used, _) = reader.read_field(rest, &mut unquoted);
            end += used;
            let ends_row = match outcome {
                ReadFieldResult::Field { record_end } => record_end,
                ReadFieldResult::End => break,
                _ => continue,
            };
            // What was used has the line ends before the field, and the byte that ended it.
            let stop = end - usize::from(!rest.is_empty());
            let raw = text[start..stop].trim_start_matches(['\r', '\n']);
            grid.spans.push((stop - raw.len()) as u32..stop as u32);
            grid.kinds.push(Kind::of(content(raw), missing));
            if grid.spans.len() > MOST_CELLS {
                bail!("the file has more than the limit of {MOST_CELLS} cells; split it by rows");
            }
            if ends_row {
                grid.starts.push(grid.spans.len() as u32);
            }
            start = end;
        }
        Ok(grid)
    }

    fn is_one_column(&self) -> bool {
        let sample = self.rows().min(SAMPLE_ROWS);
        let is_value = |&row: &usize| matches!(self.kinds(row), [kind] if *kind != Kind::Word);
        2 * (0..sample).filter(is_value).count() > sample
    }

    /// With a blank cell for each empty line between rows, which is how a spreadsheet saves a gap.
    fn with_empty_lines(self) -> Result<Self> {
        if line_ends(self.text) > MOST_CELLS {
            bail!("the file has more than the limit of {MOST_CELLS} lines; split it by rows");
        }
        let mut grid = Self { spans: vec![], kinds: vec![], starts: vec![0], ..self };
        for row in 0..self.rows() {
            let (cells, bytes) = (self.cells(row), self.text.as_bytes());
            let start = self.span(cells.start).start;
            let above = cells.start.checked_sub(1).map_or(start, |cell| self.span(cell).end);
            for at in (above + 1..start).filter(|&at| bytes[at - 1..=at] != *b"\r\n") {
                grid.spans.push(at as u32..at as u32);
                grid.kinds.push(Kind::Blank);
                grid.starts.push(grid.spans.len() as u32);
            }
            grid.spans.extend_from_slice(&self.spans[cells.clone()]);
            grid.kinds.extend_from_slice(&self.kinds[cells]);
            grid.starts.push(grid.spans.len() as u32);
        }
        Ok(grid)
    }

    /// How much of the text this separator turns into numbers and gaps. The right one leaves 1,5
    /// whole in `1,5;2,5`, where a comma finds only the 1 and the last 5.
    fn score(&self) -> usize {
        let rows = (0..self.rows()).map(|row| self.cells(row)).filter(|cells| cells.len() > 1);
        let read = rows.flatten().filter(|&cell| self.kinds[cell] != Kind::Word);
        read.map(|cell| self.spans[cell].len() + 1).sum()
    }

    /// A quote that is never closed would swallow the lines after it.
    fn check_quotes(&self) -> Result<()> {
        for cell in (0..self.kinds.len()).filter(|&cell| self.kinds[cell] == Kind::Word) {
            let raw = self.raw(cell);
            let is_open = raw.starts_with('"') && raw.matches('"').count() % 2 == 1;
            let runs_on = raw.contains(['\r', '\n']) && !raw.trim_end().ends_with('"');
            if runs_on || (is_open && self.span(cell).end == self.text.len()) {
                bail!("line {}: a quote is not closed; close it or remove it", self.line_of(cell));
            }
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn cell_count(&self) -> usize {
        self.spans.len()
    }

    pub fn cells(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    pub fn cell(&self, row: usize, column: usize) -> usize {
        self.starts[row] as usize + column
    }

    pub fn kinds(&self, row: usize) -> &[Kind] {
        &self.kinds[self.cells(row)]
    }

    pub fn kind(&self, cell: usize) -> Kind {
        self.kinds[cell]
    }

    pub fn span(&self, cell: usize) -> Range<usize> {
        self.spans[cell].start as usize..self.spans[cell].end as usize
    }

    /// With its quotes and spaces.
    pub fn raw(&self, cell: usize) -> &'a str {
        &self.text[self.span(cell)]
    }

    pub fn content(&self, cell: usize) -> &'a str {
        content(self.raw(cell))
    }

    /// From 1, as an editor shows it. This counts them, so it is for messages.
    pub fn line_of(&self, cell: usize) -> usize {
        1 + line_ends(&self.text[..self.span(cell).start])
    }

    pub fn line(&self, row: usize) -> usize {
        self.line_of(self.cell(row, 0))
    }
}

fn line_ends(text: &str) -> usize {
    text.matches(['\r', '\n']).count() - text.matches("\r\n").count()
}

/// Without quotes and spaces. A doubled quote inside stays so.
fn content(raw: &str) -> &str {
    let trimmed = raw.trim().trim_start_matches('\u{feff}');
    trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(trimmed, str::trim)
}

/// Excel's first line, `sep=;`.
fn declared_separator(text: &str) -> Option<u8> {
    match text.trim_start_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[separator, b'\r' | b'\n' | b'"', ..] if separator.is_ascii() => Some(separator),
        _ => None,
    }
}
