"""The synthetic problems, and the library's timed solve of any completion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
from common import Indices, Option, Reals
from rcadmm import Operator, Solution, _library, sense

from .timing import clocked, seconds


@dataclass(frozen=True)
class Entries:
    shape: tuple[int, int]
    row: Indices
    col: Indices
    b: Reals

    def solve(self, **options: Any) -> Solution:
        operator = Operator.entries(self.row, self.col, self.shape)
        return sense(operator, self.b, **options)

    def seconds(self, **options: Option) -> float:
        """With the making of the operator."""
        return seconds(lambda: self.solve(**options))

    def core_seconds(self, **options: Option) -> float:
        """The same, without the Python package's share."""
        bind = _library.function
        times: list[float] = []

        def timed(name: str, *returns: object) -> Callable[..., object]:
            return clocked(bind(name, *returns), times)

        with mock.patch.object(_library, "function", timed):
            self.seconds(**options)
        return sum(times)


@dataclass(frozen=True)
class Synthetic:
    entries: Entries
    left: Reals
    right: Reals
    noisy: bool

    @property
    def rank(self) -> int:
        return int(self.left.shape[1])

    def snr(self, left: Reals, right: Reals) -> float:
        """Of left @ right.T, in decibels, without forming it."""
        ours = np.linalg.qr(np.hstack([left, -self.left])).R
        theirs = np.linalg.qr(np.hstack([right, self.right])).R
        size2 = np.sum((self.left.T @ self.left) * (self.right.T @ self.right))
        return float(10 * np.log10(size2 / np.sum((ours @ theirs.T) ** 2)))

    def snr_of(self, solution: Solution) -> float:
        u, s, v = solution.svd()
        return self.snr(u * s, v)


# Size, rank, sampling rate, and whether there is noise at 20 dB.
SYNTHETIC = {
    "S1": (500, 10, 0.181, True),
    "S2": (1900, 10, 0.54, True),
    "S3": (10_000, 10, 5 * 10 * 19_990 / 1e8, False),
    "S4": (500, 10, 0.058, True),
    "S5": (500, 38, 0.181, True),
    "S6": (4000, 64, 0.125, True),
}


def draw(size: int, rank: int, rate: float, noisy: bool, seed: int = 0) -> Synthetic:
    """Entries without replacement, in random order."""
    generator = np.random.default_rng(seed)
    left, right = generator.standard_normal((2, size, rank))
    cells = generator.choice(size * size, round(rate * size * size), replace=False)
    row, col = np.divmod(cells.astype(np.int64), size)
    b = np.einsum("ka,ka->k", left[row], right[col])
    if noisy:
        noise = generator.standard_normal(b.size)
        b += 0.1 * np.linalg.norm(b) / np.linalg.norm(noise) * noise
    return Synthetic(Entries((size, size), row, col, b), left, right, noisy)
