"""Hundreds of real tables with no settings, beside the column means, IterativeImputer and a baseline.

RCADMM_BASELINE names another build of the library, such as that of the last release.
"""

import multiprocessing
import os
import warnings
from dataclasses import dataclass

import numpy as np
import rcadmm
from common import Reals
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from speed.timing import header, row

from .corpus import Case, cases
from .gaps import Gaps

Z95 = 1.96
# Errors below this many column deviations count as equal.
EXACT = 1e-3
PARTS = ("fit", "new rows")
WORST = 4


@dataclass(frozen=True)
class Result:
    """Each is for the fit, and then for the new rows."""

    errors: list[float]
    covered: list[float]


def error(gaps: Gaps, filled: Reals, unit: Reals) -> float:
    return max(gaps.rmse(filled, unit), EXACT)


def covered(gaps: Gaps, solution: rcadmm.Solution, unit: Reals) -> float:
    at = np.nonzero(gaps.hidden)
    try:
        errors = solution.standard_errors(*at)
    except rcadmm.Error:
        return 0.0
    misses = np.abs(solution.predict(*at) - gaps.truth[at])
    return float(np.mean(misses <= Z95 * errors + 1e-9 * unit[at[1]]))


def ours(case: Case) -> Result:
    fit = rcadmm.fit(case.fitted.seen, threads=1)
    parts = [(case.fitted, fit), (case.new, fit.fold_in_rows(case.new.seen))]
    return Result(
        [error(gaps, np.asarray(own), case.unit) for gaps, own in parts],
        [covered(gaps, own, case.unit) for gaps, own in parts],
    )


def peers(case: Case) -> list[list[float]]:
    """The errors of the column means and of IterativeImputer, on standardised columns."""
    mean, deviation = np.nanmean(case.fitted.seen, 0), np.nanstd(case.fitted.seen, 0)
    deviation[deviation == 0] = 1

    def imputed(gaps: Gaps) -> Reals:
        return np.asarray(
            mean + deviation * imputer.transform((gaps.seen - mean) / deviation)
        )

    with warnings.catch_warnings(action="ignore"):
        imputer = IterativeImputer().fit((case.fitted.seen - mean) / deviation)
        return [
            [error(gaps, fill, case.unit) for fill in (mean, imputed(gaps))]
            for gaps in (case.fitted, case.new)
        ]


def baseline(all_cases: list[Case]) -> Reals:
    """Its errors, from a process of its own; NaN if there is none."""
    library = os.environ.get("RCADMM_BASELINE")
    if not library:
        return np.full((len(all_cases), len(PARTS)), np.nan)
    own = os.environ["RCADMM_LIBRARY"]
    os.environ["RCADMM_LIBRARY"] = library
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        os.environ["RCADMM_LIBRARY"] = own
        return np.array([result.errors for result in pool.map(ours, all_cases)])


def run(seed: int) -> None:
    all_cases = list(cases(seed))
    results = [ours(case) for case in all_cases]
    errors = np.array([result.errors for result in results])
    held = np.array([result.covered for result in results])
    means, imputer = np.moveaxis(np.array([peers(case) for case in all_cases]), 2, 0)
    before = baseline(all_cases)
    is_piece = np.array([case.is_piece for case in all_cases])
    header(
        "Tables",
        "Over twice the means' error",
        "In 95% intervals",
        "Under 70% in them",
        "Median over IterativeImputer",
        "Geometric mean over the baseline",
    )
    groups = {"Whole": ~is_piece, "Pieces": is_piece, "All": is_piece | ~is_piece}
    for name, group in groups.items():
        for part, what in enumerate(PARTS):
            own = errors[group, part]
            row(
                f"{name}, {what}",
                f"{np.sum(own > 2 * means[group, part])} of {len(own)}",
                f"{held[group, part].mean():.1%}",
                np.sum(held[group, part] < 0.7),
                f"{np.median(own / imputer[group, part]):.3f}",
                f"{np.exp(np.mean(np.log(own / before[group, part]))):.3f}",
            )
    print()
    header("The worst", "Error", "The means'", "The baseline's", "In 95% intervals")
    for part, what in enumerate(PARTS):
        by_error, by_intervals = means / errors, held
        for order in (by_error, by_intervals):
            for at in np.argsort(order[:, part])[:WORST]:
                figures = (f"{own[at, part]:.3g}" for own in (errors, means, before))
                row(f"{all_cases[at].name}, {what}", *figures, f"{held[at, part]:.0%}")
