"""The rows of the table."""

import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import common  # noqa: F401
import numpy as np
import rcadmm
from numpy.typing import NDArray

Array = NDArray[Any]
Problem = TypeVar("Problem")


def relative(x: Array, truth: Array) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    return np.asarray((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5)


def row(
    names: tuple[str, str],
    problems: Iterable[Problem],
    solve: Callable[[Problem], Array | rcadmm.Solution],
    score: Callable[[Array, Problem], float],
    form: str = ".3g",
) -> list[float]:
    """Prints the scores of one method, and returns them."""
    scores, seconds, solved = [], [], []
    for problem in problems:
        started = time.process_time()
        answer = solve(problem)
        seconds.append(time.process_time() - started)
        scores.append(score(np.asarray(answer), problem))
        if isinstance(answer, rcadmm.Solution):
            solved.append(answer.info)
    notes = ""
    if solved:
        ranks = [info["hankel_rank"] or info["rank"] for info in solved]
        notes = f"rank {min(ranks)} to {max(ranks)}, "
        notes += (
            f"{sum(info['converged'] for info in solved)} of {len(solved)} converged"
        )
        if violation := max(info["violation"] for info in solved):
            notes += f", violation {violation:.0e}"
    figures = (
        f"{np.mean(scores):{form}} | {max(scores):{form}} | {np.median(seconds):.3f}"
    )
    print(f"| {' | '.join(names)} | {figures} | {notes} |", flush=True)
    return scores
