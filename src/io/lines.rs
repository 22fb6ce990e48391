//! Text as numbered lines of fields, read a block at a time so that the file is never held whole.

use super::encoding::{decode, read_failed};
use super::quote::quote;
use super::scan::{find_break, take_word};
use crate::error::{Error, Result, ensure};
use crate::memory;
use std::fmt::Display;
use std::io::{ErrorKind, Read};

const BLOCK: usize = 64 << 10;
/// Ends the reading of an endless or binary source.
const LONGEST_LINE: usize = 16 << 20;

pub(super) struct Line<'a> {
    /// From 1.
    pub number: u64,
    pub text: &'a [u8],
    /// Whether a line break follows.
    terminated: bool,
}

impl<'a> Line<'a> {
    /// All the words, those of a comment too.
    pub fn words(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let mut rest = self.text;
        std::iter::from_fn(move || take_word(&mut rest))
    }

    /// The words before any comment.
    pub fn fields(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.words().take_while(|word| !matches!(word[0], b'%' | b'#'))
    }

    /// The first four fields, which is the most that a valid line has, and the number of all.
    #[inline]
    pub fn split(&self) -> ([&'a [u8]; 4], usize) {
        let (mut first, mut count) = ([&[][..]; 4], 0);
        for field in self.fields() {
            if let Some(slot) = first.get_mut(count) {
                *slot = field;
            }
            count += 1;
        }
        (first, count)
    }

    #[cold]
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Format(format!("line {}: {cause}", self.number))
    }

    /// Adds to this line's error that the file ends inside the line, if it does.
    #[cold]
    pub fn note_cut(&self, error: Error) -> Error {
        match error {
            Error::Format(message) if !self.terminated => Error::Format(format!(
                "{message} (the file ends inside this line, so it may be cut off)"
            )),
            error => error,
        }
    }

    /// What to do if a spreadsheet or a web page has put its own separators in the line.
    pub fn separator_mend(&self) -> Option<&'static str> {
        // The no-break space ends in this byte in UTF-8 and in Latin-1.
        let has_no_break_space = self
            .text
            .split(|&byte| byte == 0xa0)
            .rev()
            .skip(1)
            .any(|before| before.last().is_none_or(|&byte| byte.is_ascii() || byte == 0xc2));
        if has_no_break_space {
            Some("replace the no-break spaces with plain ones")
        } else if self.words().flatten().any(|byte| b",;".contains(byte)) {
            Some("separate fields by spaces, not by commas or semicolons as in a CSV")
        } else {
            None
        }
    }

    /// For a line that does not have the fields that `expected` describes.
    #[cold]
    pub fn unexpected(&self, expected: &str, mend: &str) -> Error {
        let mend = self.separator_mend().unwrap_or(mend);
        self.error(format!("expected {expected}, but found {}; {mend}", quote(self.text)))
    }
}

pub(super) struct Lines<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` is read but not handed out.
    start: usize,
    end: usize,
    number: u64,
    after_carriage_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(source: impl Read + 'a) -> Result<Self> {
        let (source, buffer) = (decode(source)?, memory::zeros(BLOCK)?);
        Ok(Self { source, buffer, start: 0, end: 0, number: 0, after_carriage_return: false })
    }

    /// The number of the last line handed out.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The next line, which ends in LF, CRLF, CR or the end of the file.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        let mut len = 0;
        let terminated = loop {
            let Some(offset) = find_break(&self.buffer[self.start + len..self.end]) else {
                len = self.end - self.start;
                if self.refill()? {
                    continue;
                }
                break false;
            };
            len += offset;
            let is_carriage_return = self.buffer[self.start + len] == b'\r';
            let ends_crlf = len == 0 && self.after_carriage_return && !is_carriage_return;
            self.after_carriage_return = is_carriage_return;
            if !ends_crlf {
                break true;
            }
            self.start += 1;
        };
        if len == 0 && !terminated {
            return Ok(None);
        }
        let text = &self.buffer[self.start..][..len];
        self.start += len + usize::from(terminated);
        self.number += 1;
        Ok(Some(Line { number: self.number, text, terminated }))
    }

    /// Reads more behind the unfinished line. False at the end of the file.
    fn refill(&mut self) -> Result<bool> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.end == self.buffer.len() {
            ensure!(
                self.end < LONGEST_LINE,
                Format,
                "line {}: no line break in {LONGEST_LINE} bytes; is this a text file?",
                self.number + 1
            );
            let mut larger = memory::zeros(2 * self.end)?;
            larger[..self.end].copy_from_slice(&self.buffer);
            self.buffer = larger;
        }
        loop {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(count) => {
                    self.end += count;
                    return Ok(count > 0);
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(read_failed(cause)),
            }
        }
    }
}
