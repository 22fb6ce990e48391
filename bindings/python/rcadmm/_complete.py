"""Completion: from some entries of a matrix to all of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np

from ._arrays import Shape
from ._entries import Entries
from ._frames import Frame, is_frame
from ._losses import Pointwise
from ._operator import Operator
from ._sense import sense
from ._solution import Solution
from ._vectors import Vector


class Completion:
    """What `complete` returns with `full_output=True`."""

    solution: Solution
    """The model. For a DataFrame, its columns are those that were fitted."""

    def __init__(
        self,
        data: Any,
        rank: int | None,
        shape: Shape | None,
        columns: Iterable[Hashable] | None,
        weights: Any,
        options: dict[str, Any],
    ) -> None:
        self._vector = Vector.of(data)
        if self._vector is not None:
            if columns is not None:
                raise TypeError("`columns` is for DataFrames, and the data is a vector")
            data, columns = self._vector.column, self._vector.labels
            weights = self._vector.weights(weights)
        self._frame = Frame(data, columns) if is_frame(data) else None
        self._is_masked = np.ma.isMaskedArray(data)
        if self._frame is not None:
            data = self._frame.values()
            if is_frame(weights):
                weights = self._frame.values(weights)
            elif np.shape(weights) == self._frame.frame.shape:
                weights = np.asanyarray(weights)[:, self._frame.places]
        elif columns is not None:
            raise TypeError("`columns` is for DataFrames; slice an array instead")
        self._entries = entries = Entries.of(data, shape)
        if not entries.value.size:
            raise ValueError("the data has no known entry, so there is nothing to fit")
        for key in ("link", "loss"):
            if callable(options.get(key)) and not isinstance(data, tuple):
                relay = _by_cell(options[key], entries, self._vector is not None)
                options = options | {key: relay}
        self.solution = sense(
            Operator.entries(entries.row, entries.col, entries.shape),
            entries.value,
            rank,
            weights=None if weights is None else entries.weights(weights),
            **options,
        )

    @cached_property
    def filled(self) -> Any:
        """The data with its gaps filled."""
        cells = self._entries.over(np.asarray(self.solution))
        if self._frame is not None:
            return self._as_given(self._frame.filled(cells))
        return self._as_given(
            np.ma.MaskedArray(cells, False) if self._is_masked else cells
        )

    @cached_property
    def standard_errors(self) -> Any:
        """Of each filled cell, with NaN at the known ones. A DataFrame's keep their labels."""
        gaps = np.ones(self._entries.shape, bool)
        gaps[self._entries.row, self._entries.col] = False
        errors = np.full(gaps.shape, np.nan)
        errors[gaps] = self.solution.standard_errors(*np.nonzero(gaps))
        return self._labelled(errors)

    @cached_property
    def outliers(self) -> Any:
        """How far each cell that was set aside is above the fit, with NaN at the others."""
        index, excess = self.solution.outliers()
        cells = np.full(self._entries.shape, np.nan, excess.dtype)
        cells[self._entries.row[index], self._entries.col[index]] = excess
        return self._labelled(cells)

    def _labelled(self, cells: Any) -> Any:
        return self._as_given(
            cells if self._frame is None else self._frame.labelled(cells)
        )

    def _as_given(self, table: Any) -> Any:
        return table if self._vector is None else self._vector.restored(table)


def _by_cell(function: Pointwise, entries: Entries, is_vector: bool) -> Pointwise:
    """Makes the last argument (row, col), or a vector's row, to index an array shaped like the data."""

    def relay(*arguments: Any) -> Any:
        *values, k = arguments
        row, col = entries.row[k], entries.col[k]
        return function(*values, row if is_vector else (row, col))

    return relay


@overload
def complete(
    data: Any, rank: int | None = None, *, full_output: Literal[True], **keywords: Any
) -> Completion: ...


@overload
def complete(
    data: Any,
    rank: int | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Any,
) -> Any: ...


def complete(
    data: Any,
    rank: int | None = None,
    *,
    full_output: bool = False,
    shape: Shape | None = None,
    columns: Iterable[Hashable] | None = None,
    weights: Any = None,
    **options: Any,
) -> Any:
    """A copy of `data` with its gaps filled. The known entries stay as they are.

    data: an array with NaN, a masked array, a DataFrame, a SciPy sparse matrix, whose stored
        entries are the known ones, or a tuple (row, col, value). The last two give a dense array;
        use `fit` if that is too large. A vector or a Series is one column, in the order of time.
    rank: the bound on the rank. Without it, the model is chosen on held-out entries.
    full_output: return a `Completion`, which adds the solution, standard errors and outliers.
    shape: that of the matrix, for triplets. The default is the smallest that holds them.
    columns: the labels of a DataFrame's columns to fit. The default is those that hold numbers,
        but for identifiers.
    weights: of the squared residuals, in the shape of the data, or one for each triplet.
    options: `equalities`, `link`, `loss`, `start`, `callback` and `log`, as for `sense`, and any
        of `rcadmm.options()`. But for triplets, a link or a loss gets (row, col) as its `k`.
    """
    completion = Completion(data, rank, shape, columns, weights, options)
    return completion if full_output else completion.filled


def fit(
    data: Any,
    rank: int | None = None,
    *,
    shape: Shape | None = None,
    columns: Iterable[Hashable] | None = None,
    weights: Any = None,
    **options: Any,
) -> Solution:
    """Like `complete`, but returns the solution, and never forms the whole matrix."""
    return Completion(data, rank, shape, columns, weights, options).solution
