//! Sums of damped exponentials, which are the signals whose Hankel matrix has a low rank.
//!
//! A channel is Σ c_k·exp(s_k·t), or the real part of that, with one s_k for each axis.

mod design;
mod periodogram;
mod pole;
mod projection;

pub(crate) use design::Design;
pub(crate) use periodogram::Periodogram;
pub(crate) use pole::Pole;
pub(crate) use projection::PoleFit;
