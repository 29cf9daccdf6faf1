"""Stress model: a day that is busy at the open and the close."""

import numpy as np

from pdfpipe.settings import Positive
from pdfpipe.simulation.diffusion import Day, diffuse, grid, with_daily_variance
from pdfpipe.simulation.shocks import Share, price_shocks
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array


def u_shape(
    random: Random,
    assets: int,
    steps: int,
    at: Array,
    *,
    correlation: Share,
    variance: Positive = 0.1,
    opening: Positive = 2.5,
    closing: Positive = 1.6,
    half_life: Positive = 0.08,
) -> Day:
    """Volatility starts at `opening` times its midday level, and ends at `closing` times it.

    Each excess halves every `half_life` days towards midday. `variance` is the whole day's.
    """
    time = grid(steps)
    morning = 1 + (opening - 1) * np.exp2(-time / half_life)
    evening = 1 + (closing - 1) * np.exp2((time - 1) / half_life)
    volatility = with_daily_variance(morning * evening, variance)
    return diffuse(volatility, price_shocks(random, assets, steps, correlation), correlation, at)
