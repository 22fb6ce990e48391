//! The mean of an observation, given its cell of X.

#[derive(Clone, Copy, Default, PartialEq, Debug)]
pub(crate) enum Mean {
    #[default]
    Identity,
    /// X is the log of a rate.
    Exp,
    /// X is the log of the odds.
    Logistic,
}

impl Mean {
    pub(crate) const ALL: [Self; 3] = [Self::Identity, Self::Exp, Self::Logistic];

    pub(crate) fn name(self) -> &'static str {
        ["identity", "exp", "logistic"][self as usize]
    }

    pub(crate) fn at(self, x: f64) -> f64 {
        match self {
            Self::Identity => x,
            Self::Exp => x.exp().min(f64::MAX),
            Self::Logistic => (1.0 + (-x).exp()).recip(),
        }
    }

    /// The derivative. These links are canonical, so it is also the variance of an observation.
    pub(crate) fn slope(self, x: f64) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Exp => self.at(x),
            Self::Logistic => self.at(x) * self.at(-x),
        }
    }
}
