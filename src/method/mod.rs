//! Optimisers, and what they share. Each minimises the model that it is given, as far as it is
//! told to; which one runs when is the strategy's business.

pub(crate) mod adaptive;
pub(crate) mod admm;
pub(crate) mod covariance;
pub(crate) mod coverage;
pub(crate) mod embedding;
pub(crate) mod factored;
pub(crate) mod gauss_newton;
pub(crate) mod huber_descent;
pub(crate) mod irls;
pub(crate) mod lagrangian;
pub(crate) mod lags;
pub(crate) mod lbfgs;
mod momentum;
pub(crate) mod monitor;
mod multiplier;
pub(crate) mod niht;
pub(crate) mod nn_admm;
pub(crate) mod outcome;
mod pace;
pub(crate) mod poles;
pub(crate) mod projection;
pub(crate) mod proximal;
pub(crate) mod resampling;
pub(crate) mod scaling;
pub(crate) mod shrinkage;
mod spikes;
pub(crate) mod split;
pub(crate) mod start;
pub(crate) mod stopping;
mod trimming;
pub(crate) mod variational;
