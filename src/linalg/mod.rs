//! Linear algebra for thin factors, and the threads and processes that it runs on.

pub(crate) mod blocks;
pub(crate) mod cg;
pub(crate) mod context;
pub(crate) mod dense;
pub(crate) mod factors;
pub(crate) mod fft;
pub(crate) mod graded;
pub(crate) mod group;
pub(crate) mod kernel;
pub(crate) mod orthonormal;
pub(crate) mod packed;
pub(crate) mod strips;
pub(crate) mod tall;
pub(crate) mod team;
pub(crate) mod vector;

pub(crate) use kernel::pattern;
