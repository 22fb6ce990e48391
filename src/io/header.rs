//! The banner and the size line.

use super::lines::{Line, Lines};
use super::number::{whole, why_not_whole};
use super::quote::quote;
use crate::error::{Error, Result};

const NAME: &[u8] = b"MatrixMarket";
const EXAMPLE: &str = "\"%%MatrixMarket matrix coordinate real general\"";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    Coordinate,
    Array,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ValueType {
    Real,
    Integer,
    Complex,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

#[derive(Clone, Copy)]
pub(super) struct Banner {
    pub layout: Layout,
    pub value_type: ValueType,
    pub symmetry: Symmetry,
}

pub(super) struct Header {
    pub banner: Banner,
    pub rows: usize,
    pub cols: usize,
    /// The number of data lines to follow. Wide enough for any `rows * cols`.
    pub stored: u128,
    pub size_line: u64,
}

impl Header {
    pub fn read(lines: &mut Lines) -> Result<Self> {
        let banner = Banner::read(lines)?;
        while let Some(line) = lines.next()? {
            if line.fields().next().is_some() {
                return Self::parse(banner, &line).map_err(|error| line.note_cut(error));
            }
        }
        Err(Error::Format(format!(
            "line {}: the file ends before the line that gives its size; it is cut off",
            lines.number()
        )))
    }

    fn parse(banner: Banner, line: &Line) -> Result<Self> {
        let (fields, count) = line.split();
        let (wanted, expected, mend) = match banner.layout {
            Layout::Coordinate => (3, "the size as \"rows columns entries\"", "array"),
            Layout::Array => (2, "the size as \"rows columns\"", "coordinate"),
        };
        if count != wanted {
            let mend = format!("start a comment with %, and check whether the layout is {mend}");
            return Err(line.unexpected(expected, &mend));
        }
        let size = |name: &str, field: &[u8]| {
            whole(field)
                .ok_or_else(|| line.error(format!("the number of {name} {}", why_not_whole(field))))
        };
        let (rows, cols) = (size("rows", fields[0])?, size("columns", fields[1])?);
        if banner.symmetry != Symmetry::General && rows != cols {
            return Err(line.error(format!(
                "a {rows} x {cols} matrix is not square, so it cannot have the banner's \
                 symmetry; declare it general"
            )));
        }
        let cells = rows as u128 * cols as u128;
        let stored = match (banner.layout, banner.symmetry) {
            (Layout::Coordinate, _) => size("entries", fields[2])? as u128,
            (Layout::Array, Symmetry::General) => cells,
            (Layout::Array, Symmetry::Skew) => (cells - rows as u128) / 2,
            (Layout::Array, _) => (cells + rows as u128) / 2,
        };
        Ok(Self { banner, rows, cols, stored, size_line: line.number })
    }
}

impl Banner {
    fn read(lines: &mut Lines) -> Result<Self> {
        while let Some(line) = lines.next()? {
            // Writers differ in the number of % signs, and some put a space after them.
            let mut words = line.words().map(without_percents).filter(|word| !word.is_empty());
            let name = words.next().unwrap_or_default();
            if name.get(..NAME.len()).is_some_and(|start| start.eq_ignore_ascii_case(NAME)) {
                if let Some(mend) = line.separator_mend() {
                    return Err(line.unexpected(&format!("a banner such as {EXAMPLE}"), mend));
                }
                return Self::parse(&line, words);
            }
            if line.fields().next().is_some() {
                return Err(missing_banner(&line));
            }
        }
        Err(Error::Format(format!(
            "the file is empty or holds only comments; it must start with a banner such as {EXAMPLE}"
        )))
    }

    fn parse<'a>(line: &Line, mut words: impl Iterator<Item = &'a [u8]>) -> Result<Self> {
        use {Layout::*, Symmetry::*, ValueType::*};
        choose(line, "object", words.next(), &[("matrix", ())])?;
        let layouts = [("coordinate", Coordinate), ("array", Array)];
        let layout = choose(line, "layout", words.next(), &layouts)?;
        let type_word = words.next();
        if type_word.is_some_and(|word| word.eq_ignore_ascii_case(b"pattern")) {
            return Err(line.error(
                "a pattern file has positions but no values, so there is nothing to fit; \
                 save the matrix with its values, as real, integer or complex",
            ));
        }
        let value_types = [
            ("real", Real),
            ("double", Real),
            ("integer", Integer),
            ("unsigned-integer", Integer),
            ("complex", Complex),
        ];
        let value_type = choose(line, "value type", type_word, &value_types)?;
        let symmetries = [
            ("general", General),
            ("symmetric", Symmetric),
            ("skew-symmetric", Skew),
            ("hermitian", Hermitian),
        ];
        let symmetry = choose(line, "symmetry", words.next(), &symmetries)?;
        if let Some(extra) = words.next() {
            return Err(line.error(format!(
                "the banner goes on after the symmetry, with {}; move that to a line of its own",
                quote(extra)
            )));
        }
        Ok(Self { layout, value_type, symmetry })
    }
}

fn without_percents(word: &[u8]) -> &[u8] {
    &word[word.iter().take_while(|&&byte| byte == b'%').count()..]
}

fn choose<T: Copy>(line: &Line, what: &str, word: Option<&[u8]>, known: &[(&str, T)]) -> Result<T> {
    let Some(word) = word else {
        return Err(line.error(format!("the banner has no {what}; a whole one is {EXAMPLE}")));
    };
    let found = known.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
    found.map(|&(_, meaning)| meaning).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|&(name, _)| name).collect();
        line.error(format!("the banner's {what} is {}; use {}", quote(word), names.join(" or ")))
    })
}

fn missing_banner(line: &Line) -> Error {
    let holds = |bytes: &[u8]| line.text.iter().any(|byte| bytes.contains(byte));
    let guess = if holds(b"\0") {
        "the file is binary"
    } else if line.text.trim_ascii_start().starts_with(b"<") {
        "the file looks like a web page or XML"
    } else if line.text.starts_with(b"\"") || holds(b",;\t") {
        "the file looks like a CSV or TSV table"
    } else {
        "the banner is missing"
    };
    line.error(format!(
        "{guess}: it starts with {}, but Matrix Market starts with a line such as {EXAMPLE}",
        quote(line.text)
    ))
}
