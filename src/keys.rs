//! What the tables of options and of results have in common.

use crate::error::{Error, Result};
use std::ffi::CStr;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Type {
    Int,
    Real,
    Text,
    Array,
}

impl Type {
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Int => "an integer",
            Self::Real => "a real number",
            Self::Text => "text",
            Self::Array => "an array",
        }
    }
}

/// The tables hold C strings, so that the C ABI can hand them out as they are.
pub(crate) fn text(key: &CStr) -> &str {
    key.to_str().unwrap_or_default()
}

/// The place of `key` among the known ones, or an error that names the nearest.
pub(crate) fn find(
    what: &str,
    key: &str,
    known: impl Iterator<Item = &'static CStr> + Clone,
) -> Result<usize> {
    known.clone().position(|known| text(known) == key).ok_or_else(|| {
        let shown: String = key.chars().take(40).collect();
        let likeness = |known: &&str| strsim::jaro_winkler(&shown.to_lowercase(), known);
        let nearest =
            known.map(text).max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default();
        Error::UnknownKey(format!("there is no {what} `{shown}`; the nearest is `{nearest}`"))
    })
}
