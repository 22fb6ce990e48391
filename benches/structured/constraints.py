"""A correlation matrix, a quantum process, and a non-negative matrix."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import rcadmm
from scipy.optimize import minimize

from .table import Array, complex_normal, relative, row


def unit_rows(target: Array, rank: int) -> Array:
    """L-BFGS on a factor whose rows have unit length, from the principal components."""
    values, vectors = np.linalg.eigh(target)

    def misfit(flat: Array) -> tuple[float, Array]:
        lengths = np.linalg.norm(flat.reshape(-1, rank), axis=1, keepdims=True)
        factor = flat.reshape(-1, rank) / lengths
        residual = factor @ factor.T - target
        slope = 4 * residual @ factor
        slope -= factor * (slope * factor).sum(axis=1, keepdims=True)
        return float(np.vdot(residual, residual)), (slope / lengths).ravel()

    start = (vectors[:, -rank:] * values[-rank:] ** 0.5).ravel()
    factor = minimize(misfit, start, jac=True, method="L-BFGS-B").x.reshape(-1, rank)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return np.asarray(factor @ factor.T)


def correlation(seeds: range) -> None:
    lags = abs(np.subtract.outer(np.arange(500), np.arange(500)))
    target, name = 0.5 + 0.5 * np.exp(-0.05 * lags), "Correlation, 500, rank 10"

    def nearest(seed: int) -> rcadmm.Solution:
        return rcadmm.fit(target, 10, psd=True, diagonal=1, seed=seed, threads=1)

    def distance(x: Array, _: int) -> float:
        return float(np.linalg.norm(x - target))

    row((name, "rcadmm"), seeds, nearest, distance, ".6f")
    row(
        (name, "L-BFGS, SciPy"), seeds, lambda _: unit_rows(target, 10), distance, ".6f"
    )


class Process(NamedTuple):
    choi: Array
    vectors: Array
    frequencies: Array


# Row (i, j) measures entry (i, j) of the partial trace over the output.
PARTIAL_TRACE = np.einsum("ia,jb,kl->ijakbl", *[np.eye(4)] * 3).reshape(16, 16, 16)


def noisy_gate(_: np.random.Generator) -> Array:
    """A CNOT that depolarises 3% of the time."""
    gate = np.eye(4)[[0, 1, 3, 2]].ravel()
    return np.asarray(0.97 * np.outer(gate, gate) + 0.03 * np.eye(16) / 4)


def random_channel(rng: np.random.Generator) -> Array:
    """Of Kraus rank 2."""
    kraus = np.linalg.qr(complex_normal(rng, 8, 4))[0].reshape(2, 4, 4)
    factor = kraus.transpose(2, 1, 0).reshape(16, 2)
    return np.asarray(factor @ factor.conj().T)


def experiment(seed: int, channel: Callable[[np.random.Generator], Array]) -> Process:
    """On two qubits: 16 inputs, 9 settings, and 1,000 shots of each pair."""
    rng, half = np.random.default_rng(seed), 0.5**0.5
    choi = channel(rng)
    states = np.array([[1, 0], [0, 1], [half, half], [half, half * 1j]])
    bases = [
        np.eye(2),
        half * np.array([[1, 1], [1, -1]]),
        half * np.array([[1, 1j], [1, -1j]]),
    ]
    inputs = [np.kron(*pair).conj() for pair in itertools.product(states, repeat=2)]
    settings = [np.kron(*pair) for pair in itertools.product(bases, repeat=2)]
    vectors = np.vstack(
        [np.kron(*pair) for pair in itertools.product(inputs, settings)]
    )
    chances = abs((vectors.conj() @ choi * vectors).sum(axis=1)).reshape(144, 4)
    counts = rng.multinomial(1000, chances / chances.sum(axis=1, keepdims=True))
    return Process(choi, vectors, counts.ravel() / 1000)


def projected_least_squares(problem: Process) -> Array:
    """Linear inversion, then Dykstra's projection on the channels."""
    v = problem.vectors
    design = (v.conj()[:, :, None] * v[:, None, :]).reshape(len(v), -1)
    x = np.linalg.lstsq(design, problem.frequencies)[0].reshape(16, 16)
    correction = np.zeros_like(x)
    for _ in range(200):
        values, vectors = np.linalg.eigh(x + correction)
        psd = vectors * np.maximum(values, 0) @ vectors.conj().T
        correction += x - psd
        excess = np.einsum("kab,ab", PARTIAL_TRACE, psd).reshape(4, 4) - np.eye(4)
        x = psd - np.kron(excess, np.eye(4) / 4)
    return np.asarray(x)


def process(seeds: range) -> None:
    def estimate(problem: Process) -> rcadmm.Solution:
        return rcadmm.sense(
            rcadmm.Operator.rank_one(problem.vectors),
            problem.frequencies,
            psd=True,
            equalities=(PARTIAL_TRACE, np.eye(4).ravel()),
            threads=1,
        )

    def error(x: Array, problem: Process) -> float:
        return relative(x, problem.choi)

    for name, channel in [("noisy CNOT", noisy_gate), ("Kraus rank 2", random_channel)]:
        problems, name = [experiment(s, channel) for s in seeds], f"Process, {name}"
        row((name, "rcadmm"), problems, estimate, error)
        row((name, "Projected least squares"), problems, projected_least_squares, error)


def sparse_factors(seed: int) -> tuple[Array, Array]:
    """200×100 of rank 8, a quarter seen with noise 0.02. Three in ten of a factor are not 0."""
    rng = np.random.default_rng(seed)
    left, right = (rng.random((n, 8)) * (rng.random((n, 8)) < 0.3) for n in (200, 100))
    truth = left @ right.T
    noisy = truth + 0.02 * rng.normal(size=truth.shape)
    return truth, np.where(rng.random(truth.shape) < 0.25, noisy, np.nan)


def nonnegative(seeds: range) -> None:
    def rmse(x: Array, problem: tuple[Array, Array]) -> float:
        return float(np.sqrt(np.mean((x - problem[0])[np.isnan(problem[1])] ** 2)))

    problems = [sparse_factors(seed) for seed in seeds]
    for method, options in [
        ("`nonnegative`, rank 8", {"nonnegative": 1, "rank": 8}),
        ("`nonnegative`, no rank", {"nonnegative": 1}),
        ("`lower` 0, rank 8", {"lower": 0, "rank": 8}),
    ]:
        row(("X ≥ 0", method), problems, partial(fit, options), rmse)


def fit(options: dict[str, Any], problem: tuple[Array, Array]) -> rcadmm.Solution:
    return rcadmm.fit(problem[1], threads=1, **options)
