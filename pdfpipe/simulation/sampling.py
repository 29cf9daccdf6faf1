"""Which grid points become an asset's ticks, and the size of return that noise is measured in."""

import numpy as np
from numpy.typing import NDArray

from pdfpipe.errors import InputError
from pdfpipe.ticks import Array

_LIQUIDITY_LEVELS = 5


def mean_gaps(mean_gap: float, liquidity_ratio: float, assets: int) -> Array:
    """Each asset's mean time between ticks, in the unit of `mean_gap`.

    The assets cycle through five geometric levels centred on `mean_gap`; the fifth is
    `liquidity_ratio` times the first.
    """
    levels = mean_gap * liquidity_ratio ** np.linspace(-0.5, 0.5, _LIQUIDITY_LEVELS)
    return np.resize(levels, assets)


def sample(
    generator: np.random.Generator, steps: int, keep_probability: float
) -> NDArray[np.int32]:
    """Increasing grid indices: 0, `steps`, and each point between with `keep_probability`."""
    if not 0 < keep_probability <= 1:
        raise InputError(
            f"A grid point cannot be kept with probability {keep_probability:g}. "
            "Make every asset's mean gap at least one grid step."
        )
    kept = generator.random(steps + 1) < keep_probability
    kept[0] = kept[-1] = True
    return np.flatnonzero(kept).astype(np.int32)


def return_scale(log_price: Array, stride: int) -> Array:
    """The standard deviation of each asset's returns over `stride` grid steps."""
    return np.diff(log_price[..., ::stride]).std(axis=-1)
