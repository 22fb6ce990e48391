//! Operators whose products the caller computes, and the checks on what they return.

use super::linear::{Linear, Shape, Workspace, room};
use super::whole::Map;
use crate::error::{Error, Result, ensure};
use crate::linalg::context::Context;
use crate::linalg::factors::Factors;
use crate::linalg::tall::Tall;
use crate::linalg::vector::{dot, norm2};
use crate::memory;
use crate::scalar::Field;

/// What a callback returns. The text of a failure becomes part of the solve's error.
pub type CallbackResult = std::result::Result<(), String>;

pub(super) type ApplyFn<T> = Box<dyn Fn(&[T], &mut [T]) -> CallbackResult + Send + Sync>;
pub(super) type FactorFn<T> =
    Box<dyn Fn(usize, &[T], &[T], &mut [T]) -> CallbackResult + Send + Sync>;

/// Runs a callback on a zeroed `out`.
fn call<T: Field>(
    name: &str,
    out: &mut [T],
    callback: impl FnOnce(&mut [T]) -> CallbackResult,
) -> Result<()> {
    out.fill(T::ZERO);
    callback(out)
        .map_err(|cause| Error::Callback(format!("the `{name}` callback failed: {cause}")))?;
    match out.iter().position(|value| !value.finite()) {
        Some(index) => Err(Error::Callback(format!(
            "the `{name}` callback returned NaN or Inf, at index {index} of its output"
        ))),
        None => Ok(()),
    }
}

pub(super) struct OnMatrix<T> {
    pub(super) forward: ApplyFn<T>,
    pub(super) adjoint: ApplyFn<T>,
}

impl<T: Field> Map<T> for OnMatrix<T> {
    const FOREIGN: bool = true;

    fn apply(&self, _cx: &Context<'_>, x: &[T], out: &mut [T]) -> Result<()> {
        call("forward", out, |out| (self.forward)(x, out))
    }

    fn adjoint(&self, _cx: &Context<'_>, w: &[T], x: &mut [T]) -> Result<()> {
        call("adjoint", x, |x| (self.adjoint)(w, x))
    }
}

pub(super) struct OnFactors<T> {
    pub(super) shape: Shape,
    pub(super) forward: FactorFn<T>,
    pub(super) times: FactorFn<T>,
    pub(super) adjoint_times: FactorFn<T>,
}

fn by_columns<'a, T: Field>(tall: &Tall<T>, buffer: &'a mut Vec<T>) -> Result<&'a [T]> {
    let columns = room(buffer, tall.height() * tall.width())?;
    tall.write_columns(columns);
    Ok(columns)
}

fn product<T: Field>(
    ws: &mut Workspace<'_, T>,
    name: &str,
    callback: &FactorFn<T>,
    w: &[T],
    factor: &Tall<T>,
    out: &mut Tall<T>,
) -> Result<()> {
    let ([input, output], rows, rank) = (&mut ws.buffers, out.height(), factor.width());
    let (factor, columns) = (by_columns(factor, input)?, room(output, rows * rank)?);
    call(name, columns, |columns| callback(rank, w, factor, columns))?;
    out.fill(|i, j| columns[i + j * rows]);
    Ok(())
}

impl<T: Field> Linear<T> for OnFactors<T> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn forward(
        &self,
        ws: &mut Workspace<'_, T>,
        left: &Tall<T>,
        right: &Tall<T>,
        out: &mut [T],
    ) -> Result<()> {
        let ([first, second], rank) = (&mut ws.buffers, left.width());
        let (left, right) = (by_columns(left, first)?, by_columns(right, second)?);
        call("forward", out, |out| (self.forward)(rank, left, right, out))
    }

    fn times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        v: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        product(ws, "times", &self.times, w, v, out)
    }

    fn adjoint_times(
        &self,
        ws: &mut Workspace<'_, T>,
        w: &[T],
        u: &Tall<T>,
        out: &mut Tall<T>,
    ) -> Result<()> {
        product(ws, "adjoint_times", &self.adjoint_times, w, u, out)
    }

    fn has_fast_gram(&self) -> bool {
        false
    }

    fn is_foreign(&self) -> bool {
        true
    }
}

/// Tests ⟨A(X), w⟩ = ⟨X, A*(w)⟩ on random X and w, loosely enough for single precision.
pub(crate) fn check_adjoint<T: Field>(op: &dyn Linear<T>, ws: &mut Workspace<'_, T>) -> Result<()> {
    let Shape { rows, cols, count } = op.shape();
    // Random numbers of its own, so that a solve draws the same ones as with a built-in operator.
    let draws = Context::new(1, 0);
    let (mut x, mut images) = (Factors::zeros(rows, cols, 2)?, Factors::zeros(rows, cols, 2)?);
    let (mut w, mut sampled) = (memory::zeros(count)?, memory::zeros(count)?);
    for _ in 0..2 {
        x.left.fill_normal(&draws);
        x.right.fill_normal(&draws);
        draws.stream().fill_normal(0, &mut w);
        op.forward(ws, &x.left, &x.right, &mut sampled)?;
        op.load(ws, &w)?;
        op.times(ws, &w, &x.right, &mut images.left)?;
        op.adjoint_times(ws, &w, &x.left, &mut images.right)?;
        let expected = dot(&sampled, &w);
        for found in [
            dot(x.left.values(), images.left.values()),
            dot(x.right.values(), images.right.values()),
        ] {
            ensure!(
                (found - expected).abs() <= 1e-4 * norm2(&sampled).sqrt(),
                Callback,
                "the adjoint callback is not the adjoint of `forward`: for random X and w, <A(X), w> is {expected:.6e} but <X, A*(w)> is {found:.6e}; check its scale, its column-major order and any conjugate"
            );
        }
    }
    Ok(())
}
