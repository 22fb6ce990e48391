"""Time per iteration and memory, from the program in large.c."""

import subprocess
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .timing import duration, fastest, header, row

# The arguments of large.c for the largest whole solves.
NETFLIX = {
    "Netflix-shaped, noise at 20 dB": "480189 17770 100000000 10 skewed 0.1",
    "Netflix-shaped, no noise": "480189 17770 100000000 10 skewed 0",
}
THIN = {
    "200,000², rank 4, 10⁷ entries": "200000 200000 10000000 4 uniform 0",
    "100,000², rank 2, 10⁶ entries": "100000 100000 1000000 2 uniform 0",
}


@dataclass(frozen=True)
class Run:
    entries: float
    iterations: float
    converged: float
    seconds: float
    iteration_seconds: float
    bytes_per_entry: float
    error: float


def words(program: Path, *arguments: object) -> list[str]:
    command = [str(word) for word in (program, *arguments)]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True
    ).stdout.split()


def solve(build: Path, *arguments: object) -> Run:
    return Run(*map(float, words(build / "large", *arguments)))


def paper(build: Path, shape: tuple[int, ...], iterations: int) -> Run:
    options = ("method=admm", "threads=1", "tol=0", f"max_iter={iterations}")
    return solve(build, *shape, "uniform", 0, *options)


def iteration(build: Path) -> None:
    """The part that is not sparse is what an iteration takes with one entry in each row."""
    if not (build / "yardstick").exists():
        print("skipped: there is no yardstick program")
        return

    def ours(entries: int) -> float:
        # Long enough for the repeated subspace steps of the first iterations to be over.
        iterations = 200 if entries > 10**5 else 1000
        return paper(build, (10_000, 10_000, entries, 10), iterations).iteration_seconds

    def yardstick() -> float:
        return float(words(build / "yardstick", 10_000, 100)[0]) * 1e-3

    plain, whole, rest = fastest(
        yardstick, partial(ours, 1_000_000), partial(ours, 10_000)
    )
    header("Part", "Time", "Over the plain loop")
    for name, taken in {
        "Plain loop": plain,
        "Sparse part": whole - rest,
        "Whole": whole,
    }.items():
        row(name, duration(taken), f"{taken / plain:.2f}")


def scaling(build: Path) -> None:
    header("Shape", "Rank", "Entries", "An iteration", "Per entry", "Bytes per entry")
    shapes = [(10**power, 10_000, 10 ** (power + 2), 10) for power in (4, 5, 6)]
    for shape in [*shapes, (200_000, 200_000, 10**7, 4)]:
        rows, cols, entries, rank = shape
        run = paper(build, shape, max(30, 2 * 10**8 // entries))
        taken = run.iteration_seconds
        per_entry = f"{1e9 * taken / entries:.1f} ns"
        size = f"{rows:,} by {cols:,}"
        row(
            size,
            rank,
            f"{entries:,}",
            duration(taken),
            per_entry,
            f"{run.bytes_per_entry:.0f}",
        )


def netflix(build: Path) -> None:
    header("Problem", "Time", "Iterations", "Converged", "Bytes per entry", "Error")
    for name, problem in (NETFLIX | THIN).items():
        run = solve(build, *problem.split(), "threads=2")
        row(
            name,
            duration(run.seconds),
            f"{run.iterations:.0f}",
            "yes" if run.converged else "no",
            f"{run.bytes_per_entry:.0f}",
            f"{run.error:.1e}",
        )
