"""`rcadmm fill` on real tables under each loss, and on new rows from the model that it saves.

Errors are in each column's standard deviations. RCADMM_COMMAND names the command.
"""

import io
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import Reals
from speed.timing import header, row

from .gaps import Gaps, load
from .tables import NAMES

SETTINGS = {
    "no settings": [],
    "`huber`": ["--loss", "huber"],
    "`robust`": ["--loss", "robust"],
}
# One row in so many is kept from the model, to be a new row.
NEW_EVERY = 4


def filled(seen: Reals, *arguments: str) -> Reals:
    table = io.StringIO()
    names = ",".join(f"x{column}" for column in range(seen.shape[1]))
    np.savetxt(table, seen, "%.17g", ",", header=names, comments="")
    ran = subprocess.run(
        [os.environ.get("RCADMM_COMMAND", "rcadmm"), "fill", "--quiet", *arguments],
        input=table.getvalue(),
        capture_output=True,
        text=True,
        check=False,
    )
    if ran.returncode != 0:
        raise RuntimeError(f"rcadmm fill {' '.join(arguments)}: {ran.stderr}")
    return np.loadtxt(io.StringIO(ran.stdout), delimiter=",", skiprows=1)


def errors(gaps: Gaps, settings: list[str]) -> tuple[float, float]:
    """Of the whole table, and of new rows from a model of the others."""
    unit = np.nanstd(gaps.truth, axis=0)
    is_new = np.arange(len(gaps.seen)) % NEW_EVERY == NEW_EVERY - 1
    new = Gaps(gaps.seen[is_new], gaps.truth[is_new])
    with tempfile.TemporaryDirectory() as folder:
        model = str(Path(folder) / "model")
        filled(gaps.seen[~is_new], "--save-model", model, *settings)
        of_new = new.rmse(filled(new.seen, "--model", model), unit)
    return gaps.rmse(filled(gaps.seen, *settings), unit), of_new


def run(data: Path, mask: int) -> None:
    parts = ["Whole", "New rows"]
    header("Table", *(f"{part}, {name}" for part in parts for name in SETTINGS))
    ratios = []
    for name in NAMES:
        gaps = load(data, f"frames/{name}").redrawn(mask)
        by_part = np.transpose([errors(gaps, own) for own in SETTINGS.values()])
        ratios.append(by_part / by_part[:, :1])
        row(f"`{name}`", *(f"{error:.3f}" for error in by_part.flat))
    means = np.exp(np.mean(np.log(ratios), axis=0))
    row("Geometric mean, over no settings", *(f"{mean:.3f}" for mean in means.flat))
