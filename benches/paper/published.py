"""Tables 2 to 4 of the paper: their problems, and the figures that they print."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .problem import Setting

METHODS = ("niht", "nn-admm", "admm")


@dataclass(frozen=True)
class Table:
    name: str
    variable: str
    row_format: str
    setting: Callable[[float], Setting]
    # For each value of the variable, the SNR and the iterations of each of METHODS.
    rows: Mapping[float, tuple[tuple[float, int], ...]]

    def printed(self, row: float, method: str) -> tuple[float, int] | None:
        return dict(zip(METHODS, self.rows[row], strict=True)).get(method)


def _of_size(n: float) -> Setting:
    return Setting(int(n), rank=10, draws=10 * math.ceil(n**1.2 * 10 * math.log10(n)))


BY_RATE = Table(
    "Table 2",
    "d/mn",
    ".2f",
    lambda rate: Setting.at_rate(size=500, rank=10, rate=rate),
    {
        0.06: ((6.56, 477), (4.70, 95), (13.45, 500)),
        0.08: ((15.94, 231), (8.47, 94), (19.33, 298)),
        0.10: ((19.65, 127), (12.06, 93), (21.30, 178)),
        0.12: ((18.31, 151), (14.79, 94), (22.56, 122)),
        0.14: ((21.23, 91), (16.58, 92), (23.61, 91)),
        0.16: ((24.37, 38), (17.68, 89), (24.37, 71)),
        0.18: ((25.04, 31), (18.41, 87), (25.04, 57)),
        0.20: ((25.58, 29), (19.13, 86), (25.58, 48)),
        0.22: ((26.05, 26), (19.58, 85), (26.05, 40)),
        0.24: ((26.48, 24), (20.01, 85), (26.48, 34)),
    },
)

BY_RANK = Table(
    "Table 3",
    "r",
    "d",
    lambda rank: Setting.at_rate(size=500, rank=int(rank), rate=0.2),
    {
        2: ((33.36, 13), (23.33, 89), (33.36, 30)),
        6: ((28.18, 21), (21.12, 87), (28.18, 35)),
        10: ((25.64, 28), (19.12, 86), (25.64, 48)),
        14: ((23.67, 39), (17.05, 86), (23.67, 63)),
        18: ((22.07, 53), (14.78, 87), (22.07, 83)),
        22: ((20.61, 73), (12.21, 85), (20.62, 110)),
        26: ((19.14, 108), (9.73, 82), (19.15, 148)),
        30: ((17.56, 157), (7.64, 80), (17.59, 214)),
        34: ((15.79, 264), (6.24, 79), (15.84, 338)),
        38: ((13.41, 500), (5.16, 78), (13.63, 500)),
    },
)

BY_SIZE = Table(
    "Table 4",
    "n",
    "d",
    _of_size,
    {
        100: ((27.10, 5), (27.10, 50), (27.10, 11)),
        300: ((31.46, 5), (31.46, 39), (31.46, 12)),
        500: ((33.22, 5), (33.22, 35), (33.22, 13)),
        700: ((34.33, 5), (34.33, 32), (34.33, 14)),
        900: ((35.10, 6), (35.10, 30), (35.10, 14)),
        1100: ((35.67, 6), (35.67, 29), (35.67, 15)),
        1300: ((36.13, 6), (36.13, 28), (36.13, 16)),
        1500: ((36.51, 6), (36.51, 27), (36.51, 16)),
        1700: ((36.82, 6), (36.82, 27), (36.82, 17)),
        1900: ((37.07, 6), (37.07, 28), (37.07, 17)),
    },
)
