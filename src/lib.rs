//! Low-rank matrix recovery from few linear measurements.

mod error;
mod ffi;
pub mod io;
mod memory;
mod panic;
mod scalar;

pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use scalar::Scalar;
