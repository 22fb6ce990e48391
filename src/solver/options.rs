//! The one table of options. It drives setting, getting, checking, listing and the manual.

use crate::error::{Error, Result, ensure};
use crate::keys::{self, Type, text};
use crate::likelihood::family::CHOICES;
use crate::solution::report::AXES;
use crate::solution::signal::STRUCTURES;
use std::ffi::CStr;

/// The value of an option.
#[derive(Clone, Copy, PartialEq, Debug)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A whole number, or a switch: 0 or 1.
    Int(i64),
    /// A real number.
    Real(f64),
    /// One of an option's named choices.
    Text(&'a str),
}

macro_rules! value_from {
    ($($source:ty => $convert:expr),*) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                $convert(value)
            }
        }
    )*};
}

value_from! {
    i64 => Self::Int,
    i32 => |value: i32| Self::Int(value.into()),
    bool => |value: bool| Self::Int(value.into()),
    usize => |value| Self::Int(i64::try_from(value).unwrap_or(i64::MAX)),
    f64 => Self::Real,
    &'a str => Self::Text
}

/// What an option accepts.
#[derive(Clone, Copy)]
enum Range {
    Int(i64, i64),
    Positive,
    NonNegative,
    /// Positive, and may be infinite.
    Duration,
    /// Any number, and either infinity.
    Bound,
    Choice(&'static [&'static CStr]),
}

const SWITCH: Range = Range::Int(0, 1);

pub(crate) struct Spec {
    pub(crate) key: &'static CStr,
    range: Range,
    /// None is "unset", which the description explains.
    default: Option<Value<'static>>,
    /// Each process of a group may have its own.
    pub(crate) local: bool,
    pub(crate) description: &'static CStr,
}

macro_rules! options {
    ($($name:ident $key:literal, $range:expr, $default:expr, $local:literal, $description:literal;)*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Key { $($name),* }

        pub(crate) const TABLE: &[Spec] = &[$(Spec { key: $key, range: $range, default: $default, local: $local, description: $description }),*];
    };
}

use Value::{Int, Real, Text};

options! {
    Rank c"rank", Range::Int(0, i32::MAX as i64), Some(Int(0)), false,
        c"The bound r on the rank. 0, the default, chooses it and implies `tune`. `nn-admm` ignores it.";
    Method c"method", Range::Choice(&[c"auto", c"admm", c"niht", c"nn-admm"]), Some(Text("auto")), false,
        c"`auto` (the default), `admm` (the paper's, with its defaults), or the paper's baselines `niht` and `nn-admm`.";
    Mu c"mu", Range::Positive, None, false,
        c"The penalty. Unset, it is 1 for `admm`, starts at 1e-4 for `nn-admm`, and follows the operator for `auto`, where it is only a first value.";
    Tol c"tol", Range::NonNegative, None, false,
        c"The relative change of X at which to stop; 0 is never. For `auto` it is the change that a full gradient step would make. Unset, it is 1e-4 for the paper's methods, and `auto` follows the noise.";
    MaxIter c"max_iter", Range::Int(1, i64::MAX), None, false,
        c"The most iterations, over all phases, tuning and restarts. Unset, it is 500 for each run of the paper's methods; `auto` ends by itself, or after 500 if `tol` is 0.";
    MultiplierTol c"multiplier_tol", Range::NonNegative, Some(Real(0.0)), false,
        c"Also stop when the norm of the multiplier falls below this. 0, the default, is never.";
    TimeLimit c"time_limit", Range::Duration, Some(Real(f64::INFINITY)), true,
        c"Seconds after which to return the best solution so far. The default is infinity.";
    Seed c"seed", Range::Int(0, i64::MAX), Some(Int(0)), false,
        c"Seeds the random starts and the choice of held-out measurements. The default is 0.";
    Threads c"threads", Range::Int(0, 1024), Some(Int(0)), true,
        c"The most threads to use. 0, the default, means the cores available. The result does not depend on it.";
    Ridge c"ridge", Range::NonNegative, None, false,
        c"Adds 2 * ridge * (the sum of the singular values) to the objective; 0 is the paper's problem. Unset, it is tuned under `tune`, 0.5 for `nn-admm`, and otherwise 0, except that `auto` keeps a noise-level ridge where the fit would run away. It then warns, unless there is a `loss` or the problem is a series of images.";
    Offsets c"offsets", SWITCH, None, false,
        c"Also fit a global offset, and one for each row and column. For sampled entries and `auto`, with `polish`. Unset, `tune` decides, and otherwise it is off.";
    Psd c"psd", SWITCH, Some(Int(0)), false,
        c"Constrain X to be Hermitian positive semidefinite. Off by default.";
    Trace c"trace", Range::Positive, None, false,
        c"With `psd`, fix the trace of X; 1 gives a density matrix. Unset, it is free.";
    Tune c"tune", SWITCH, Some(Int(0)), false,
        c"Choose whichever of `ridge`, `offsets` and `rank` are unset on held-out measurements, then fit all of them. Off by default.";
    Polish c"polish", SWITCH, Some(Int(1)), false,
        c"Let `auto` go on with Gauss-Newton steps where ADMM is not enough. On by default.";
    Restarts c"restarts", Range::Int(0, 1_000_000), Some(Int(0)), false,
        c"Further random starts for `auto` and `admm`; the lowest objective wins. The default is 0.";
    Svd c"svd", Range::Choice(&[c"auto", c"dense", c"subspace"]), Some(Text("auto")), false,
        c"How the rank is truncated: `dense` forms X and is exact, `subspace` takes one warm-started step of subspace iteration. `auto`, the default, is `dense` for the paper's methods up to 25,600 cells.";
    Verbose c"verbose", SWITCH, Some(Int(0)), true,
        c"Write a table of the iterations to the log callback, or to stderr. Off by default.";
    Symmetric c"symmetric", SWITCH, Some(Int(0)), false,
        c"Constrain X to be Hermitian, with eigenvalues of either sign, so that one triangle of it is enough. Off by default.";
    Standardize c"standardize", SWITCH, None, false,
        c"Fit each column in its own units, by a learnt model. For sampled entries and `auto`. Unset, the data decides if `rank` is 0, and otherwise it is off.";
    Smooth c"smooth", Range::Choice(&AXES), None, false,
        c"`none`, `rows`, `cols` or `both`: neighbouring rows or columns are alike, as in a series or an image. It applies, and is decided if unset, like `standardize`.";
    Lower c"lower", Range::Bound, None, false,
        c"The least that a prediction or a fill may be, for real data. It does not change the fit, and stays with the solution. Unset, there is none.";
    Upper c"upper", Range::Bound, None, false,
        c"The most, like `lower`.";
    Patch c"patch", Range::Int(0, 1 << 16), Some(Int(0)), false,
        c"For the Fourier operators and `auto`: seek low rank within square patches of this side, such as 8, and not only in the whole images. 0, the default, is off.";
    Loss c"loss", Range::Choice(&CHOICES), None, false,
        c"What is summed over the measurements: `squares`; `huber` or `robust`, for outliers; `poisson`, for counts; `logistic`, for labels; or `amplitude`, the squares of sqrt(A(X)) - sqrt(b). The others need method `auto`. Unset, it is `squares`, but a learnt model sets gross outliers aside.";
    LossScale c"loss_scale", Range::Positive, None, false,
        c"The residual beyond which `huber` is linear, and `robust` sets a measurement aside. Unset, it is 1.345 or 4.685 times the noise's deviation, which is estimated from the median residual.";
    Structure c"structure", Range::Choice(&STRUCTURES), None, false,
        c"Which matrix has the low rank, under any operator. `hankel`: the block Hankel matrix of X's columns, with time down the rows. `hankel2`: X's two-level Hankel matrix. `none`: X itself. Unset, the data decides for sampled entries if `rank` is 0, and otherwise it is `none`.";
    Window c"window", Range::Int(1, i32::MAX as i64), None, false,
        c"The lags of the Hankel matrix: its rows, along each axis that has the structure. Unset, it is chosen.";
    Diagonal c"diagonal", Range::Positive, None, false,
        c"With `psd`, fix every diagonal entry of X; 1 gives a correlation matrix. Unset, they are free.";
    Nonnegative c"nonnegative", SWITCH, Some(Int(0)), false,
        c"Constrain every entry of a real X to be at least 0. Unlike `lower`, it changes the fit. Off by default.";
}

impl Spec {
    pub(crate) fn kind(&self) -> Type {
        match self.range {
            Range::Int(..) => Type::Int,
            Range::Choice(_) => Type::Text,
            _ => Type::Real,
        }
    }

    /// The table's own copy of a choice.
    pub(crate) fn choice(&self, name: &str) -> Option<&'static CStr> {
        let Range::Choice(choices) = self.range else {
            return None;
        };
        choices.iter().copied().find(|choice| text(choice) == name)
    }

    /// Numbers convert where nothing is lost, since hosts such as MATLAB have only doubles.
    fn accept(&self, value: Value<'_>) -> Option<Value<'static>> {
        match (self.range, value) {
            (Range::Choice(_), Text(name)) => self.choice(name).map(|choice| Text(text(choice))),
            (Range::Choice(_), _) | (_, Text(_)) => None,
            (Range::Int(least, most), Int(value)) => {
                (least..=most).contains(&value).then_some(Int(value))
            }
            (Range::Int(..), Real(value)) => self
                .accept(Int(value as i64))
                .filter(|_| value.fract() == 0.0 && value.abs() < 9e18),
            (_, Int(value)) => self.accept(Real(value as f64)),
            (Range::Positive, Real(value)) => {
                (value > 0.0 && value.is_finite()).then_some(Real(value))
            }
            (Range::NonNegative, Real(value)) => {
                (value >= 0.0 && value.is_finite()).then_some(Real(value.abs()))
            }
            (Range::Duration, Real(value)) => (value > 0.0).then_some(Real(value)),
            (Range::Bound, Real(value)) => (!value.is_nan()).then_some(Real(value)),
        }
    }

    fn refuse(&self, value: Value<'_>) -> Error {
        let given = match value {
            Int(value) => value.to_string(),
            Real(value) => format!("{value:?}"),
            Text(value) => format!("\"{value:.40}\""),
        };
        let allowed = match self.range {
            Range::Int(0, 1) => "0 or 1".into(),
            Range::Int(least, i64::MAX) => format!("a whole number, at least {least}"),
            Range::Int(least, most) => format!("a whole number from {least} to {most}"),
            Range::Positive => "a finite number above 0".into(),
            Range::NonNegative => "a finite number, at least 0".into(),
            Range::Duration => "a number above 0, or infinity for no limit".into(),
            Range::Bound => "a number".into(),
            Range::Choice(choices) => format!("one of {choices:?}"),
        };
        Error::InvalidArgument(format!(
            "option `{}` cannot be {given}; it must be {allowed}",
            text(self.key)
        ))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Options([Option<Value<'static>>; TABLE.len()]);

impl Default for Options {
    fn default() -> Self {
        Self(std::array::from_fn(|index| TABLE[index].default))
    }
}

fn find(key: &str) -> Result<usize> {
    keys::find("option", key, TABLE.iter().map(|spec| spec.key))
}

impl Options {
    pub(crate) fn set(&mut self, key: &str, value: Value<'_>) -> Result<()> {
        let index = find(key)?;
        let spec = &TABLE[index];
        // The C getter shows unset text as empty, and programs pass back what they were given.
        let unsets = value == Text("") && spec.kind() == Type::Text && spec.default.is_none();
        self.0[index] =
            if unsets { None } else { Some(spec.accept(value).ok_or_else(|| spec.refuse(value))?) };
        Ok(())
    }

    pub(crate) fn reset(&mut self, key: &str) -> Result<()> {
        find(key).map(|index| self.0[index] = TABLE[index].default)
    }

    pub(crate) fn get(&self, key: &str) -> Result<Option<Value<'static>>> {
        find(key).map(|index| self.0[index])
    }

    /// The option, which must be of this type.
    pub(crate) fn get_as(
        &self,
        key: &str,
        kind: Type,
    ) -> Result<(&'static Spec, Option<Value<'static>>)> {
        let index = find(key)?;
        let own = TABLE[index].kind();
        ensure!(
            own == kind,
            InvalidArgument,
            "option `{key}` is {}, not {}; use the getter for that type",
            own.describe(),
            kind.describe()
        );
        Ok((&TABLE[index], self.0[index]))
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = (&'static Spec, Option<Value<'static>>)> {
        TABLE.iter().zip(self.0)
    }

    pub(crate) fn int(&self, key: Key) -> Option<u64> {
        if let Some(Int(value)) = self.0[key as usize] { Some(value.unsigned_abs()) } else { None }
    }

    pub(crate) fn size(&self, key: Key) -> Option<usize> {
        self.int(key).map(|value| usize::try_from(value).unwrap_or(usize::MAX))
    }

    pub(crate) fn is_on(&self, key: Key) -> bool {
        self.int(key) == Some(1)
    }

    /// Whether the option asks for something: it is not at its default, nor set to do without.
    pub(crate) fn asks(&self, key: Key) -> bool {
        let (value, default) = (self.0[key as usize], TABLE[key as usize].default);
        let declines = matches!(value, Some(Int(0) | Text("none" | "squares")));
        value != default && !(declines && default.is_none())
    }

    pub(crate) fn real(&self, key: Key) -> Option<f64> {
        if let Some(Real(value)) = self.0[key as usize] { Some(value) } else { None }
    }

    pub(crate) fn text(&self, key: Key) -> &'static str {
        if let Some(Text(value)) = self.0[key as usize] { value } else { "" }
    }
}
