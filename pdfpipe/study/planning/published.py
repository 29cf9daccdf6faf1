"""The paper's best (alpha, beta) for a scenario, behind the config value `paper`."""

import csv
from fractions import Fraction
from functools import cache

from pdfpipe import bundled


@cache
def _rows() -> list[dict[str, str]]:
    with (bundled.DATA / "tuning_optimum.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@cache
def optimum(model: str, noise: str, level: float | None) -> dict[str, float]:
    """The published optimum of the nearest scenario that the paper has.

    A model that it lacks counts as Heston, a noise that it lacks as none.
    """
    rows = [row for row in _rows() if row["model"] == model] or [
        row for row in _rows() if row["model"] == "heston"
    ]
    rows = [row for row in rows if row["noise"] == noise] or [
        row for row in rows if row["noise"] == "none"
    ]
    nearest = min(rows, key=lambda row: abs(float(row["level"] or 0) - (level or 0)))
    return {name: float(Fraction(nearest[name])) for name in ("alpha", "beta")}
