//! The configuration of a solve, and the trip from there to a solution.

mod agreement;
mod complete;
mod config;
mod constrained;
mod drive;
mod equalities;
mod implied;
mod log;
mod loss;
pub(crate) mod options;
mod pattern;
mod plan;
mod publish;
mod residuals;
mod route;
mod setup;
mod verdict;
mod warnings;

pub(crate) use config::Hooks;
pub use config::Solver;
