//! Recovers a low-rank matrix from few linear measurements: minimises ‖A(X) − b‖² subject to
//! rank(X) ≤ r.
//!
//! An [`Operator`] says how X was measured, a [`Solver`] holds the options, and a [`Solution`]
//! holds the factors and a report. `include/rcadmm.h` offers the same to C.
#![cfg_attr(test, allow(dead_code, unused_imports))]

/// Runs the README's Rust example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod constraint;
mod engine;
mod error;
#[cfg(not(test))]
mod ffi;
/// Every entry point is compiled whether it is used or not, and the whole solver with it. The unit
/// tests are spared that.
#[cfg(test)]
#[allow(non_camel_case_types)]
mod ffi {
    mod status;
}
mod input;
pub mod io;
mod keys;
mod likelihood;
mod linalg;
mod memory;
mod method;
mod model;
mod operator;
mod panic;
mod scalar;
mod select;
mod solution;
mod solver;
mod strategy;

pub use error::{Error, Result};
pub use model::fit::Offsets;
pub use nalgebra;
pub use num_complex::Complex64;
pub use operator::Operator;
pub use operator::callback::CallbackResult;
pub use scalar::Scalar;
pub use solution::{Solution, Svd};
pub use solver::Solver;
pub use solver::options::Value;
