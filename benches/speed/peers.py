"""S1 to S6 on one thread: the library's default solve, and cmfrec stopped at equal accuracy."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from .als import Als
from .problems import SYNTHETIC, Synthetic, draw
from .timing import duration, fastest, header, row

# Decibels within which two answers count as equally good.
EQUAL = 0.05
# Without noise, cmfrec is also let off at an error of 1e-6.
EXACT = 120.0
MOST_ITERATIONS = 48
# Seconds of cmfrec over which the two are timed in turns.
TIMING = 20
# The factor by which the host's load can change a time.
NOISE = 1.5
# The smaller the ridge, the better the answer, and the more iterations cmfrec needs.
BUDGETS = [100, 800]
RIDGES = {"S4": [0.15, 0.3, 0.4, 0.5, 0.7, 1.0], "S5": [0.6, 1.3, 1.8, 2.4, 3.2]}


def trial(problem: Synthetic, als: Als) -> tuple[float, float]:
    """The SNR, and the seconds that it took."""
    model, taken = als.fit(problem.entries)
    return problem.snr(model.A_.astype(float), model.B_.astype(float)), taken


def fewest_iterations(
    problem: Synthetic, als: Als, goal: float, limit: float
) -> Als | None:
    """By doubling, then bisection. None if `als.iterations`, or `limit` seconds, are too few."""
    low, high = 0, 1
    while True:
        snr, taken = trial(problem, replace(als, iterations=high))
        if snr >= goal:
            break
        if high >= als.iterations or taken > limit:
            return None
        low, high = high, min(2 * high, als.iterations)
    while low + 1 < high:
        middle = (low + high) // 2
        reached = trial(problem, replace(als, iterations=middle))[0] >= goal
        low, high = (low, middle) if reached else (middle, high)
    return replace(als, iterations=high)


def quickest(problem: Synthetic, settings: list[Als], goal: float) -> Als:
    """The fastest setting that reaches the goal, chosen with knowledge of the truth."""
    times: dict[Als, float] = {}
    for als in settings:
        limit = NOISE * min(times.values(), default=math.inf)
        if found := fewest_iterations(problem, als, goal, limit):
            times[found] = min(found.seconds(problem.entries) for _ in range(2))
    # The close ones are timed again in turns, or the host's load would choose.
    best = min(times.values())
    close = [als for als, taken in times.items() if taken <= NOISE * best]
    if len(close) == 1:
        return close[0]
    timers = [partial(als.seconds, problem.entries) for als in close]
    again = fastest(*timers, rounds=rounds_of(best * len(close)))
    return close[again.index(min(again))]


def rounds_of(seconds: float) -> int:
    return max(5, min(100, int(TIMING / seconds)))


def contests(
    name: str, problem: Synthetic, ours: float
) -> Iterator[tuple[float, list[Als]]]:
    """Each goal, and the settings with which cmfrec may reach it."""
    if name not in RIDGES:
        # The likely winner goes first, since its time limits the search with the others.
        settings = [
            Als(problem.rank, 1e-10, cg, MOST_ITERATIONS, single=single)
            for cg in (problem.rank > 10, problem.rank <= 10)
            for single in (True, False)
        ]
        yield ours - EQUAL, settings
        if not problem.noisy:
            yield EXACT, settings
        return
    for budget in BUDGETS:
        # Its Cholesky solver is the slower one to settle at every ridge here.
        grid = [Als(problem.rank, ridge, True, budget) for ridge in RIDGES[name]]
        scores = {als: trial(problem, als)[0] for als in grid}
        goal = max(scores.values()) - EQUAL
        able = [als for als, score in scores.items() if score >= goal]
        yield goal, [replace(als, single=True) for als in able] + able


def compare(name: str) -> None:
    problem = draw(*SYNTHETIC[name])
    entries, options = problem.entries, {"rank": problem.rank, "threads": 1}
    ours = problem.snr_of(entries.solve(**options))
    for goal, settings in contests(name, problem, ours):
        als = quickest(problem, settings, goal)
        own, peer = fastest(
            partial(entries.core_seconds, **options),
            partial(als.seconds, entries),
            rounds=rounds_of(als.seconds(entries)),
        )
        row(
            name,
            f"{goal:.2f} dB",
            f"{ours:.2f} dB in {duration(own)}",
            f"{duration(peer)} ({als.describe()}, ridge {als.ridge:g})",
            f"{peer / own:.1f}",
        )


def run() -> None:
    header("Problem", "Goal", "rcadmm", "cmfrec", "Ratio")
    for name in SYNTHETIC:
        compare(name)
