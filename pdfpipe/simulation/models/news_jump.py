"""Stress model: news makes every asset's volatility jump."""

import numpy as np

from pdfpipe.settings import Positive
from pdfpipe.simulation.diffusion import Day, diffuse, grid, with_daily_variance
from pdfpipe.simulation.shocks import Share, price_shocks
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array


def news_jump(
    random: Random,
    assets: int,
    steps: int,
    at: Array,
    *,
    correlation: Share,
    variance: Positive = 0.1,
    news_time: Share = 0.69,
    jump: Positive = 3.0,
    half_life: Positive = 0.1,
) -> Day:
    """Volatility is flat until `news_time` (about 14:00), when it is multiplied by `jump`.

    The excess then halves every `half_life` days. `variance` is the whole day's.
    """
    since = grid(steps) - news_time
    excess = np.where(since >= 0, (jump - 1) * np.exp2(-np.abs(since) / half_life), 0)
    volatility = with_daily_variance(1 + excess, variance)
    return diffuse(volatility, price_shocks(random, assets, steps, correlation), correlation, at)
