"""One thread against two, with set-up."""

from functools import partial
from statistics import median

from .problems import SYNTHETIC, draw
from .timing import duration, header, in_turns, row

SMALL = {"20², rank 2": (20, 2, 0.6, False), "100², rank 3": (100, 3, 0.3, True)}


def run() -> None:
    header("Problem", "One thread", "Two threads", "Ratio", "Of the medians")
    for name, settings in (SMALL | SYNTHETIC).items():
        problem = draw(*settings)
        timed = [
            partial(problem.entries.seconds, rank=problem.rank, threads=n)
            for n in (1, 2)
        ]
        one, two = in_turns(*timed, rounds=200 if name in SMALL else 20)
        ratios = (f"{pick(one) / pick(two):.2f}" for pick in (min, median))
        row(name, duration(min(one)), duration(min(two)), *ratios)
