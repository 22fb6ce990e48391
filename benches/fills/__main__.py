"""Runs the benchmark of fills, and prints a Markdown table for each part."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import command, ordered, planted, series, spoilt, sweep, tables


def main() -> None:
    parts: dict[str, Callable[[Path, int], None]] = {
        "tables": tables.accuracy,
        "invariance": tables.invariance,
        "command": command.run,
        "ordered": ordered.run,
        "series": series.run,
        "systems": series.systems,
        "spoilt": spoilt.run,
        "planted": lambda _, seed: planted.run(seed),
        "sweep": lambda _, seed: sweep.run(seed),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds the real data")
    parser.add_argument(
        "--mask",
        type=int,
        default=0,
        help="0 hides what the files do; others draw anew",
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    arguments = parser.parse_args()
    for name, run in parts.items():
        if not arguments.parts or name in arguments.parts:
            print(f"\n## {name}\n")
            if name in ("planted", "sweep") or arguments.data.is_dir():
                run(arguments.data, arguments.mask)
            else:
                print(f"SKIPPED: there is no folder {arguments.data}")


if __name__ == "__main__":
    main()
