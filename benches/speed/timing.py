"""Timing on a noisy machine, and Markdown tables."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def clocked(work: Callable[..., object], times: list[float]) -> Callable[..., object]:
    """`work`, which now also appends the seconds of each call to `times`."""

    def call(*arguments: object, **keywords: object) -> object:
        start = time.perf_counter()
        result = work(*arguments, **keywords)
        times.append(time.perf_counter() - start)
        return result

    return call


def in_turns(*timed: Callable[[], float], rounds: int) -> list[tuple[float, ...]]:
    """The times of each, taking turns so that all see the same load."""
    times = [[run() for run in timed] for _ in range(rounds)]
    return list(zip(*times, strict=True))


def fastest(*timed: Callable[[], float], rounds: int = 5) -> list[float]:
    return [min(times) for times in in_turns(*timed, rounds=rounds)]


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(time_taken: float) -> str:
    return (
        f"{time_taken:.3g} s" if time_taken >= 0.9995 else f"{1e3 * time_taken:.3g} ms"
    )
