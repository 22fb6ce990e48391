"""Sparsely sampled spectra, and a radio channel."""

import resource
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rcadmm

from .table import Array, complex_normal, relative, row


class Sampled(NamedTuple):
    truth: Array
    gapped: Array


def planted(seed: int, length: int, noise: float) -> Sampled:
    """15 damped exponentials, a tenth of them seen."""
    rng = np.random.default_rng(seed)
    exponents = 2j * np.pi * rng.random(15) - rng.uniform(0.5, 4, 15) / length
    amplitudes = rng.uniform(0.1, 1, 15) * np.exp(2j * np.pi * rng.random(15))
    truth = np.zeros(length, complex)
    for exponent, amplitude in zip(exponents, amplitudes, strict=True):
        truth += amplitude * np.exp(exponent * np.arange(length))
    size = noise * np.linalg.norm(truth) / length**0.5
    gapped = truth + size * complex_normal(rng, length)
    gapped[rng.permutation(length)[length // 10 :]] = np.nan
    return Sampled(truth, gapped)


def recover(problem: Sampled) -> rcadmm.Solution:
    return rcadmm.fit(problem.gapped[:, None], structure="hankel", threads=1)


def error(x: Array, problem: Sampled) -> float:
    return relative(x.ravel(), problem.truth)


def cadzow(problem: Sampled, rank: int, steps: int = 100) -> Array:
    """Alternates the known samples with a square Hankel matrix of this rank."""
    seen, length = ~np.isnan(problem.gapped), len(problem.gapped)
    rows, cols = length // 2, length - length // 2 + 1
    copies = np.convolve(np.ones(rows), np.ones(cols))
    x, y = np.where(seen, problem.gapped, 0), np.zeros(length, complex)
    right = complex_normal(np.random.default_rng(0), rank, cols)
    for _ in range(steps):
        spectrum = np.fft.fft(x)
        left = np.fft.ifft(spectrum * np.fft.fft(right, length).conj())[:, :rows]
        of_left = np.fft.fft(np.linalg.qr(left.T)[0].T, length)
        right = np.fft.ifft(spectrum * of_left.conj())[:, :cols]
        y = np.fft.ifft((of_left * np.fft.fft(right, length)).sum(axis=0)) / copies
        x = np.where(seen, problem.gapped, y)
    return y


def spectrum(seeds: range) -> None:
    for name, noise in [("Spectrum, exact", 0.0), ("Spectrum, 5% noise", 0.05)]:
        problems = [planted(seed, 4096, noise) for seed in seeds]
        row((name, "rcadmm"), problems, recover, error)
        row((name, "Cadzow, rank 15"), problems, lambda p: cadzow(p, 15), error)


def long_spectrum(seeds: range) -> None:
    for name, noise in [("exact", 0.0), ("5% noise", 0.05)]:
        problems = (planted(seed, 65_536, noise) for seed in seeds[:3])
        row((f"65,536 samples, {name}", "rcadmm"), problems, recover, error)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"| | | | | | this process has held at most {peak:.0f} MiB |")


def fid(data: Path, seeds: range) -> None:
    """256 of 1,024 samples, the early ones more often. A schedule begins at the first."""
    path = data / "signals/fid.csv"
    if not path.exists():
        print(f"| `fid` | SKIPPED: there is no {path} | | | | |")
        return
    truth = np.loadtxt(path, delimiter=",", skiprows=1) @ np.array([1, 1j])

    def sampled(seed: int, kept: int) -> Sampled:
        odds = np.exp(-np.arange(kept, 1024) / 256)
        rng, gapped = np.random.default_rng(seed), np.full(1024, np.nan, complex)
        drawn = rng.choice(len(odds), 256 - kept, replace=False, p=odds / odds.sum())
        seen = np.r_[:kept, kept + drawn]
        gapped[seen] = truth[seen]
        return Sampled(truth, gapped)

    for name, kept in [("`fid`, first sample kept", 1), ("`fid`, first four kept", 4)]:
        problems = [sampled(seed, kept) for seed in seeds]
        own = row((name, "rcadmm"), problems, recover, error)
        peer = row((name, "Cadzow, rank 20"), problems, lambda p: cadzow(p, 20), error)
        wins = int(np.less(own, peer).sum())
        print(f"| | | | | | rcadmm is the better on {wins} of {len(own)} |")


class Sounding(NamedTuple):
    truth: Array
    combiners: Array
    precoders: Array
    b: Array


def steering(frequencies: Array) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(64), frequencies)))


def sounding(seed: int, pilots: int) -> Sounding:
    """Four plane waves on 64×64 antennas, seen through random phase shifters at 10 dB."""
    rng = np.random.default_rng(seed)
    gains = complex_normal(rng, 4)
    truth = steering(rng.random(4)) * gains @ steering(rng.random(4)).conj().T
    a, c = np.exp(2j * np.pi * rng.random((2, pilots, 64))) / 8
    b = ((a.conj() @ truth) * c).sum(axis=1)
    noise = np.linalg.norm(b) / (10 * pilots) ** 0.5 * complex_normal(rng, pilots)
    return Sounding(truth, a, c, b + noise)


def estimate(problem: Sounding) -> rcadmm.Solution:
    operator = rcadmm.Operator.rank_one(problem.combiners, problem.precoders)
    return rcadmm.sense(operator, problem.b, structure="hankel2", threads=1)


def omp(problem: Sounding, atoms: int = 16) -> Array:
    """Orthogonal matching pursuit, on a grid twice as fine as the array resolves."""
    grid = steering(np.arange(128) / 128)
    left, right = problem.combiners.conj() @ grid, problem.precoders @ grid.conj()
    residual, rows, cols = problem.b, [], []
    for _ in range(atoms):
        i, j = divmod(int(abs(left.conj().T * residual @ right.conj()).argmax()), 128)
        rows.append(i)
        cols.append(j)
        basis = left[:, rows] * right[:, cols]
        gains = np.linalg.lstsq(basis, problem.b)[0]
        residual = problem.b - basis @ gains
    return np.asarray(grid[:, rows] * gains @ grid[:, cols].conj().T)


def channel(seeds: range) -> None:
    def decibels(x: Array, problem: Sounding) -> float:
        return float(20 * np.log10(relative(x, problem.truth)))

    for pilots in (1024, 256):
        problems = [sounding(seed, pilots) for seed in seeds]
        name = f"Channel, {pilots} pilots, dB"
        row((name, "rcadmm"), problems, estimate, decibels, ".1f")
        row((name, "OMP"), problems, omp, decibels, ".1f")
