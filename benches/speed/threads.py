"""One thread against two, with set-up, beside what the machine's two cores allow."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from .problems import SYNTHETIC, draw
from .timing import duration, header, in_turns, row

SMALL = {"20², rank 2": (20, 2, 0.6, False), "100², rank 3": (100, 3, 0.3, True)}
LARGE = ("S2", "S3")


def side_by_side(timed: Callable[[], float]) -> float:
    """The time per solve, at the combined rate of two that run at once."""
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(timed) for _ in range(2)]
        return 1 / sum(1 / run.result() for run in runs)


def ratios(slow: tuple[float, ...], fast: tuple[float, ...]) -> str:
    return "; ".join(f"{pick(slow) / pick(fast):.2f}" for pick in (min, median))


def run() -> None:
    header("Problem", "One thread", "Two threads", "Ratio", "Two solves at once")
    for name, settings in (SMALL | SYNTHETIC).items():
        problem = draw(*settings)
        solve = partial(problem.entries.seconds, rank=problem.rank)
        timed: list[Callable[[], float]] = [partial(solve, threads=n) for n in (1, 2)]
        if name in LARGE:
            timed.append(partial(side_by_side, timed[0]))
        one, two, *pair = in_turns(*timed, rounds=200 if name in SMALL else 20)
        ceiling = ratios(one, pair[0]) if pair else ""
        row(name, duration(min(one)), duration(min(two)), ratios(one, two), ceiling)
