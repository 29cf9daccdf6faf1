"""Standard normal shocks to prices and volatilities, correlated as a model asks."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pdfpipe.errors import InputError
from pdfpipe.settings import Number
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array

Share = Annotated[Number, Field(ge=0, le=1)]
"""A number from 0 to 1. A correlation shared by any number of assets cannot be negative."""


def normals(random: Random, name: str, series: int, steps: int) -> Array:
    """Independent shocks (series, steps). Each row has its own stream, so more rows change none."""
    draws = np.empty((series, steps))
    for number, row in enumerate(draws):
        random(name, number).standard_normal(out=row)
    return draws


def price_shocks(random: Random, assets: int, steps: int, correlation: float | Array) -> Array:
    """Shocks (assets, steps) with a pairwise `correlation`: one number, or one for each step."""
    return _around_market(random, assets, steps, correlation, own=1 - correlation)


def leveraged_shocks(
    random: Random, assets: int, steps: int, correlation: float, leverage: float, factors: int = 1
) -> tuple[Array, list[Array]]:
    """Price shocks W, and shocks Z for each of `factors` volatility factors; all (assets, steps).

    ``W = λ ΣZ + √ρ F + √(1 − ρ − factors λ²) ε``, so each Z has correlation λ with its own
    asset's W and none with any other shock.
    """
    room = 1 - factors * leverage**2
    if correlation > room + 1e-12:
        raise InputError(
            f"No shocks can have correlation = {correlation:g} with leverage = {leverage:g}: "
            f"correlation + {factors} × leverage² must be at most 1. Bring either closer to 0."
        )
    shock = _around_market(random, assets, steps, correlation, own=max(room - correlation, 0))
    drivers = [normals(random, f"volatility {each}", assets, steps) for each in range(factors)]
    for driver in drivers:
        shock += leverage * driver
    return shock, drivers


def _around_market(
    random: Random, assets: int, steps: int, common: float | Array, own: float | Array
) -> Array:
    if np.min(common) < 0 or np.min(own) < 0:
        raise InputError("A correlation shared by all pairs of assets must be from 0 to 1.")
    shock = normals(random, "price", assets, steps)
    shock *= np.sqrt(own)
    shock += np.sqrt(common) * random("market").standard_normal(steps)
    return shock
