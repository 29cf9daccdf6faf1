"""Noise from the tick size."""

import numpy as np

from pdfpipe.errors import InputError
from pdfpipe.simulation.additive import checked_level
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.ticks import Array


def rounding(asset: SampledAsset, generator: np.random.Generator, level: float | None) -> Array:
    """The price, rounded to the nearest multiple of `level`."""
    tick_size = checked_level(level, "rounding", "the tick size", low=1e-12)
    multiples = np.rint(np.exp(asset.log_price) / tick_size)
    if not multiples.all():
        raise InputError(f"Rounding to {tick_size:g} makes a price zero. Use a smaller tick size.")
    return np.log(multiples * tick_size)
