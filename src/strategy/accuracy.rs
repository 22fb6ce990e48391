//! How accurately to solve when the caller gives no `tol`.
//!
//! Noise sets the accuracy that is worth having. But further digits cost next to nothing on a small
//! problem, and so are added as the number of measurements falls, with no step at any size.

use crate::method::stopping::{Reference, Tolerance};
use crate::model::Model;
use crate::scalar::Field;

/// Without noise: ten times below what counts as exact.
const OF_DATA: f64 = 1e-7;
/// The tightest tolerances that double precision can meet.
const TIGHTEST: [f64; 2] = [1e-13, 1e-9];

/// A share of the error that noise causes anyway, and the number of measurements below which the
/// tolerances tighten.
struct Demand {
    of_noise: f64,
    /// Without noise, and with it.
    cheap_below: [f64; 2],
}

/// This leaves the paper's problems within 0.01 dB of their optimum.
const PREDICTION: Demand = Demand { of_noise: 0.06, cheap_below: [5e3, 2.5e3] };
/// A caller who states the ridge asks for one definite optimum.
const PENALIZED: Demand = Demand { of_noise: 0.01, cheap_below: [1e5, 5e4] };
/// So does one who asks for none, or for a convex problem. This gives the vision benchmarks'
/// optima to six decimals.
const OPTIMUM: Demand = Demand { of_noise: 1e-3, cheap_below: [1e6, 5e5] };

/// `ridge` is the caller's.
pub(crate) fn of_answers<T: Field>(
    model: &Model<'_, T>,
    rank: usize,
    ridge: Option<f64>,
) -> Tolerance {
    /// With little oversampling the same slope leaves a larger error, by up to this factor.
    const THINNEST: f64 = 0.3;
    let (demand, thinness) = match ridge {
        _ if rank == model.max_rank() => (OPTIMUM, 1.0),
        Some(0.0) => (OPTIMUM, 1.0),
        Some(_) => (PENALIZED, 1.0),
        None => (PREDICTION, (1.0 - model.load_factor(rank)).max(THINNEST)),
    };
    let size = demand.cheap_below.map(|count| (model.count / count).min(1.0));
    Tolerance {
        of_data: (OF_DATA * size[0].powi(2)).max(TIGHTEST[0]),
        reference: Reference::Weakest(rank),
        of_noise: (demand.of_noise * thinness * size[1].powi(6)).max(TIGHTEST[1]),
        multiplier: 0.0,
    }
}

/// What needs a polish has soft modes, in which the usual slope leaves errors of up to 3e-6. Two
/// more digits cost Gauss–Newton one step. The caller's own `tol` stays as it is.
pub(crate) fn of_polish(usual: Tolerance) -> Tolerance {
    match usual.reference {
        Reference::Whole => usual,
        Reference::Weakest(_) => {
            Tolerance { of_data: (usual.of_data / 100.0).max(TIGHTEST[0]), ..usual }
        }
    }
}

/// For fits that are only compared, or gone on from.
pub(crate) fn of_waypoints(rank: usize) -> Tolerance {
    let (of_noise, reference) = (PENALIZED.of_noise, Reference::Weakest(rank));
    Tolerance { of_data: OF_DATA, reference, of_noise, multiplier: 0.0 }
}
