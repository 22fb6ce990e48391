//! The one table of a solution's keys.

use super::report::Report;
use super::signal::{Poles, STRUCTURES};
use super::{Solution, effective_rank};
use crate::error::{Error, Result};
use crate::keys::{self, Type};
use std::ffi::CStr;

#[derive(Clone, Copy)]
enum Getter {
    Int(fn(&Solution) -> usize),
    Real(fn(&Report) -> f64),
    Text(fn(&Report) -> &CStr),
    /// A column of the validation curve.
    Curve(usize),
    OfPoles(fn(&Poles) -> &[f64]),
}

pub(crate) struct Spec {
    pub(crate) key: &'static CStr,
    getter: Getter,
    pub(crate) description: &'static CStr,
}

macro_rules! results {
    ($($key:literal, $getter:expr, $description:literal;)*) => {
        pub(crate) const TABLE: &[Spec] = &[$(Spec { key: $key, getter: $getter, description: $description }),*];
    };
}

use Getter::{Curve, Int, OfPoles, Real, Text};

results! {
    c"rows", Int(Solution::rows), c"The rows of X; in a group, those of this process.";
    c"cols", Int(Solution::cols), c"The columns of X.";
    c"rank", Int(Solution::rank), c"The width of the factors: the rank asked for or chosen.";
    c"effective_rank", Int(|solution| effective_rank(solution.singular_values())), c"The singular values above 1e-7 of the largest.";
    c"complex", Int(|solution| solution.is_complex().into()), c"1 if X is complex.";
    c"offsets", Int(|solution| solution.has_offsets().into()), c"1 if offsets were fitted.";
    c"iterations", Int(|solution| solution.report.iterations), c"Iterations so far, over all phases, tuning and restarts.";
    c"converged", Int(|solution| solution.report.converged.into()), c"1 if the gradient along the matrices of this rank is small. It may still be a local minimum.";
    c"certified", Int(|solution| solution.report.certified.into()), c"1 if this is proven to be a global minimum of the objective that was asked for, though maybe not the only one: it meets the measurements, or is optimal even without the bound on the rank.";
    c"empty_rows", Int(|solution| solution.report.empty[0]), c"Rows without a sampled entry.";
    c"empty_cols", Int(|solution| solution.report.empty[1]), c"Columns without a sampled entry.";
    c"components", Int(|solution| solution.report.components), c"Groups of sampled entries that share no row or column; 1 for other operators.";
    c"objective", Real(|report| report.objective), c"The weighted sum of squared residuals, or of another `loss`, without the ridge.";
    c"relative_change", Real(|report| report.relative_change), c"The last step's change of X, over its norm.";
    c"multiplier_norm", Real(|report| report.multiplier_norm), c"The Frobenius norm of the multiplier. For `auto` and `niht` it is that of the gradient, and only an estimate while they run.";
    c"mu", Real(|report| report.mu), c"The last penalty.";
    c"ridge", Real(|report| report.ridge), c"The ridge in use: given, tuned or kept at the noise level. For a learnt model, the one that stands in for its priors.";
    c"offset_ridge", Real(|report| report.offset_ridge), c"The weight of the squared row and column offsets in the objective, once the solve has ended.";
    c"seconds", Real(|report| report.seconds), c"Wall-clock time since the solve began.";
    c"stop_reason", Text(|report| report.stop_name()), c"`tol`, `multiplier_tol`, `max_iter`, `time_limit`, `callback` or `stalled`; `running` in a callback; `none` if not solved for.";
    c"phase", Text(|report| report.phase_name()), c"The last iteration's: `admm`, `niht`, `polish`, `learn`, `start`, `proximal` or `tune`; `none` if not solved for.";
    c"warnings", Text(|report| &report.warnings), c"One warning a line; empty if there is none.";
    c"validation_rank", Curve(0), c"The rank of each tuning trial, in order; empty if nothing was held out.";
    c"validation_ridge", Curve(1), c"The ridge of each trial; 0 for a learnt model.";
    c"validation_offsets", Curve(2), c"1 for each trial with offsets, else 0.";
    c"validation_rmse", Curve(3), c"The root mean weighted squared error of each trial on the held-out measurements.";
    c"mean_weight", Real(|report| report.mean_weight.unwrap_or(1.0)), c"The mean of the positive weights, which fold-in gives to new entries.";
    c"standardize", Int(|solution| solution.report.structure.standardized.into()), c"1 if each column was fitted in its own units.";
    c"smooth", Text(|report| report.structure.smooth_name()), c"The axes along which neighbours were taken to be alike: `none`, `rows`, `cols` or `both`.";
    c"noise", Text(|report| report.structure.noise_name()), c"`common`, or `rows` or `cols` if each of those has its own noise variance.";
    c"holdout_rmse", Real(|report| report.scores[0]), c"The root mean weighted squared error of the chosen model on held-out measurements, or under another `loss` the root of its mean; 0 if none were held out.";
    c"baseline_rmse", Real(|report| report.scores[1]), c"The same for filling each column with its mean; 0 if that was not scored.";
    c"transformed", Int(|solution| (!solution.response.is_identity()).into()), c"1 if a prediction can differ from the factors plus the offsets, since it is bounded or is the mean under a loss.";
    c"loss", Text(|report| report.loss.name()), c"The loss that was minimised; `callback` for the caller's own link or loss.";
    c"loss_scale", Real(|report| report.loss_scale), c"The threshold of `huber` or `robust`, given or estimated; otherwise 0.";
    c"outliers", Int(|solution| solution.report.outliers.len()), c"The measurements that were set aside; in a group, those of this process.";
    c"violation", Real(|report| report.violation), c"The most by which the factors miss `diagonal`, `nonnegative` or an equality, once the solve has ended; 0 without those.";
    c"structure", Text(|report| STRUCTURES[report.signal.levels]), c"Which matrix had the low rank: `none`, `hankel` or `hankel2`.";
    c"window", Int(|solution| solution.report.signal.window), c"The lags of the Hankel matrix, given or chosen; 0 if there is none.";
    c"hankel_rank", Int(|solution| solution.report.signal.rank), c"The rank of the Hankel matrix, once the solve has ended. An oscillation in a real signal counts twice.";
    c"frequencies", OfPoles(|poles| &poles.frequencies), c"Of each pole, in cycles a sample, the largest pole first; for `hankel2`, pairs, down the rows and then along the columns. Empty unless the signal was fitted as a sum of exponentials.";
    c"decays", OfPoles(|poles| &poles.decays), c"In nepers a sample, arranged like `frequencies`. One that is negative grows.";
    c"amplitudes", OfPoles(|poles| &poles.amplitudes), c"Of each pole at the first sample; for `hankel`, one for each column of X, a pole's together.";
    c"phases", OfPoles(|poles| &poles.phases), c"In radians, arranged like `amplitudes`.";
}

impl Spec {
    pub(crate) fn kind(&self) -> Type {
        match self.getter {
            Int(_) => Type::Int,
            Real(_) => Type::Real,
            Text(_) => Type::Text,
            Curve(_) | OfPoles(_) => Type::Array,
        }
    }

    fn is_not(&self, kind: Type) -> Error {
        let (key, own) = (keys::text(self.key), self.kind().describe());
        Error::InvalidArgument(format!(
            "result `{key}` is {own}, not {}; use the getter for that type",
            kind.describe()
        ))
    }
}

fn find(key: &str) -> Result<&'static Spec> {
    keys::find("result", key, TABLE.iter().map(|spec| spec.key)).map(|index| &TABLE[index])
}

/// `docs/options.md` lists the keys.
impl Solution {
    /// A count or a flag, such as `iterations` or `converged`.
    pub fn int(&self, key: &str) -> Result<i64> {
        let spec = find(key)?;
        if let Int(get) = spec.getter { Ok(get(self) as i64) } else { Err(spec.is_not(Type::Int)) }
    }

    /// A figure, such as `objective` or `ridge`.
    pub fn real(&self, key: &str) -> Result<f64> {
        let spec = find(key)?;
        if let Real(get) = spec.getter {
            Ok(get(&self.report))
        } else {
            Err(spec.is_not(Type::Real))
        }
    }

    /// `stop_reason`, `phase` or `warnings`.
    pub fn text(&self, key: &str) -> Result<&str> {
        self.c_text(key).map(keys::text)
    }

    /// A column of the validation curve, such as `validation_rmse`, or the poles' `frequencies`.
    pub fn array(&self, key: &str) -> Result<Vec<f64>> {
        let spec = find(key)?;
        match spec.getter {
            Curve(column) => Ok(self.report.curve.iter().map(|point| point[column]).collect()),
            OfPoles(get) => crate::memory::copy(get(&self.report.signal.poles)),
            _ => Err(spec.is_not(Type::Array)),
        }
    }

    pub(crate) fn c_text(&self, key: &str) -> Result<&CStr> {
        let spec = find(key)?;
        if let Text(get) = spec.getter {
            Ok(get(&self.report))
        } else {
            Err(spec.is_not(Type::Text))
        }
    }
}
