//! A saved model: the library's solution, after the names of the columns that it was fitted to.
//!
//! A line `rcadmm model: table` or `rcadmm model: long`, a line `- NAME` for each column, an empty
//! line, and the solution's bytes. A solution alone is a model too, whose columns go by position.

use crate::error::{Result, bail};
use crate::layout::Layout;
use rcadmm::Solution;
use std::path::Path;

const START: &str = "rcadmm model: ";

/// What the columns of a solution stand for.
#[derive(Clone)]
pub struct Labels {
    pub layout: Layout,
    /// None has a line end.
    pub names: Vec<String>,
}

pub struct Model {
    pub labels: Option<Labels>,
    pub solution: Solution,
}

impl Model {
    pub fn load(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path)?;
        let Some(rest) = bytes.strip_prefix(START.as_bytes()) else {
            return Ok(Self { labels: None, solution: Solution::from_bytes(&bytes)? });
        };
        let Some((labels, rest)) = split_labels(rest) else {
            bail!("the list of columns is damaged, or from a newer version");
        };
        let solution = Solution::from_bytes(rest)?;
        if labels.names.len() != solution.cols() {
            bail!("the list of columns is damaged");
        }
        Ok(Self { labels: Some(labels), solution })
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if let Some(Labels { layout, names }) = &self.labels {
            let names: String = names.iter().flat_map(|name| ["- ", name, "\n"]).collect();
            bytes = format!("{START}{}\n{names}\n", layout.name()).into_bytes();
        }
        bytes.extend(self.solution.to_bytes()?);
        Ok(bytes)
    }
}

fn split_labels(bytes: &[u8]) -> Option<(Labels, &[u8])> {
    let end = bytes.windows(2).position(|pair| pair == b"\n\n")?;
    let mut lines = str::from_utf8(&bytes[..end]).ok()?.split('\n');
    let layout = Layout::named(lines.next()?)?;
    let names = lines.map(|line| line.strip_prefix("- ").map(String::from));
    Some((Labels { layout, names: names.collect::<Option<_>>()? }, &bytes[end + 2..]))
}
