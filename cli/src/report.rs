//! What the command says, all of it on standard error.

use crate::document::Document;
use crate::error::{Result, counted};
use rcadmm::Solution;
use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

/// A closed standard error is no reason to fail.
pub fn say(line: impl Display) {
    let _ = writeln!(stderr(), "{line}");
}

/// One line that is rewritten, on a terminal only, and erased at the end.
pub struct Progress {
    due: Option<Instant>,
    width: usize,
}

impl Progress {
    const PAUSE: Duration = Duration::from_millis(100);

    pub fn new(wanted: bool) -> Self {
        Self { due: (wanted && stderr().is_terminal()).then(Instant::now), width: 0 }
    }

    pub fn show(&mut self, current: &Solution) {
        let Some(due) = self.due.as_mut().filter(|due| **due <= Instant::now()) else { return };
        *due = Instant::now() + Self::PAUSE;
        let line = format!(
            "fitting: iteration {}, rank {}, {:.1} s",
            current.int("iterations").unwrap_or_default(),
            current.rank(),
            current.real("seconds").unwrap_or_default()
        );
        self.width = self.width.max(line.len());
        let _ = write!(stderr(), "\r{line:0$}", self.width);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.width > 0 {
            let _ = write!(stderr(), "\r{:1$}\r", "", self.width + "^C".len());
        }
    }
}

/// What was chosen, and how well it did.
pub fn summary(gaps: &str, solution: &Solution) -> Result<Vec<String>> {
    let mut model = vec![format!("rank {}", solution.rank())];
    if solution.int("standardize")? == 1 {
        model.push("each column in its own units".into());
    }
    match solution.text("smooth")? {
        "none" => {}
        "rows" => model.push("neighbouring rows alike".into()),
        "cols" => model.push("neighbouring columns alike".into()),
        _ => model.push("neighbouring rows and columns alike".into()),
    }
    match solution.text("loss")? {
        "squares" => {}
        loss => model.push(format!("{loss} loss")),
    }
    match solution.int("outliers")? {
        0 => {}
        count => model.push(format!("{} set aside", counted(count as usize, "outlier"))),
    }
    let seconds = solution.real("seconds")?;
    let mut lines = vec![format!("filled {gaps} in {seconds:.2} s: {}", model.join(", "))];

    let (error, baseline) = (solution.real("holdout_rmse")?, solution.real("baseline_rmse")?);
    if baseline > 0.0 {
        let [error, baseline] = [error, baseline].map(three_digits);
        lines.push(format!("held-out error (RMS): {error}; with the column mean: {baseline}"));
    }
    Ok(lines)
}

fn three_digits(value: f64) -> String {
    crate::text::shortest(format!("{value:.2e}").parse().unwrap_or(value))
}

pub fn warn<T>(solution: &Solution, document: &dyn Document<T>) -> Result<()> {
    for warning in solution.text("warnings")?.lines() {
        say(format_args!("warning: {}", in_terms_of(document, warning)));
    }
    Ok(())
}

/// The library counts only the rows and columns that it was given, so each "row 3", "column 2" or
/// "row 3, column 2" of a message is replaced by its place in the file.
pub fn in_terms_of<T>(document: &dyn Document<T>, message: &str) -> String {
    fn numbered<'a>(noun: &str, text: &'a str) -> (Option<usize>, &'a str) {
        let Some(rest) = text.strip_prefix(noun) else { return (None, text) };
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = rest[..rest.len() - after.len()].parse::<usize>().ok();
        number.and_then(|n| n.checked_sub(1)).map_or((None, text), |index| (Some(index), after))
    }
    let (mut said, mut rest, mut moved) = (String::new(), message, false);
    while let Some(next) = rest.chars().next() {
        let (row, after) = numbered("row ", rest);
        let (col, after) = numbered(if row.is_some() { ", column " } else { "column " }, after);
        match row.or(col).and_then(|_| document.locate(row, col)) {
            Some(place) => (said, rest, moved) = (said + &place, after, true),
            None => {
                said.push(next);
                rest = &rest[next.len_utf8()..];
            }
        }
    }
    if moved { said.replace(" (counting from 1)", "") } else { said }
}
