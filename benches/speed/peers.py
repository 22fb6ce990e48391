"""S1 to S5 on one thread: the library's default solve, and cmfrec stopped at equal accuracy."""

from collections.abc import Iterator
from dataclasses import replace

from .als import Als
from .problems import SYNTHETIC, Synthetic, draw
from .timing import duration, fastest, header, row

# Decibels within which two noisy answers count as equally good.
EQUAL = 0.05
EXACT = 120.0
MOST_ITERATIONS = 200
RIDGES = {"S4": [0.15, 0.3, 0.4, 0.5, 0.7, 1.0], "S5": [0.6, 1.3, 1.8, 2.4, 3.2]}


def snr(problem: Synthetic, als: Als) -> float:
    model, _ = als.fit(problem.entries)
    return problem.snr(model.A_, model.B_)


def fewest_iterations(problem: Synthetic, als: Als, goal: float) -> Iterator[Als]:
    """By doubling, then bisection. Nothing if the goal is out of reach."""
    low, high = 0, 2
    while not snr(problem, replace(als, iterations=high)) >= goal:
        if high >= MOST_ITERATIONS:
            return
        low, high = high, 2 * high
    while low + 1 < high:
        middle = (low + high) // 2
        reached = snr(problem, replace(als, iterations=middle)) >= goal
        low, high = (low, middle) if reached else (middle, high)
    yield replace(als, iterations=high)


def quickest(problem: Synthetic, ridges: list[float], goal: float) -> tuple[Als, float]:
    """Its fastest setting that reaches the goal, chosen with knowledge of the truth."""
    settings = [
        Als(problem.rank, ridge, cg, 0) for ridge in ridges for cg in (True, False)
    ]
    able = [
        found for als in settings for found in fewest_iterations(problem, als, goal)
    ]
    timed = [(als, min(als.fit(problem.entries)[1] for _ in range(2))) for als in able]
    return min(timed, key=lambda pair: pair[1])


def compare(name: str) -> None:
    problem = draw(*SYNTHETIC[name])
    entries, options = problem.entries, {"rank": problem.rank, "threads": 1}
    ours = problem.snr_of(entries.solve(**options))
    ridges, goal, search = [1e-10], ours - EQUAL if problem.noisy else EXACT, 0.0
    if name in RIDGES:
        scores = {}
        for ridge in RIDGES[name]:
            model, taken = Als(problem.rank, ridge, problem.rank > 20, 100).fit(entries)
            scores[ridge], search = problem.snr(model.A_, model.B_), search + taken
        goal = max(scores.values()) - EQUAL
        ridges = [ridge for ridge, score in scores.items() if score >= goal]
    als, _ = quickest(problem, ridges, goal)
    own, peer = fastest(lambda: entries.seconds(**options), lambda: als.fit(entries)[1])
    row(
        name,
        f"{goal:.2f} dB",
        f"{ours:.2f} dB in {duration(own)}",
        f"{duration(peer)} ({als.describe()})",
        f"{peer / own:.1f}",
        f"{duration(search)}, {search / own:.0f} times" if search else "",
    )


def run() -> None:
    header(
        "Problem", "Goal", "rcadmm", "cmfrec", "Ratio", "cmfrec's search for its ridge"
    )
    for name in SYNTHETIC:
        compare(name)
