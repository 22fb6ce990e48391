//! The caller's equalities, C(X) = d.

use crate::error::Result;
use crate::input::{Values, check_finite, check_len, either};
use crate::memory;
use crate::operator::Operator;
use num_complex::Complex64;

#[derive(Debug)]
pub(super) struct Equalities {
    pub(super) op: Operator,
    pub(super) d: Vec<Complex64>,
    /// X is then complex too.
    pub(super) is_complex: bool,
}

impl Equalities {
    pub(super) fn new(op: &Operator, d: Values<'_>) -> Result<Self> {
        check_len("d", d.len(), op.count())?;
        either!(d, Values, d => check_finite("d", d))?;
        let is_complex = op.is_complex() || d.is_complex();
        Ok(Self { op: op.clone(), d: memory::collect((0..d.len()).map(|k| d.at(k)))?, is_complex })
    }
}
