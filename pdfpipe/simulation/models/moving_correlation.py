"""Stress model: correlation moves through the day, while volatility stays."""

import numpy as np

from pdfpipe.settings import Positive
from pdfpipe.simulation.diffusion import Day, diffuse, grid
from pdfpipe.simulation.shocks import Share, price_shocks
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array


def moving_correlation(
    random: Random,
    assets: int,
    steps: int,
    at: Array,
    *,
    correlation: Share,
    variance: Positive = 0.1,
    swing: Positive = 4.0,
) -> Day:
    """Every pair's correlation ρ passes through `correlation` at midday.

    Its odds ``ρ / (1 − ρ)`` are those of midday times ``swing^(−cos πt)``, which keeps it within
    [0, 1] for any settings. A `swing` above 1 makes it rise, and one below 1 fall.
    """
    tilted = correlation * swing ** -np.cos(np.pi * grid(steps))
    moving = tilted / (1 - correlation + tilted)
    shock = price_shocks(random, assets, steps, moving[:-1])
    return diffuse(np.sqrt([variance]), shock, moving[:, None, None], at)
