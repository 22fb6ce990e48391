"""A vector or a pandas Series as a table of one column, and back."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from . import _arrays


class Vector:
    column: Any
    """An array, or for a Series a DataFrame."""
    labels: list[Any] | None = None
    """Those of that DataFrame, so that it is fitted whatever its name."""

    def __init__(self, data: Any) -> None:
        self._series = data if _is_series(data) else None
        if self._series is None:
            self.column = np.asanyarray(data)[:, None]
        else:
            self.column = data.to_frame("data" if data.name is None else str(data.name))
            self.labels = list(self.column.columns)

    @classmethod
    def of(cls, data: Any) -> Vector | None:
        """None for a table, and for a tuple, which holds triplets."""
        if isinstance(data, list):
            is_vector = bool(data) and np.ndim(data[0]) == 0
        else:
            is_vector = not _arrays.is_sparse(data) and getattr(data, "ndim", 0) == 1
        return cls(data) if is_vector else None

    def weights(self, given: Any) -> Any:
        if given is None:
            return None
        both_labelled = self._series is not None and _is_series(given)
        if both_labelled and not given.index.equals(self.column.index):
            raise ValueError("`weights` must have the index of the data")
        weights = _arrays.reals("weights", given)
        return _arrays.check_shape("weights", weights, (len(self.column),))[:, None]

    def restored(self, table: Any) -> Any:
        if self._series is None:
            return table[:, 0]
        series = table.iloc[:, 0]
        series.name = self._series.name
        return series


def _is_series(data: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.Series)
