"""The points of a grid of settings."""

from collections.abc import Mapping
from itertools import product
from typing import Any


def candidates(grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination. Of the names in alphabetical order, the last changes fastest."""
    names = sorted(grid)
    return [dict(zip(names, each, strict=True)) for each in product(*(grid[k] for k in names))]
