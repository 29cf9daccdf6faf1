"""Noise that is largest at the open and the close."""

from functools import cache

import numpy as np

from pdfpipe.settings import Correlation, NonNegative
from pdfpipe.simulation.additive import checked_level, unit_noise
from pdfpipe.simulation.diffusion import grid
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.ticks import Array


def heteroskedastic(
    asset: SampledAsset,
    generator: np.random.Generator,
    level: float | None,
    *,
    theta: NonNegative,
    price_correlation: Correlation,
) -> Array:
    """Noise of ``level (0.45 (cos 2πt + 1) + 0.1)`` times the standard deviation of a 10 s return.

    It has autocorrelation ``exp(−theta)`` over one grid step, and its innovations have
    `price_correlation` with the price shocks.
    """
    size = checked_level(level, "heteroskedastic", "its largest size against a 10 s return")
    noise = unit_noise(asset, generator, np.exp(-theta), price_correlation)
    return asset.log_price + size * asset.scale * _shape(asset.steps).take(asset.index) * noise


@cache
def _shape(steps: int) -> Array:
    return 0.45 * (np.cos(2 * np.pi * grid(steps)) + 1) + 0.1
