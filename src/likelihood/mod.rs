//! What a measurement says of z = A(X)_k: Σ w_k·ℓ(z_k, b_k) takes the place of the sum of squares.
//!
//! Each ℓ is a deviance: twice a negative log-likelihood, and zero where the fit meets b. It turns
//! a measurement into a Gaussian [`site::Site`], so that an engine sees only weighted squares.
//!
//! A new likelihood is one file that implements [`site::Likelihood`], and a row in [`family`].

mod amplitude;
mod biweight;
pub(crate) mod family;
pub(crate) mod foreign;
mod huber;
mod leeway;
pub(crate) mod link;
mod logistic;
pub(crate) mod loss;
pub(crate) mod misfit;
mod poisson;
pub(crate) mod site;
mod squares;
pub(crate) mod surrogate;
#[cfg(test)]
mod tests;
