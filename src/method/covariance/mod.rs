//! The rows of a table as draws from a Gaussian, or from a tree of them, whose covariance is learnt.
//!
//! There is no rank. A gap's posterior is that of the Gaussian given the rest of its row, so what
//! those cells do not determine keeps its variance, and an exact relation stays exact.

mod conditional;
pub(crate) mod em;
pub(crate) mod gaussian;
pub(crate) mod mixture;
pub(crate) mod table;
#[cfg(test)]
mod tests;
