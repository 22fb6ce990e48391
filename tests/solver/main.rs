//! The solver through its Rust API.

#[path = "../support/mod.rs"]
#[macro_use]
mod support;

mod cases;
mod constraints;
mod default_method;
mod extreme_scales;
mod fold_in;
mod honest_fills;
mod imaging;
mod invariance;
mod layout;
mod learning;
mod localisation;
mod losses;
mod manual;
mod option_cases;
mod option_pairs;
mod outliers;
mod paper;
mod phase_retrieval;
mod real_data;
mod refolding;
mod saving;
mod screening;
mod sensing;
mod series;
mod signals;
mod standard_errors;
mod stopping;
mod tables;
mod tomography;
mod transcription;
mod tuning;
mod verdicts;
