//! The methods, and what they share. A method sees the operator only through [`Problem`].

pub(crate) mod adaptive;
pub(crate) mod admm;
pub(crate) mod auto;
pub(crate) mod census;
pub(crate) mod fit;
pub(crate) mod growth;
pub(crate) mod monitor;
mod multiplier;
pub(crate) mod niht;
pub(crate) mod nn_admm;
pub(crate) mod noise;
pub(crate) mod polish;
pub(crate) mod problem;
pub(crate) mod projection;
mod scaling;
pub(crate) mod start;
pub(crate) mod stopping;
