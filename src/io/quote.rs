//! The user's text inside a message: bounded, and free of control characters.

use std::path::Path;

pub(super) fn quote(text: &[u8]) -> String {
    const LONGEST: usize = 60;
    let text = text.trim_ascii();
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).replace('\t', " ");
    let ellipsis = if text.len() > LONGEST { "..." } else { "" };
    format!("\"{}{ellipsis}\"", shown.escape_debug())
}

/// Keeps the end of a long path, where the file's name is.
pub(super) fn quote_path(path: &Path) -> String {
    const LONGEST: usize = 400;
    let bytes = path.as_os_str().as_encoded_bytes();
    let skipped = bytes.len().saturating_sub(LONGEST);
    let shown = String::from_utf8_lossy(&bytes[skipped..]).replace(char::is_control, "?");
    format!("\"{}{shown}\"", if skipped > 0 { "..." } else { "" })
}
