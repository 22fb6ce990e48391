//! The ways from a model to an answer. `solver::route` says which one a solve takes.

pub(crate) mod answer;
pub(crate) mod point;
pub(crate) mod posterior;
pub(crate) mod proximal;
pub(crate) mod request;
pub(crate) mod split;
mod start;
