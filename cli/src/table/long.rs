//! The long layout, in which each line is a row label, a column label and a value.

use super::body::label;
use super::cell::{Kind, are_digits};
use super::columns::{Columns, Role};
use crate::error::{Result, bail, quote};
use crate::layout::Layout;
use std::collections::{HashMap, HashSet};

/// Headers that say what the first two columns are.
const LABEL_NAMES: [[&str; 2]; 5] =
    [["row", "col"], ["row", "column"], ["i", "j"], ["user", "item"], ["user", "movie"]];
/// In fewer lines, whole numbers often form distinct pairs by chance.
const ENOUGH_FOR_PAIRS: usize = 6;

/// The columns of the file that hold the row label, the column label and the value.
pub type Fields = [usize; 3];

/// None if the file is a table.
pub fn fields(
    columns: &Columns<'_>,
    layout: Option<Layout>,
    chosen: &[usize],
) -> Result<Option<Fields>> {
    match (layout, chosen) {
        (Some(Layout::Long), &[row, col, value]) => Ok(Some([row, col, value])),
        (Some(Layout::Long), []) => match likely_fields(columns) {
            Some(fields) => Ok(Some(fields)),
            None => bail!("name the row label, the column label and the value, with --columns"),
        },
        (Some(Layout::Long), _) => {
            bail!(
                "in the long layout, --columns names the row label, the column label and the value"
            )
        }
        (None, []) => likely_fields(columns).map_or(Ok(None), |fields| detect(columns, fields)),
        _ => Ok(None),
    }
}

/// The only numeric column and the first two others, or else the only three.
fn likely_fields(columns: &Columns<'_>) -> Option<Fields> {
    let with = |wanted: &dyn Fn(Role) -> bool| -> Vec<usize> {
        (0..columns.body.width).filter(|&column| wanted(columns.roles[column])).collect()
    };
    let numeric = with(&|role| role == Role::Numbers);
    let labels = with(&Role::is_label);
    let used = with(&|role| !matches!(role, Role::Empty | Role::Kept));
    match (&numeric[..], &labels[..], &used[..]) {
        (&[value], &[row, col, ..], _) | (_, _, &[row, col, value]) => Some([row, col, value]),
        _ => None,
    }
}

/// Labels repeat, and their pairs seldom do.
fn detect(columns: &Columns<'_>, fields @ [row, col, value]: Fields) -> Result<Option<Fields>> {
    let grid = &columns.grid;
    let contents = |column| columns.cells(column).map(|cell| grid.content(cell));
    let lines = columns.body.rows.len();
    let are_labels = |column| {
        let is_numeric = columns.roles[column] == Role::Numbers;
        contents(column).all(|text| !text.is_empty() && (!is_numeric || are_digits(text)))
            && (2..lines).contains(&contents(column).collect::<HashSet<_>>().len())
    };
    let names = [row, col].map(|column| columns.body.names[column].to_lowercase());
    let is_named = LABEL_NAMES.iter().any(|known| *known == names);
    if columns.roles[value] != Role::Numbers || !(is_named || (are_labels(row) && are_labels(col)))
    {
        return Ok(None);
    }
    let pairs = contents(row).zip(contents(col)).collect::<HashSet<_>>().len();
    let could_be_data = [row, col].iter().any(|&column| columns.roles[column] == Role::Numbers);
    if is_named || (pairs == lines && !could_be_data) {
        return Ok(Some(fields));
    }
    if !could_be_data || (10 * pairs >= 9 * lines && lines >= ENOUGH_FOR_PAIRS) {
        let [row, col, value] = fields.map(|column| columns.name(column));
        bail!(
            "columns {row} and {col} may label the rows and columns of the values in {value}, or \
             the file may be a table; say which, with --layout long or --layout table"
        );
    }
    Ok(None)
}

/// The labels of the matrix's rows, or of its columns.
pub struct Axis {
    pub names: Vec<String>,
    /// A cell of the file with each label, unless only a model has it.
    pub cells: Vec<Option<usize>>,
    /// The place among them of each line's label.
    pub index: Vec<usize>,
}

impl Axis {
    /// Numbers and ISO dates are sorted, since `smooth` takes neighbours to be alike. Other labels
    /// keep the order in which they first appear, or that of the model's `known` ones.
    pub fn new(columns: &Columns<'_>, column: usize, known: Option<&[String]>) -> Result<Self> {
        let grid = &columns.grid;
        let mut seen = HashSet::new();
        let mut firsts = Vec::new();
        for cell in columns.cells(column) {
            if grid.kind(cell) == Kind::Blank {
                bail!("{}: the label is missing", columns.place(cell, column));
            }
            if seen.insert(grid.content(cell)) {
                firsts.push((label(grid, cell), cell));
            }
        }
        let number = |name: &str| name.parse::<f64>().ok().filter(|value| value.is_finite());
        if firsts.iter().all(|(name, _)| number(name).is_some()) {
            let value = |name: &str| number(name).unwrap_or_default();
            firsts.sort_by(|(a, _), (b, _)| value(a).total_cmp(&value(b)));
        } else if firsts.iter().all(|(name, _)| begins_with_year(name)) {
            firsts.sort();
        }

        let mut names = known.map_or(Vec::new(), Vec::from);
        let mut places: HashMap<String, usize> = names.iter().cloned().zip(0..).collect();
        let (mut cells, mut by_content) = (vec![None; names.len()], HashMap::new());
        for (name, cell) in firsts {
            if known.is_some() && !places.contains_key(&name) {
                bail!("{}: the model has no column {}", columns.place(cell, column), quote(&name));
            }
            let place = *places.entry(name).or_insert_with_key(|name| {
                names.push(name.clone());
                cells.push(None);
                names.len() - 1
            });
            cells[place] = Some(cell);
            by_content.insert(grid.content(cell), place);
        }
        let index = columns.cells(column).map(|cell| by_content[grid.content(cell)]).collect();
        Ok(Self { names, cells, index })
    }
}

/// 2024-01, and whatever follows.
fn begins_with_year(name: &str) -> bool {
    name.get(..4).is_some_and(are_digits)
        && name.get(4..5) == Some("-")
        && name.get(5..7).is_some_and(are_digits)
}
