"""The solve itself: options in, a solution out."""

import numbers
import sys
from collections.abc import Callable
from ctypes import c_char_p, c_void_p
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Shape
from ._callbacks import pointer, receives_signals, relaying
from ._errors import warn
from ._library import Handle, call, decode, typed
from ._losses import Pointwise, link_pointer, loss_pointer
from ._operator import Operator, Order
from ._solution import Solution


def sense(
    a: Any,
    b: ArrayLike,
    rank: int | None = None,
    *,
    shape: Shape | None = None,
    order: Order = "C",
    weights: ArrayLike | None = None,
    equalities: tuple[Any, ArrayLike] | None = None,
    link: Pointwise | None = None,
    loss: str | Pointwise | None = None,
    start: Solution | None = None,
    callback: Callable[[Solution], object] | None = None,
    log: Callable[[str], object] | None = None,
    **options: Any,
) -> Solution:
    """Recovers a low-rank X from the measurements `b`.

    a: an `Operator`; matrices, for b[k] = vdot(a[k], X); or, with the `shape` of X, an array, a
        sparse matrix or a LinearOperator, for b = a @ X.ravel(order).
    rank: the bound on the rank. Without it, the rank is chosen.
    weights: of the squared residuals, one for each measurement.
    equalities: a pair (c, d), to require c(X) = d exactly; c takes any of the forms of `a`.
    link: `link(z, k)` returns the values and slopes of f at z, to fit b[k] = f(A(X)[k]).
    loss: a name, or `loss(z, b, k)`, which returns its values and two derivatives in z.
    start: a solution to start from.
    callback: sees the solution after each iteration, and stops the solve by returning True.
    log: receives each line of the table of iterations. `verbose=True` prints them.
    options: any of `rcadmm.options()`. None stands for the default.
    """
    operator = _operator(a, shape, order)
    b = _arrays.check_shape("b", _arrays.values("b", b), (operator.count,))

    solver = Handle("solver", "solver_new")
    if log is not None and options.get("verbose") is None:
        options["verbose"] = True
    named_loss = None if callable(loss) else loss
    for key, value in {"rank": rank, "loss": named_loss, **options}.items():
        _set_option(solver, key, value)
    if weights is not None:
        weights = _arrays.reals("weights", weights, 1)
        call("solver_set_weights", solver, weights, weights.size)
    if equalities is not None:
        if not isinstance(equalities, tuple | list) or len(equalities) != 2:
            raise TypeError("`equalities` must be a pair (c, d), for c(X) = d")
        # Held here, since the solver does not keep a matrix-free operator's functions alive.
        c = _operator(equalities[0], operator.shape, order, "c")
        d = _arrays.check_shape("d", _arrays.values("d", equalities[1]), (c.count,))
        setter = typed("solver_set_equalities", np.iscomplexobj(d))
        call(setter, solver, c._handle, d, d.size)
    if start is not None:
        if not isinstance(start, Solution):
            raise TypeError("`start` must be a Solution: see Solution.from_factors")
        call("solver_set_start", solver, start._handle)

    hooks = {"log": _log_pointer(log or _print)}
    if callback is not None:
        hooks["callback"] = _iteration_pointer(callback)
    elif log is not None or receives_signals():
        # Stops the solve after Ctrl-C, or an exception in `log`.
        hooks["interrupt"] = pointer(lambda: False)
    if link is not None:
        hooks["link"] = link_pointer(link)
    if callable(loss):
        hooks["loss"] = loss_pointer(loss)
    for name, hook in hooks.items():
        call(f"solver_set_{name}", solver, hook, None)

    with relaying():
        solve = typed("solve", np.iscomplexobj(b))
        solution = Solution._made_by(solve, solver, operator._handle, b, b.size)
    for line in solution.info["warnings"].splitlines():
        warn(line)
    return solution


def _operator(a: Any, shape: Shape | None, order: Order, name: str = "a") -> Operator:
    is_flat = _arrays.is_sparse(a) or hasattr(a, "rmatvec")
    if not isinstance(a, Operator):
        if is_flat or np.ndim(a) == 2:
            if shape is None:
                raise TypeError("for b = a @ X.ravel(), give the `shape` of X")
            return Operator.matrix(a, shape, order)
        a = Operator.matrices(a)
    if shape is not None and _arrays.shape(shape) != a.shape:
        raise ValueError(
            f"`shape` is {shape}, but `{name}` measures a {a.shape} matrix"
        )
    assert isinstance(a, Operator)
    return a


def _set_option(solver: Handle, key: str, value: object) -> None:
    if value is None:
        call("solver_reset", solver, key)
    elif isinstance(value, str):
        call("solver_set_text", solver, key, value)
    elif isinstance(value, numbers.Integral | np.bool_):
        call("solver_set_int", solver, key, int(value))
    elif isinstance(value, numbers.Real):
        call("solver_set_real", solver, key, float(value))
    else:
        call("solver_reset", solver, key)  # An unknown key is the likelier fault.
        raise TypeError(
            f"option `{key}` must be a number or a string, not {value!r:.60}"
        )


def _iteration_pointer(callback: Callable[[Solution], object]) -> Any:
    def copy(current: int) -> Solution:
        return Solution._made_by("solution_copy", c_void_p(current))

    return pointer(callback, c_void_p, wrap=copy)


def _log_pointer(log: Callable[[str], object]) -> Any:
    def show(line: bytes) -> None:
        log(decode(line))

    return pointer(show, c_char_p)


def _print(line: str) -> None:
    """Through Python's stderr, which a notebook shows."""
    print(line, file=sys.stderr, flush=True)
