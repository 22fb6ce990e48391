//! The processes that share a problem, joined by nothing but a sum-all-reduce.
//!
//! Every exchange opens with a header of fixed length that carries a failure flag. A process that
//! fails sends one such header, whatever the others were about to exchange, so nobody waits for it.

use crate::error::{Error, Result, ensure};
use std::cell::Cell;

/// The flag, and a payload that is short enough to ride along.
const HEADER: usize = 8;

/// Replaces the values by their sums over all processes, and says whether that worked.
pub(crate) type AllReduce<'a> = &'a dyn Fn(&mut [f64]) -> bool;

pub(crate) struct Group<'a> {
    pub(crate) index: usize,
    pub(crate) size: usize,
    all_reduce: AllReduce<'a>,
    /// Every process knows of a failure, and makes no further call.
    closed: Cell<bool>,
}

impl<'a> Group<'a> {
    pub(crate) fn new(index: usize, size: usize, all_reduce: AllReduce<'a>) -> Self {
        Self { index, size, all_reduce, closed: Cell::new(false) }
    }

    pub(crate) fn sum(&self, values: &mut [f64]) -> Result<()> {
        let mut header = [0.0; HEADER];
        let inline = if values.len() < HEADER { values.len() } else { 0 };
        header[1..=inline].copy_from_slice(&values[..inline]);
        self.call(&mut header)?;
        if header[0] != 0.0 {
            self.closed.set(true);
            let failed = header[0].log2().floor();
            let which = if self.size <= 52 {
                format!("process {failed}")
            } else {
                "another process".into()
            };
            return Err(Error::Group(format!(
                "{which} of the group failed; its own error names the cause"
            )));
        }
        values[..inline].copy_from_slice(&header[1..=inline]);
        if inline < values.len() { self.call(values) } else { Ok(()) }
    }

    /// The last exchange of a solve: all processes succeed, or all fail.
    pub(crate) fn finish<R>(&self, outcome: Result<R>) -> Result<R> {
        if outcome.is_ok() {
            self.sum(&mut [])?;
        } else if !self.closed.get() {
            let mut header = [0.0; HEADER];
            header[0] = 2f64.powi(self.index.min(52) as i32);
            // The local failure is the one to report.
            let _ = self.call(&mut header);
        }
        outcome
    }

    fn call(&self, values: &mut [f64]) -> Result<()> {
        let done = !self.closed.get() && (self.all_reduce)(values);
        self.closed.set(!done);
        ensure!(done, Group, "the all-reduce callback failed");
        Ok(())
    }
}
