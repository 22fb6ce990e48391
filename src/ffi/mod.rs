//! The C ABI: pointers in, statuses out, no mathematics. cbindgen turns it into `include/rcadmm.h`.
//!
//! Every entry point shares one safety contract, stated at the top of that header: a pointer is
//! NULL or valid for the length that comes with it, and a handle has not been freed.
#![allow(non_camel_case_types)]

mod args;
mod status;

mod apply;
mod coordinates;
mod equalities;
mod fold_in;
mod keys;
mod loss;
mod matrix;
mod operator;
mod operator_callback;
mod outliers;
mod saving;
mod solution;
mod solve;
mod solver;
mod standard_errors;
