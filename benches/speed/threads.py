"""One thread against two, with set-up."""

from functools import partial

from .problems import SYNTHETIC, draw
from .timing import duration, fastest, header, row

SMALL = {"20², rank 2": (20, 2, 0.6, False), "100², rank 3": (100, 3, 0.3, True)}


def run() -> None:
    header("Problem", "One thread", "Two threads", "Ratio")
    for name, settings in (SMALL | SYNTHETIC).items():
        problem = draw(*settings)
        timed = [
            partial(problem.entries.seconds, rank=problem.rank, threads=n)
            for n in (1, 2)
        ]
        one, two = fastest(*timed, rounds=200 if name in SMALL else 20)
        row(name, duration(one), duration(two), f"{one / two:.2f}")
