"""No noise."""

import numpy as np

from pdfpipe.errors import InputError
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.ticks import Array


def none(asset: SampledAsset, generator: np.random.Generator, level: float | None) -> Array:
    """The efficient log prices themselves."""
    if level is not None:
        raise InputError(f"The noise 'none' has no level. Leave out {level!r}.")
    return asset.log_price
