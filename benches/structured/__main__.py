"""Runs the benchmark of signals and constraints, and prints a Markdown table."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import constraints, signals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds the real data")
    parser.add_argument("--mask", type=int, default=0, help="chooses the draws")
    parser.add_argument("parts", nargs="*", help="run only the parts named")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[range], None]] = {
        "spectrum": signals.spectrum,
        "long-spectrum": signals.long_spectrum,
        "fid": partial(signals.fid, arguments.data),
        "channel": signals.channel,
        "correlation": constraints.correlation,
        "process": constraints.process,
        "nonnegative": constraints.nonnegative,
    }
    seeds = range(10 * arguments.mask, 10 * arguments.mask + 10)
    chosen = [name for name in parts if not arguments.parts or name in arguments.parts]
    if chosen:
        print("\n| Problem | Method | Mean | Worst | CPU seconds, median | Notes |")
        print("|---|---|---|---|---|---|")
    for name in chosen:
        parts[name](seeds)


main()
