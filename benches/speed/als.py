"""cmfrec's alternating least squares, on one thread, timed inside its compiled core.

That leaves out its Python layer. The core also calls back into Python in every iteration, to scan
the loaded libraries for thread pools. That can take longer than the iteration, and is turned off.
"""

from dataclasses import dataclass
from typing import Any
from unittest import mock

import cmfrec
import scipy.sparse

from .problems import Entries
from .timing import clocked


@dataclass(frozen=True)
class Als:
    rank: int
    ridge: float
    use_cg: bool
    iterations: int
    offsets: bool = False
    single: bool = False

    def fit(self, entries: Entries) -> tuple[Any, float]:
        """The model, and the seconds that it took."""
        wrapper = cmfrec.wrapper_float if self.single else cmfrec.wrapper_double
        core = wrapper.call_fit_collective_explicit_als
        times: list[float] = []
        model = cmfrec.CMF(
            k=self.rank,
            lambda_=self.ridge,
            niter=self.iterations,
            use_cg=self.use_cg,
            finalize_chol=False,
            user_bias=self.offsets,
            item_bias=self.offsets,
            center=self.offsets,
            use_float=self.single,
            precompute_for_predictions=False,
            nthreads=1,
        )
        positions = (entries.row, entries.col)
        matrix = scipy.sparse.coo_matrix((entries.b, positions), entries.shape)
        with (
            mock.patch.object(wrapper, core.__name__, clocked(core, times)),
            mock.patch("threadpoolctl.threadpool_info", list),
            mock.patch("threadpoolctl.threadpool_limits", dict),
        ):
            model.fit(matrix)
        return model, times[0]

    def seconds(self, entries: Entries) -> float:
        return self.fit(entries)[1]

    def describe(self) -> str:
        solver = "CG" if self.use_cg else "Cholesky"
        return f"{self.iterations} {solver}, {'single' if self.single else 'double'}"
