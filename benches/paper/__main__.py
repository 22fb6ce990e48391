"""Reruns the paper's experiments, and writes paper.md and its figures."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from . import figures, page, tables, trials
from .published import BY_RANK, BY_RATE, BY_SIZE
from .runner import Runner
from .tables import METHODS, run_cell


@dataclass(frozen=True)
class Scope:
    trials: int
    rows: slice
    grid_step: float


FULL = Scope(trials=10, rows=slice(None), grid_step=0.02)
QUICK = Scope(trials=2, rows=slice(1, 3), grid_step=0.1)

# Shrinks the nuclear norm's weight and the first penalty alike. The thresholds stay as
# they are, and the observations become equality constraints.
EQUALITY_SCALE = 1e-6


def _run_tables(runner: Runner, scope: Scope) -> dict[str, str]:
    """The page's generated blocks, by name."""
    blocks = {}
    differing: list[tables.Cell] = []
    for table in (BY_RATE, BY_RANK, BY_SIZE):
        rows = {
            row: [run_cell(runner, table, row, method) for method in METHODS]
            for row in list(table.rows)[scope.rows]
        }
        blocks[table.name] = tables.comparison(table, rows)
        differing += (cell for cells in rows.values() for cell in cells if cell.differs)
    blocks["Differences"] = tables.spread(differing)

    print("With the observations as equality constraints:")
    scaled = {"ridge": 0.5 * EQUALITY_SCALE, "mu": 1e-4 * EQUALITY_SCALE}
    cases = [(BY_RATE, 0.22), (BY_RATE, 0.24), (BY_RANK, 2), (BY_RANK, 6)]
    blocks["Equality"] = tables.summary(
        run_cell(runner, table, row, "nn-admm", **scaled)
        for table, row in cases[scope.rows]
    )

    print("With the stopping test on Y:")
    blocks["Stopping on Y"] = tables.summary(
        run_cell(runner, BY_SIZE, size, "admm", trials.accuracy_stopping_on_y)
        for size in [100, 300, 500][scope.rows]
    )
    return blocks


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="paper", description=__doc__)
    parser.add_argument("page", type=Path, help="the page whose tables are replaced")
    parser.add_argument("output", type=Path, help="the folder for the page and figures")
    parser.add_argument("cache", type=Path, help="the folder for the trials' results")
    parser.add_argument("--quick", action="store_true", help="run a small sample")
    parser.add_argument(
        "--methods",
        nargs="*",
        choices=METHODS,
        default=METHODS,
        help="rerun these, and of the others only what the cache lacks",
    )
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    scope = QUICK if arguments.quick else FULL
    runner = Runner(arguments.cache, scope.trials)
    runner.forget(arguments.methods)

    blocks = _run_tables(runner, scope)
    pictures = arguments.output / "figures"
    pictures.mkdir(parents=True, exist_ok=True)
    figures.phase_transition(runner, scope.grid_step, pictures / "paper-phase.png")
    figures.convergence(runner, pictures / "paper-convergence.png")

    text = page.with_blocks(arguments.page.read_text("utf-8"), blocks)
    written = arguments.output / arguments.page.name
    written.write_text(text, "utf-8")
    print(f"Wrote {written} and its figures.")


if __name__ == "__main__":
    main()
