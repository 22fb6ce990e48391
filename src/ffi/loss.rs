//! The caller's own link or loss through the C ABI.

use super::args::{Out, User};
use super::operator_callback::outcome;
use super::solver::{change, rcadmm_link_fn, rcadmm_loss_fn, rcadmm_solver};
use super::status::rcadmm_status;
use crate::error::ensure;
use crate::likelihood::foreign::{LinkFn, LossFn};
use libc::c_void;

/// Makes the model b_k = f(A(X)_k), fitted by least squares, for real data. Each solve first checks
/// the slope against a difference quotient. The solution describes X, without f. NULL clears it.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_link(
    solver: Out<rcadmm_solver>,
    link: rcadmm_link_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        ensure!(
            link.is_none() || own.loss.0.is_none(),
            Unsupported,
            "a `link` callback does not go with a `loss` callback; clear that first, or put the link into it"
        );
        own.link = (link, User::new(user));
        Ok(())
    })
}

/// Makes the objective the sum of w_k * l(A(X)_k, b_k), for real data. Each solve first checks the
/// slope against a difference quotient. NULL clears it.
#[unsafe(no_mangle)]
pub extern "C" fn rcadmm_solver_set_loss(
    solver: Out<rcadmm_solver>,
    loss: rcadmm_loss_fn,
    user: *mut c_void,
) -> rcadmm_status {
    change(solver, |own| {
        ensure!(
            loss.is_none() || own.link.0.is_none(),
            Unsupported,
            "a `loss` callback does not go with a `link` callback; clear that first, and put it into the loss"
        );
        own.loss = (loss, User::new(user));
        Ok(())
    })
}

pub(super) fn wrap_link((link, user): (rcadmm_link_fn, User)) -> Option<impl LinkFn> {
    link.map(|link| {
        move |first: usize, z: &[f64], out: [&mut [f64]; 2]| {
            let [value, slope] = out.map(<[f64]>::as_mut_ptr);
            outcome(link(first as i64, z.len() as i64, z.as_ptr(), value, slope, user.get()))
        }
    })
}

pub(super) fn wrap_loss((loss, user): (rcadmm_loss_fn, User)) -> Option<impl LossFn> {
    loss.map(|loss| {
        move |first: usize, given: [&[f64]; 2], out: [&mut [f64]; 3]| {
            let (count, [z, b]) = (given[0].len() as i64, given.map(<[f64]>::as_ptr));
            let [value, slope, curvature] = out.map(<[f64]>::as_mut_ptr);
            outcome(loss(first as i64, count, z, b, value, slope, curvature, user.get()))
        }
    })
}
