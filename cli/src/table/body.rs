//! Which rows are data: below any titles and the header, and above any notes.

use super::Reading;
use super::cell::{Evidence, Kind, Mark, Number};
use super::grid::{Grid, SAMPLE_ROWS};
use crate::error::{Result, bail, counted, quote};
use crate::layout::Layout;
use std::collections::{HashMap, HashSet};

/// The label of a last row that sums up the others, which would distort the fit.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;
/// By chance, so many values are in order once in 360 times.
const ORDERED_BY_DESIGN: usize = 6;

pub struct Body {
    /// Each has `width` cells.
    pub rows: Vec<usize>,
    pub width: usize,
    /// The row with the columns' names.
    pub header: Option<usize>,
    /// One for each column, on one line, and empty if it has none.
    pub names: Vec<String>,
    /// Rows with some text that are neither the header nor data.
    pub others: Vec<usize>,
    /// Rows of nothing but separators that are not data.
    pub bare: Vec<usize>,
}

impl Body {
    pub fn find(grid: &Grid<'_>, reading: &Reading) -> Result<Self> {
        let survey = Survey::new(grid)?;
        let (header, first) = match reading.header {
            None => survey.find_header(reading.layout)?,
            Some(0) => (None, survey.first_below_titles()),
            Some(line) => survey.header_above(line)?,
        };
        let (width, end) = (survey.width, survey.end_of_data(first));

        let is_data = |&row: &usize| !survey.is_blank(row) && !survey.is_comment(row);
        let rows: Vec<usize> = (first..end).filter(is_data).collect();
        if rows.is_empty() {
            bail!("there is no row of data below the header");
        }
        if let Some(&row) = rows.iter().find(|&&row| grid.cells(row).len() != width) {
            return Err(survey.ragged(row).into());
        }
        let is_other = |row: &usize| {
            Some(*row) != header && !survey.is_blank(*row) && rows.binary_search(row).is_err()
        };
        let others = (0..grid.rows()).filter(is_other).collect();
        let names =
            header.map_or(Ok(vec![String::new(); width]), |row| survey.names(row, &rows))?;
        let is_bare = |&row: &usize| survey.is_blank(row) && grid.cells(row).len() == width;
        let bare = (first..grid.rows()).filter(is_bare).collect();
        Ok(Self { rows, width, header, names, others, bare })
    }

    /// Takes bare separators between rows of data for a row of gaps, which is how pandas writes one.
    /// A single column may also begin with gaps, and end with those that are written `""`.
    pub fn include_bare_rows(&mut self, grid: &Grid<'_>) {
        let inside = self.rows[0]..self.rows[self.rows.len() - 1];
        let at_an_end = |row: usize| row < inside.start || grid.raw(grid.cell(row, 0)) == "\"\"";
        let is_data =
            |row: &mut usize| inside.contains(row) || (self.width == 1 && at_an_end(*row));
        self.rows.extend(self.bare.extract_if(.., is_data));
        self.rows.sort_unstable();
    }
}

/// What most of the file looks like.
struct Survey<'a> {
    grid: &'a Grid<'a>,
    width: usize,
    /// Rows of that width, from the first with a number.
    sample: Vec<usize>,
    is_numeric: Vec<bool>,
}

impl<'a> Survey<'a> {
    fn new(grid: &'a Grid<'a>) -> Result<Self> {
        let has_number = |&row: &usize| grid.kinds(row).iter().any(|kind| kind.is_number());
        let sample: Vec<usize> = (0..grid.rows()).filter(has_number).take(SAMPLE_ROWS).collect();
        let mut counts = HashMap::<usize, usize>::new();
        sample.iter().for_each(|&row| *counts.entry(grid.cells(row).len()).or_default() += 1);
        let Some((width, _)) = counts.into_iter().max_by_key(|&(width, count)| (count, width))
        else {
            bail!("no cell holds a number, so there is nothing to fit");
        };
        let sample: Vec<usize> =
            sample.into_iter().filter(|&row| grid.cells(row).len() == width).collect();
        let judge = |column| {
            let cells = || sample.iter().map(|&row| grid.cell(row, column));
            let numbers = cells().filter(|&cell| grid.kind(cell).is_number()).count();
            let words = cells().filter(|&cell| grid.kind(cell) == Kind::Word);
            let words: HashSet<&str> = words.map(|cell| grid.content(cell)).collect();
            numbers >= words.len().max(1)
        };
        let is_numeric = (0..width).map(judge).collect();
        Ok(Self { grid, width, sample, is_numeric })
    }

    fn is_blank(&self, row: usize) -> bool {
        self.grid.kinds(row).iter().all(|&kind| kind == Kind::Blank)
    }

    fn first_content(&self, row: usize) -> &str {
        self.grid.content(self.grid.cell(row, 0))
    }

    /// It begins with a word, and has no other text or too few fields.
    fn is_note(&self, row: usize, least_fields: usize) -> bool {
        let kinds = self.grid.kinds(row);
        let written = || kinds.iter().filter(|&&kind| kind != Kind::Blank);
        written().next() == Some(&Kind::Word)
            && (kinds.len() < least_fields
                || (kinds[0] == Kind::Word && written().count() == 1 && !self.is_only_named(row)))
    }

    /// A row name with nothing but gaps, which is told from a title by the data just above it.
    fn is_only_named(&self, row: usize) -> bool {
        !self.is_numeric[0]
            && self.grid.cells(row).len() == self.width
            && self.sample.first().is_some_and(|&first| first < row)
            && !self.is_blank(row - 1)
    }

    /// R leaves the first field of a header out.
    fn is_title(&self, row: usize) -> bool {
        self.is_blank(row)
            || self.is_comment(row)
            || (self.is_note(row, self.width - 1) && !self.names_only_column(row))
    }

    /// Above a single column, only the last line of text is no title.
    fn names_only_column(&self, row: usize) -> bool {
        let is_text =
            |below: usize| self.grid.kinds(below)[0] == Kind::Word && !self.is_comment(below);
        self.width == 1 && row < self.sample[0] && !(row + 1..self.sample[0]).any(is_text)
    }

    fn is_comment(&self, row: usize) -> bool {
        self.first_content(row).starts_with('#') && self.is_note(row, self.width)
    }

    fn first_below_titles(&self) -> usize {
        (0..self.grid.rows()).find(|&row| !self.is_title(row)).unwrap_or(self.grid.rows())
    }

    fn end_of_data(&self, first: usize) -> usize {
        let is_footer = |row| {
            let sums_up = SUMMARIES.contains(&self.first_content(row).to_lowercase().as_str());
            let has_number = self.grid.kinds(row).iter().any(|kind| kind.is_number());
            // A row that was cut short is no note.
            let is_cut =
                has_number && !self.is_blank(row.saturating_sub(1)) && !self.is_comment(row);
            self.is_blank(row) || sums_up || (self.is_note(row, self.width) && !is_cut)
        };
        (first..self.grid.rows()).rfind(|&row| !is_footer(row)).map_or(first, |last| last + 1)
    }

    /// The cells of a row that lie in numeric columns.
    fn numeric_cells(&self, row: usize) -> impl Iterator<Item = usize> {
        let cells = self.grid.cells(row).zip(&self.is_numeric);
        cells.filter_map(|(cell, &is_numeric)| is_numeric.then_some(cell))
    }

    /// Its words and its numbers in numeric columns.
    fn tally(&self, row: usize) -> (usize, usize) {
        let kinds = || self.numeric_cells(row).map(|cell| self.grid.kind(cell));
        let words = kinds().filter(|&kind| kind == Kind::Word).count();
        (words, kinds().filter(|kind| kind.is_number()).count())
    }

    /// The header, and the first row below it and below any row of units.
    fn find_header(&self, layout: Option<Layout>) -> Result<(Option<usize>, usize)> {
        let numeric = self.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
        let top = self.first_below_titles();
        let mut headers = Vec::new();
        for row in (top..self.grid.rows()).filter(|&row| !self.is_title(row)) {
            let (words, numbers) = self.tally(row);
            let is_header = if headers.is_empty() {
                let all_words = self.grid.kinds(row).iter().all(|&kind| kind == Kind::Word);
                words >= numbers.max(1) || all_words
            } else {
                // One word beside a row's label is a stray word, and no unit.
                let is_unlabelled = self.grid.kinds(row)[0] == Kind::Blank;
                numbers == 0 && 2 * words > numeric && (words > 1 || is_unlabelled)
            };
            if is_header {
                headers.push(row);
            } else if !headers.is_empty() || !self.is_detail(row) {
                break;
            }
        }
        if let Some(&last) = headers.last() {
            return Ok((self.fullest(headers), last + 1));
        }

        if let Some(above) = top.checked_sub(1).filter(|&above| self.is_short_header(above)) {
            return Err(self.ragged(above).into());
        }
        let is_header = top < self.grid.rows() && layout != Some(Layout::Long);
        Ok(if is_header && self.are_labels(top)? { (Some(top), top + 1) } else { (None, top) })
    }

    /// Such as `Year,2020,,,` above the header.
    fn is_detail(&self, row: usize) -> bool {
        let kinds = self.grid.kinds(row);
        kinds[0] == Kind::Word
            && kinds.len() > 2
            && kinds[2..].iter().all(|&kind| kind == Kind::Blank)
            && (row + 1..self.grid.rows())
                .find(|&next| self.grid.kinds(next).iter().skip(2).any(|&kind| kind != Kind::Blank))
                .is_some_and(|next| self.tally(next).1 == 0)
    }

    fn is_short_header(&self, row: usize) -> bool {
        let kinds = self.grid.kinds(row);
        kinds.len() > 1 && kinds.iter().all(|&kind| kind == Kind::Word) && !self.is_comment(row)
    }

    /// The first of those with the most names.
    fn fullest(&self, rows: Vec<usize>) -> Option<usize> {
        let names = |&row: &usize| {
            let cells = self.grid.cells(row).map(|cell| self.grid.content(cell));
            cells.filter(|name| !name.is_empty()).collect::<HashSet<_>>().len()
        };
        rows.into_iter().rev().max_by_key(names)
    }

    fn header_above(&self, line: usize) -> Result<(Option<usize>, usize)> {
        let rows: Vec<usize> = (0..self.grid.rows()).collect();
        let first = rows.partition_point(|&row| self.grid.line(row) <= line);
        if first == 0 {
            bail!("--header is {line}, but the text begins on line {}", self.grid.line(0));
        }
        let may_name = |&row: &usize| !self.is_title(row) && !self.is_detail(row);
        Ok((self.fullest((0..first).filter(may_name).collect()), first))
    }

    /// Roughly, since the decimal mark is not known yet.
    fn numbers(&self, row: usize) -> Vec<f64> {
        self.numeric_cells(row).filter_map(|cell| self.number(cell)).collect()
    }

    fn number(&self, cell: usize) -> Option<f64> {
        let Kind::Number(evidence) = self.grid.kind(cell) else { return None };
        let mark = if let Evidence::For(mark) = evidence { mark } else { Mark::Point };
        Some(Number::split(self.grid.content(cell)).value(mark))
    }

    /// Whether a first row of numbers names the columns, as years or wavelengths do. Such a row
    /// follows a pattern that the rows below it do not.
    fn are_labels(&self, row: usize) -> Result<bool> {
        let below: Vec<usize> = self.sample.iter().copied().filter(|&other| other > row).collect();
        let own = self.numbers(row);
        let gaps = self.numeric_cells(row).skip(1).filter(|&cell| self.grid.kind(cell).is_gap());
        if own.len() < 2 || below.is_empty() || gaps.count() > 0 {
            return Ok(false);
        }
        let others: Vec<Vec<f64>> = below.iter().map(|&other| self.numbers(other)).collect();
        let stands_out = |least: usize, pattern: &dyn Fn(&[f64]) -> bool| {
            let judged = || others.iter().filter(|values| values.len() >= least.min(2));
            own.len() >= least
                && pattern(&own)
                && 2 * judged().filter(|values| pattern(values)).count() < judged().count()
        };
        let is_ordered =
            |values: &[f64]| values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
        let is_even = |values: &[f64]| {
            let bend = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).abs();
            let flat = 1e-9 * (values[1] - values[0]).abs();
            is_ordered(values) && values.windows(3).all(|three| bend(three) <= flat)
        };
        let are_years = |values: &[f64]| {
            is_ordered(values) && values.iter().all(|y| y.fract() == 0.0 && YEARS.contains(y))
        };

        let has_corner = self.grid.kinds(row)[0] == Kind::Blank;
        let has_row_names = below.iter().all(|&other| !self.grid.kinds(other)[0].is_gap());
        let is_pandas = own.iter().zip(0..).all(|(&label, index)| label == f64::from(index));
        let is_foreign = self.is_foreign(row, &below);
        let is_patterned = stands_out(3, &is_even) || stands_out(ORDERED_BY_DESIGN, &is_ordered);
        if stands_out(2, &are_years)
            || (has_corner && has_row_names && (is_pandas || !self.is_numeric[0]))
            || (is_patterned && (is_foreign || self.tally(row).0 > 0))
        {
            return Ok(true);
        }
        if is_patterned || is_foreign {
            let (line, first) = (self.grid.line(row), self.grid.cell(row, 0));
            let raw = &self.grid.text[self.grid.span(first).start..];
            bail!(
                "line {line}, {}, is unlike the rows below it, and may be a header or data; \
                 say which, with --header {line} or --header 0",
                quote(raw.split(['\r', '\n']).next().unwrap_or(raw))
            );
        }
        Ok(false)
    }

    /// Whether most of its numbers lie further outside their column's range than that is wide.
    fn is_foreign(&self, row: usize, below: &[usize]) -> bool {
        const ENOUGH_FOR_A_RANGE: usize = 5;
        let is_outside = |cell: usize| {
            let column = cell - self.grid.cell(row, 0);
            let values: Vec<f64> =
                below.iter().filter_map(|&row| self.number(self.grid.cell(row, column))).collect();
            let low = values.iter().copied().fold(f64::INFINITY, f64::min);
            let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let near = low - (high - low)..=high + (high - low);
            values.len() >= ENOUGH_FOR_A_RANGE
                && self.number(cell).is_some_and(|value| !near.contains(&value))
        };
        2 * self.numeric_cells(row).filter(|&cell| is_outside(cell)).count() > self.tally(row).1
    }

    fn names(&self, header: usize, rows: &[usize]) -> Result<Vec<String>> {
        let grid = self.grid;
        let mut names: Vec<String> = grid.cells(header).map(|cell| label(grid, cell)).collect();
        let ends_blank = rows.iter().all(|&row| grid.kinds(row)[self.width - 1] == Kind::Blank);
        if names.len() + 1 == self.width && !ends_blank {
            let names_row = |(&row, number): (&usize, usize)| {
                let cell = grid.cell(row, 0);
                grid.kind(cell) == Kind::Word
                    || grid.raw(cell).starts_with('"')
                    || grid.content(cell) == number.to_string()
            };
            if !rows.iter().zip(1..).all(names_row) {
                return Err(self.ragged(header).into());
            }
            names.insert(0, String::new());
        }
        if names.len() + 1 < self.width || names.iter().skip(self.width).any(|n| !n.is_empty()) {
            return Err(self.ragged(header).into());
        }
        names.resize(self.width, String::new());
        Ok(names)
    }

    fn ragged(&self, row: usize) -> String {
        format!(
            "line {} has {}, but line {} has {}; give each row a field for every column, \
             and quote any that holds a {:?}",
            self.grid.line(row),
            counted(self.grid.cells(row).len(), "field"),
            self.grid.line(self.sample[0]),
            self.width,
            char::from(self.grid.separator)
        )
    }
}

/// A cell as a name: on one line, with single spaces and single quotes.
pub fn label(grid: &Grid<'_>, cell: usize) -> String {
    grid.content(cell).split_whitespace().collect::<Vec<_>>().join(" ").replace("\"\"", "\"")
}
