"""The part of the C ABI that the benchmarks need: real completion and dense sensing.

The environment variable RCADMM_LIBRARY holds the path of the shared library.
"""

import ctypes
import os
import weakref
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]
Option = int | float | str

_REALS = np.ctypeslib.ndpointer(np.float64, flags="F_CONTIGUOUS")
_INDICES = np.ctypeslib.ndpointer(np.int64, flags="F_CONTIGUOUS")
_OUT = POINTER(c_void_p)
_ITERATION_FN = ctypes.CFUNCTYPE(c_int32, c_void_p, c_void_p)

_FALLIBLE: dict[str, list[Any]] = {
    "operator_entries": [*[c_int64] * 3, _INDICES, _INDICES, c_int64, _OUT],
    "operator_dense": [*[c_int64] * 3, _REALS, _OUT],
    "solver_new": [_OUT],
    "solver_set_int": [c_void_p, c_char_p, c_int64],
    "solver_set_real": [c_void_p, c_char_p, c_double],
    "solver_set_text": [c_void_p, c_char_p, c_char_p],
    "solver_set_callback": [c_void_p, _ITERATION_FN, c_void_p],
    "solve": [c_void_p, c_void_p, _REALS, c_int64, _OUT],
    "solution_copy": [c_void_p, _OUT],
    "solution_get_int": [c_void_p, c_char_p, POINTER(c_int64)],
    "solution_get_real": [c_void_p, c_char_p, POINTER(c_double)],
    "solution_get_text": [c_void_p, c_char_p, POINTER(c_char_p)],
    "solution_factors": [c_void_p, *[_REALS, c_int64] * 3],
    "solution_predict": [c_void_p, c_int64, _INDICES, _INDICES, c_int64, _REALS],
}


class Error(RuntimeError):
    """The library refused a call, or could not be found."""


@cache
def _library() -> ctypes.CDLL:
    path = os.environ.get("RCADMM_LIBRARY")
    if not path:
        raise Error("set RCADMM_LIBRARY to the path of the shared library")
    library = ctypes.CDLL(path)
    library.rcadmm_last_error.restype = c_char_p
    for name, arguments in _FALLIBLE.items():
        getattr(library, f"rcadmm_{name}").argtypes = arguments
    for kind in ("operator", "solver", "solution"):
        free = getattr(library, f"rcadmm_{kind}_free")
        free.argtypes, free.restype = [c_void_p], None
    return library


def _call(name: str, *arguments: object) -> None:
    if getattr(_library(), f"rcadmm_{name}")(*arguments):
        raise Error(_library().rcadmm_last_error().decode())


def _positions(row: Indices, col: Indices) -> tuple[int, Indices, Indices, int]:
    """The ABI's count, row, col and index_base."""
    if row.ndim != 1 or row.shape != col.shape:
        raise ValueError(f"row {row.shape} and col {col.shape} must be equal vectors")
    row, col = (np.ascontiguousarray(index, np.int64) for index in (row, col))
    return row.size, row, col, 0


class _Handle:
    """Owns what `constructor` returns, and frees it with the last reference."""

    def __init__(self, kind: str, constructor: str, *arguments: object) -> None:
        # ctypes passes this attribute wherever the object is an argument.
        self._as_parameter_ = c_void_p()
        _call(constructor, *arguments, byref(self._as_parameter_))
        free = getattr(_library(), f"rcadmm_{kind}_free")
        weakref.finalize(self, free, self._as_parameter_)


class Operator(_Handle):
    """Measurement k is the entry (row[k], col[k]), counted from 0."""

    def __init__(self, rows: int, cols: int, row: Indices, col: Indices) -> None:
        positions = _positions(row, col)
        super().__init__("operator", "operator_entries", rows, cols, *positions)


class DenseOperator(_Handle):
    """Column k of `a` is the column-major measurement matrix A_k."""

    def __init__(self, rows: int, cols: int, a: Reals) -> None:
        if a.ndim != 2 or a.shape[0] != rows * cols:
            raise ValueError(f"a {a.shape} must have {rows * cols} rows")
        super().__init__("operator", "operator_dense", rows, cols, a.shape[1], a)


class Solution(_Handle):
    """What `Solver.solve` returns, and passes to its callback."""

    def integer(self, key: str) -> int:
        value = c_int64()
        _call("solution_get_int", self, key.encode(), byref(value))
        return value.value

    def real(self, key: str) -> float:
        value = c_double()
        _call("solution_get_real", self, key.encode(), byref(value))
        return value.value

    def text(self, key: str) -> str:
        value = c_char_p()
        _call("solution_get_text", self, key.encode(), byref(value))
        return (value.value or b"").decode()

    def factors(self) -> tuple[Reals, Reals, Reals]:
        """U, s and V of the low-rank part, U @ diag(s) @ V.T."""
        rank = self.integer("rank")
        u = np.empty((self.integer("rows"), rank), order="F")
        v = np.empty((self.integer("cols"), rank), order="F")
        s = np.empty(rank)
        _call("solution_factors", self, u, u.size, s, s.size, v, v.size)
        return u, s, v

    def predict(self, row: Indices, col: Indices) -> Reals:
        """The entries at these positions, offsets included."""
        values = np.empty(row.size)
        _call("solution_predict", self, *_positions(row, col), values)
        return values


Callback = Callable[[Solution], bool]


class Solver(_Handle):
    """Takes the library's options by name."""

    def __init__(self, **options: Option) -> None:
        super().__init__("solver", "solver_new")
        for key, value in options.items():
            if isinstance(value, str):
                _call("solver_set_text", self, key.encode(), value.encode())
            elif isinstance(value, int):
                _call("solver_set_int", self, key.encode(), value)
            else:
                _call("solver_set_real", self, key.encode(), value)

    def solve(
        self,
        operator: Operator | DenseOperator,
        b: Reals,
        callback: Callback | None = None,
    ) -> Solution:
        """`callback` sees each iterate, and returns True to stop."""
        raised: list[BaseException] = []

        def relay(current: int, _user: int) -> bool:
            try:
                assert callback is not None
                return bool(callback(Solution("solution", "solution_copy", current)))
            except BaseException as error:  # noqa: BLE001 (none may cross the library)
                raised.append(error)
                return True

        pointer = _ITERATION_FN(relay) if callback else _ITERATION_FN()
        _call("solver_set_callback", self, pointer, None)
        b = np.ascontiguousarray(b, np.float64)
        solution = Solution("solution", "solve", self, operator, b, b.size)
        if raised:
            raise raised[0]
        return solution
