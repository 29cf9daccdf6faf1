"""What a noise is given: one asset's day, sampled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdfpipe.ticks import Array


@dataclass(frozen=True)
class SampledAsset:
    """One asset's efficient log prices at its ticks.

    Attributes
    ----------
    index
        The ticks' grid indices, increasing, from 0 to `steps`.
    log_price
        The efficient log price at each tick.
    scale
        The standard deviation of the asset's 10 s returns on this day.
    steps
        The number of grid steps in the day.
    load_shock
        Fetches `shock`, which most noises never need.
    """

    index: NDArray[np.int32]
    log_price: Array
    scale: float
    steps: int
    load_shock: Callable[[], NDArray[np.floating]]

    @property
    def times(self) -> Array:
        """The ticks' times, in [0, 1]."""
        return self.index / self.steps

    @property
    def shock(self) -> NDArray[np.floating]:
        """The standard normal price shock of every step; step i ends at grid index i + 1."""
        return self.load_shock()
