"""This tree beside release 1.0: the same programs, run with each library in turn."""

import os
import subprocess
from pathlib import Path

from .large import NETFLIX, THIN
from .timing import duration, header, row

PAPER = "uniform 0 method=admm tol=0"
# A program, and its arguments.
PROBLEMS = {
    "Phantom, 128 by 128 by 50, rank 5": "phantom",
    **{name: f"large {problem} threads=2" for name, problem in NETFLIX.items()},
    **{name: f"large {problem}" for name, problem in THIN.items()},
    "20², rank 2": "large 20 20 240 2 uniform 0",
    "100², rank 3": "large 100 100 3000 3 uniform 0.1",
    "As S1": "large 500 500 45250 10 uniform 0.1",
    "As S2": "large 1900 1900 1949400 10 uniform 0.1",
    "As S3": "large 10000 10000 999500 10 uniform 0",
    "As S4": "large 500 500 14500 10 uniform 0.1",
    "As S4, with `tune`": "large 500 500 14500 10 uniform 0.1 tune=1",
    "As S5": "large 500 500 45250 38 uniform 0.1",
    "As S6": "large 4000 4000 2000000 64 uniform 0.1",
    "As S2, two threads": "large 1900 1900 1949400 10 uniform 0.1 threads=2",
    "As S3, two threads": "large 10000 10000 999500 10 uniform 0 threads=2",
    "`admm`, 10⁶ entries": f"large 10000 10000 1000000 10 {PAPER} max_iter=100",
    "`admm`, 10⁷ entries": f"large 100000 10000 10000000 10 {PAPER} max_iter=30",
    "`admm`, 200,000²": f"large 200000 200000 10000000 4 {PAPER} max_iter=30",
}
# Each is run again until the rounds have taken this many seconds, or there are this many.
SECONDS, ROUNDS = 20, 25


def solve(build: Path, command: str, library: Path | None) -> tuple[float, float]:
    """The seconds, on one thread unless told, and the error. No library means this tree's."""
    program, *arguments = command.split()
    alone = arguments and "threads=" not in command
    words = [str(build / program), *arguments, *(["threads=1"] if alone else [])]
    search = {"LD_LIBRARY_PATH": str(library.resolve())} if library else {}
    printed = subprocess.check_output(words, env=os.environ | search, text=True).split()
    return float(printed[3]), float(printed[-1])


def run(build: Path, baseline: Path) -> None:
    header("Problem", "Release 1.0", "Error", "Now", "Error", "Share of the time")
    for name, command in PROBLEMS.items():
        rounds: list[list[tuple[float, float]]] = []
        while len(rounds) < ROUNDS and sum(old[0] for old, _ in rounds) < SECONDS:
            rounds.append([solve(build, command, where) for where in (baseline, None)])
        (then, old_error), (now, error) = map(min, zip(*rounds, strict=True))
        cells = duration(then), f"{old_error:.1e}", duration(now), f"{error:.1e}"
        row(name, *cells, f"{now / then:.2f}")
