//! Low-rank matrix recovery from few linear measurements.

mod error;
mod ffi;
mod input;
pub mod io;
mod keys;
mod linalg;
mod memory;
mod method;
mod operator;
mod panic;
mod scalar;
mod solution;
mod solver;

pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use operator::Operator;
pub use operator::callback::CallbackResult;
pub use scalar::Scalar;
pub use solution::{Offsets, Solution, Svd};
pub use solver::Solver;
pub use solver::options::Value;
