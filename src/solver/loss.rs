//! The checks on b under a loss other than squares, and the surrogate that stands in for it.

use super::plan::Plan;
use crate::error::{Error, Result, ensure};
use crate::input::{Values, check_finite, either};
use crate::keys::text;
use crate::likelihood::family::Family;
use crate::likelihood::foreign::Foreign;
use crate::likelihood::surrogate::{Observed, Surrogate};
use crate::linalg::context::Context;
use crate::model::census::position;
use crate::model::frame::Input;
use crate::scalar::Field;

/// None for squares.
pub(super) fn surrogate<T: Field>(
    cx: &Context<'_>,
    plan: &Plan<'_>,
    input: &Input<'_, '_>,
    foreign: Option<Foreign<'_>>,
) -> Result<Option<Surrogate<T>>> {
    let loss = plan.request.loss;
    if loss == Family::SQUARES {
        return Ok(None);
    }
    let (observed, name) = (Observed { cx, b: input.b, weights: input.weights }, text(loss.name()));
    either!(input.b, Values, b => check_finite("b", b))?;
    if let Some(foreign) = foreign {
        let name = foreign.name();
        ensure!(
            !T::COMPLEX,
            Unsupported,
            "a `{name}` callback needs a real operator and real data"
        );
        return Surrogate::foreign(observed, foreign).map(Some);
    }
    ensure!(
        !T::COMPLEX
            || loss.resists_outliers()
            || (plan.constraint(1.0).is_hermitian() && input.pattern.is_none()),
        Unsupported,
        "`loss` \"{name}\" needs real values of A(X), but the problem is complex; with Hermitian measurements, set `psd` or `symmetric`"
    );
    let unmet = |k: usize| Some(k).zip(loss.unmet_domain(input.b.at::<T>(k)));
    if let Some((k, domain)) = (0..input.b.len()).filter(|&k| observed.is_used(k)).find_map(unmet) {
        let place = match input.pattern.map(|pattern| position(pattern, pattern.slot(k))) {
            Some((i, j)) if input.sampling.is_some_and(|sampling| sampling.flipped) => {
                format!("row {}, column {}", j + 1, i + 1)
            }
            Some((i, j)) => format!("row {}, column {}", cx.first_row + i + 1, j + 1),
            None => format!("measurement {}", k + 1),
        };
        let value = either!(input.b, Values, b => b[k].to_string());
        return Err(Error::InvalidArgument(format!(
            "the value at {place} (counting from 1) is {value}, but `loss` \"{name}\" needs {domain}"
        )));
    }
    Surrogate::new(observed, loss.likelihood(input.pattern.is_some())).map(Some)
}
