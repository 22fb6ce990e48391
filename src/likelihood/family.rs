//! The likelihoods by name.

use super::amplitude::Amplitude;
use super::biweight::Biweight;
use super::foreign::Callback;
use super::huber::Huber;
use super::logistic::Logistic;
use super::poisson::{LogPoisson, Poisson};
use super::site::Likelihood;
use super::squares::Squares;
use crate::keys::text;
use crate::scalar::Field;
use std::ffi::CStr;

/// Each name, with its likelihood on sampled entries and on other measurements.
const TABLE: &[(&CStr, [&dyn Likelihood; 2])] = &[
    (c"squares", [&Squares, &Squares]),
    (c"huber", [&Huber, &Huber]),
    (c"robust", [&Biweight, &Biweight]),
    (c"poisson", [&LogPoisson, &Poisson]),
    (c"logistic", [&Logistic, &Logistic]),
    (c"amplitude", [&Amplitude, &Amplitude]),
    (c"callback", [&Callback, &Callback]),
];

/// The values of the option `loss`: all but the last.
pub(crate) const CHOICES: [&CStr; TABLE.len() - 1] = {
    let (mut names, mut row) = ([c""; TABLE.len() - 1], 0);
    while row < names.len() {
        (names[row], row) = (TABLE[row].0, row + 1);
    }
    names
};

/// A row of the table.
#[derive(Clone, Copy, PartialEq, Default, Debug)]
pub(crate) struct Family(usize);

impl Family {
    pub(crate) const SQUARES: Self = Self(0);
    pub(crate) const CALLBACK: Self = Self(CHOICES.len());

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..TABLE.len()).map(Self)
    }

    pub(crate) fn named(name: &str) -> Self {
        Self::all().find(|family| text(family.name()) == name).unwrap_or_default()
    }

    pub(crate) fn name(self) -> &'static CStr {
        TABLE[self.0].0
    }

    pub(crate) fn likelihood(self, on_entries: bool) -> &'static dyn Likelihood {
        TABLE[self.0].1[usize::from(!on_entries)]
    }

    /// Whether it is a function of |A(X)_k − b_k| with a threshold.
    pub(crate) fn resists_outliers(self) -> bool {
        self.likelihood(true).tuning().is_some()
    }

    /// What b must be, if this one is not.
    pub(crate) fn unmet_domain<T: Field>(self, b: T) -> Option<&'static str> {
        let (most, domain) = self.likelihood(true).domain()?;
        (b.im() != 0.0 || !(0.0..=most).contains(&b.re())).then_some(domain)
    }
}
