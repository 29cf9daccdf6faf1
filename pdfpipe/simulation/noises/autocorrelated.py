"""Noise that persists from one tick to the next."""

import numpy as np

from pdfpipe.settings import NonNegative
from pdfpipe.simulation.additive import checked_level, unit_noise
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.ticks import Array


def autocorrelated(
    asset: SampledAsset, generator: np.random.Generator, level: float | None, *, size: NonNegative
) -> Array:
    """Ornstein–Uhlenbeck noise with autocorrelation ``exp(−level)`` over one grid step.

    Its standard deviation is `size` times that of a 10 s return.
    """
    theta = checked_level(level, "autocorrelated", "its rate of decay for each grid step")
    return asset.log_price + size * asset.scale * unit_noise(asset, generator, np.exp(-theta))
