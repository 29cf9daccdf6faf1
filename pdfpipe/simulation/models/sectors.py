"""Stress model: sectors, with unequal volatilities and some negative correlations."""

import numpy as np

from pdfpipe.settings import Positive
from pdfpipe.simulation.diffusion import Day, diffuse
from pdfpipe.simulation.shocks import Share, normals, price_shocks
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array

_DIRECTIONS = np.array([1.0, 1.0, -1.0])
"""Each sector's sign of exposure to the market."""
_LEVELS = 4
"""Coprime to the 3 sectors and the 5 levels of liquidity, so that all combinations occur."""


def sectors(
    random: Random,
    assets: int,
    steps: int,
    at: Array,
    *,
    correlation: Share,
    variance: Positive = 0.1,
    cohesion: Share = 0.4,
    volatility_ratio: Positive = 3.0,
) -> Day:
    """Assets are dealt in turn to three sectors, the last of which moves against the market.

    Correlation is ``±ρ`` between sectors and ``ρ + cohesion (1 − ρ)`` within one. Volatilities are
    constant, and cycle through four geometric levels that span `volatility_ratio` and have a mean
    square of `variance`.
    """
    sector = np.arange(assets) % _DIRECTIONS.size
    direction = _DIRECTIONS[sector]
    shared = cohesion * (1 - correlation)
    # The sector's factor takes its share of the variance from the asset's own shock alone.
    market_share = correlation / (correlation + (1 - cohesion) * (1 - correlation) or 1)
    shock = np.sqrt(1 - shared) * price_shocks(random, assets, steps, market_share)
    shock += np.sqrt(shared) * normals(random, "sector", _DIRECTIONS.size, steps)[sector]
    shock *= direction[:, None]
    pairwise = correlation * np.outer(direction, direction) + shared * (sector[:, None] == sector)

    levels = np.geomspace(1, volatility_ratio, _LEVELS)
    levels *= np.sqrt(variance / np.mean(levels**2))
    return diffuse(np.resize(levels, (assets, 1)), shock, pairwise, at)
