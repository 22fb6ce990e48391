//! A CSV or TSV file as a matrix with gaps, and the same text with those filled.

use super::Reading;
use super::body::Body;
use super::cell::{Kind, Mark};
use super::columns::{Columns, Role, listed};
use super::grid::Grid;
use super::long::{self, Axis, Fields};
use super::numbers::{self, Numbers, Style};
use crate::document::{Document, MOST_CELLS, Positions, Problem};
use crate::error::{Result, bail, counted, quote};
use crate::layout::Layout;
use crate::model::{Labels, Model};
use crate::text::line_end;
use std::borrow::Cow;

pub struct Sheet<'a> {
    columns: Columns<'a>,
    /// The columns of the file that hold values, each with its style.
    fitted: Vec<usize>,
    styles: Vec<Style<'a>>,
    long: Option<Long>,
    /// Its gaps are first those of `gap_cells`, and then those that have no line.
    problem: Problem<f64>,
    /// The cell and the style of each, in the order of the text.
    gap_cells: Vec<(usize, usize)>,
}

struct Long {
    fields: Fields,
    rows: Axis,
    cols: Axis,
}

impl<'a> Sheet<'a> {
    pub fn read(text: &'a str, reading: &Reading, model: Option<&Model>) -> Result<Self> {
        let grid = Grid::read(text, reading)?;
        let body = Body::find(&grid, reading)?;
        let mut columns = Columns::new(grid, body, &reading.keep)?;
        let labels = model.and_then(|model| model.labels.as_ref());
        let chosen = columns.find_listed(&reading.columns)?;
        let layout = reading.layout.or(labels.map(|labels| labels.layout));
        let known = labels.map(|labels| &labels.names[..]);

        let long = match long::fields(&columns, layout, &chosen)? {
            Some(fields @ [row, col, _]) => Some(Long {
                fields,
                rows: Axis::new(&columns, row, None)?,
                cols: Axis::new(&columns, col, known)?,
            }),
            None if reading.all_pairs => bail!("--all-pairs is for --layout long"),
            None => None,
        };
        let fitted = match (&long, known) {
            (Some(long), _) => vec![long.fields[2]],
            (None, Some(_)) if !(chosen.is_empty() && reading.keep.is_empty()) => {
                bail!("the model names its columns, so --columns and --keep do not apply")
            }
            (None, Some(names)) => columns.find(names.iter().map(String::as_str))?,
            (None, None) => {
                choose(&columns, &chosen, reading.fill_empty_columns || model.is_some())?
            }
        };
        // Where rows have labels, one with none is only a spacer.
        let has_labels = long.is_some() || columns.roles.iter().any(|role| role.is_label());
        if !has_labels && !reading.keep_empty_rows {
            columns.body.include_bare_rows(&columns.grid);
        }
        let numbers = numbers::read(&columns, &fitted, reading.mark)?;
        let (mut problem, gap_cells) = arrange(&columns, &fitted, &numbers, long.as_ref());
        if reading.all_pairs {
            add_absent_pairs(&mut problem)?;
        }
        let styles = numbers.into_iter().map(|numbers| numbers.style).collect();
        Ok(Self { columns, fitted, styles, long, problem, gap_cells })
    }

    /// The text with a value in each gap, and with what `rewrite` makes of the other cells.
    fn write(
        &self,
        values: &[f64],
        round: bool,
        rewrite: &dyn Fn(usize) -> Option<Cow<'a, str>>,
    ) -> String {
        let grid = &self.columns.grid;
        let mut text = String::with_capacity(grid.text.len() + 24 * values.len());
        let mut gaps = self.gap_cells.iter().zip(values).peekable();
        let (mut copied, mut added) = (0, &values[self.gap_cells.len()..]);
        let last_row = self.columns.body.rows[self.columns.body.rows.len() - 1];
        for cell in 0..grid.cell_count() {
            let new = match gaps.next_if(|((gap, _), _)| *gap == cell) {
                Some((&(_, style), &value)) => {
                    Some(self.field(grid.raw(cell), &self.styles[style], value, round).into())
                }
                None => rewrite(cell),
            };
            let span = grid.span(cell);
            if let Some(new) = new {
                text.extend([&grid.text[copied..span.start], &new]);
                copied = span.end;
            }
            if cell + 1 == grid.cells(last_row).end {
                text += &grid.text[copied..span.end];
                copied = span.end;
                self.add_lines(&mut text, std::mem::take(&mut added), round);
            }
        }
        text + &grid.text[copied..]
    }

    /// A value in place of the gap `raw`, with its quotes or the spaces before it.
    fn field(&self, raw: &str, style: &Style<'_>, value: f64, round: bool) -> String {
        let number = style.format(value, round);
        let needs_quotes = number.as_bytes().contains(&self.columns.grid.separator);
        if needs_quotes || raw.starts_with('"') {
            format!("\"{number}\"")
        } else {
            raw[..raw.len() - raw.trim_start().len()].to_owned() + &number
        }
    }

    /// A line for each gap that has none.
    fn add_lines(&self, text: &mut String, values: &[f64], round: bool) {
        let Some(Long { fields, rows, cols }) = &self.long else { return };
        let grid = &self.columns.grid;
        let (end, separator) = (line_end(grid.text), char::from(grid.separator).to_string());
        let label = |axis: &Axis, index: usize| match axis.cells[index] {
            Some(cell) => self.inert(cell).map_or(grid.raw(cell).into(), Cow::into_owned),
            None => inert(&format!("\"{}\"", axis.names[index].replace('"', "\"\""))).into(),
        };
        let Positions { row, col } = &self.problem.gaps;
        let mut line = vec![String::new(); self.columns.body.width];
        for ((&i, &j), &value) in row.iter().zip(col).skip(self.gap_cells.len()).zip(values) {
            line[fields[0]] = label(rows, i);
            line[fields[1]] = label(cols, j);
            line[fields[2]] = self.field("", &self.styles[0], value, round);
            text.extend([end, &line.join(&separator)]);
        }
    }

    /// A word that is copied to a new place, if it must change so as not to be a formula there.
    fn inert(&self, cell: usize) -> Option<Cow<'a, str>> {
        let grid = &self.columns.grid;
        (grid.kind(cell) == Kind::Word).then(|| inert(grid.raw(cell)))
    }
}

/// An apostrophe makes a spreadsheet show as text what begins as a formula does.
fn inert(raw: &str) -> Cow<'_, str> {
    let (quote, rest) = raw.split_at(usize::from(raw.starts_with('"')));
    let start = rest.trim_start();
    if start.starts_with(['=', '+', '-', '@']) && start.len() > 1 {
        format!("{quote}'{rest}").into()
    } else {
        raw.into()
    }
}

/// The columns of a table to fit.
fn choose(columns: &Columns<'_>, chosen: &[usize], with_empty: bool) -> Result<Vec<usize>> {
    let width = columns.body.width;
    // A separator at the end of each line makes no column.
    let is_real = |column: usize| {
        column + 1 < width
            || columns.body.header.is_none()
            || !columns.body.names[column].is_empty()
    };
    let is_fitted = |&column: &usize| match columns.roles[column] {
        Role::Kept => false,
        _ if !chosen.is_empty() => chosen.contains(&column),
        Role::Empty => with_empty && is_real(column),
        role => role == Role::Numbers,
    };
    let fitted: Vec<usize> = (0..width).filter(is_fitted).collect();
    if fitted.is_empty() {
        let all = left_alone(columns, &[]);
        bail!("no column is left to fit: {}; --columns can name some", listed(&all));
    }
    Ok(fitted)
}

fn left_alone(columns: &Columns<'_>, used: &[usize]) -> Vec<String> {
    let mut is_used = vec![false; columns.body.width];
    used.iter().for_each(|&column| is_used[column] = true);
    let describe =
        |column| format!("{} ({})", columns.name(column), columns.roles[column].describe());
    (0..columns.body.width).filter(|&column| !is_used[column]).map(describe).collect()
}

/// The matrix, and the cell and style of each gap.
fn arrange(
    columns: &Columns<'_>,
    fitted: &[usize],
    numbers: &[Numbers<'_>],
    long: Option<&Long>,
) -> (Problem<f64>, Vec<(usize, usize)>) {
    let lines = &columns.body.rows;
    let (rows, cols) = long
        .map_or((lines.len(), fitted.len()), |long| (long.rows.names.len(), long.cols.names.len()));
    let position = |line: usize, field: usize| {
        long.map_or((line, field), |long| (long.rows.index[line], long.cols.index[line]))
    };
    let (mut known, mut values, mut gaps) =
        (Positions::default(), Vec::new(), Positions::default());
    // Down each column in turn, as `rcadmm_complete` takes them.
    for (field, numbers) in numbers.iter().enumerate() {
        for (line, &value) in numbers.values.iter().enumerate().filter(|(_, v)| !v.is_nan()) {
            let (row, col) = position(line, field);
            known.push(row, col);
            values.push(value);
        }
    }
    let mut fields: Vec<usize> = (0..fitted.len()).collect();
    fields.sort_by_key(|&field| fitted[field]);
    let mut gap_cells = Vec::new();
    for (line, &row) in lines.iter().enumerate() {
        for &field in &fields {
            let cell = columns.grid.cell(row, fitted[field]);
            if columns.grid.kind(cell).is_gap() {
                let (row, col) = position(line, field);
                gaps.push(row, col);
                gap_cells.push((cell, field));
            }
        }
    }
    (Problem { rows, cols, known, values, gaps }, gap_cells)
}

fn add_absent_pairs(Problem { rows, cols, known, gaps, .. }: &mut Problem<f64>) -> Result<()> {
    if rows.saturating_mul(*cols) > MOST_CELLS {
        bail!(
            "the {rows} x {cols} pairs are more than the limit of {MOST_CELLS}; \
             add a line with no value for each pair that you want"
        );
    }
    let mut has_line = vec![false; *rows * *cols];
    for Positions { row, col } in [&*known, &*gaps] {
        row.iter().zip(col).for_each(|(i, j)| has_line[i * *cols + j] = true);
    }
    for pair in (0..has_line.len()).filter(|&pair| !has_line[pair]) {
        gaps.push(pair / *cols, pair % *cols);
    }
    Ok(())
}

impl Document<f64> for Sheet<'_> {
    fn problem(&self) -> &Problem<f64> {
        &self.problem
    }

    fn notes(&self) -> Vec<String> {
        let Columns { grid, body, .. } = &self.columns;
        let [rows, cols] = [(self.problem.rows, "row"), (self.problem.cols, "column")]
            .map(|(count, noun)| counted(count, noun));
        let mut read = match &self.long {
            None => format!("read {rows} and {cols} of numbers"),
            Some(long) => {
                let [row, col, value] = long.fields.map(|column| self.columns.name(column));
                format!("read column {value} as {rows} by column {row} and {cols} by column {col}")
            }
        };
        read += &body.header.map_or(", with no header".into(), |row| {
            format!(", with the header on line {}", grid.line(row))
        });
        if self.styles.iter().any(|style| style.mark == Mark::Comma) {
            read += " and decimal commas";
        }

        let mut notes = vec![read];
        let used = self.long.as_ref().map_or(&self.fitted[..], |long| &long.fields);
        let alone = left_alone(&self.columns, used);
        if !alone.is_empty() {
            notes.push(format!("columns left alone: {}", listed(&alone)));
        }
        if let Some(&first) = body.others.first() {
            let (line, text) = (grid.line(first), quote(grid.content(grid.cell(first, 0))));
            let more = match body.others.len() - 1 {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            notes.push(format!("lines left alone: line {line} ({text}){more}"));
        }
        if !body.bare.is_empty() {
            notes.push(format!(
                "left alone: {} of bare separators",
                counted(body.bare.len(), "row")
            ));
        }
        if self.long.is_some() && self.problem.gaps.row.is_empty() {
            notes.push(
                "no line lacks its value; --all-pairs adds the pairs that have no line".into(),
            );
        }
        notes
    }

    fn filled(&self, fills: &[f64], round: bool) -> String {
        self.write(fills, round, &|_| None)
    }

    fn errors(&self, errors: &[f64]) -> String {
        let mut is_value = vec![false; self.columns.grid.cell_count()];
        for &column in &self.fitted {
            self.columns.cells(column).for_each(|cell| is_value[cell] = true);
        }
        let rewrite = |cell: usize| if is_value[cell] { Some("".into()) } else { self.inert(cell) };
        self.write(errors, false, &rewrite)
    }

    fn labels(&self) -> Option<Labels> {
        Some(match &self.long {
            Some(long) => Labels { layout: Layout::Long, names: long.cols.names.clone() },
            None => Labels {
                layout: Layout::Table,
                names: self.fitted.iter().map(|&column| self.columns.key(column)).collect(),
            },
        })
    }

    fn locate(&self, row: Option<usize>, col: Option<usize>) -> Option<String> {
        let Columns { grid, body, .. } = &self.columns;
        let row = row.map(|row| match &self.long {
            Some(long) => Some(format!("row {}", quote(long.rows.names.get(row)?))),
            None => Some(format!("line {}", grid.line(*body.rows.get(row)?))),
        });
        let col = col.map(|col| match &self.long {
            Some(long) => Some(format!("column {}", quote(long.cols.names.get(col)?))),
            None => Some(format!("column {}", self.columns.name(*self.fitted.get(col)?))),
        });
        Some(row.into_iter().chain(col).collect::<Option<Vec<_>>>()?.join(", "))
    }
}
