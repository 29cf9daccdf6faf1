"""Stress model: nothing moves, so that what sampling does shows alone."""

import numpy as np

from pdfpipe.settings import Positive
from pdfpipe.simulation.diffusion import Day, diffuse
from pdfpipe.simulation.shocks import Share, price_shocks
from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array


def calm(
    random: Random,
    assets: int,
    steps: int,
    at: Array,
    *,
    correlation: Share,
    variance: Positive = 0.1,
) -> Day:
    """Brownian motions with one daily `variance` and one pairwise `correlation`."""
    shock = price_shocks(random, assets, steps, correlation)
    return diffuse(np.sqrt([variance]), shock, correlation, at)
