"""Asynchronous log prices on [0, 1]."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Ticks:
    """One day's trades: for every asset, increasing times in [0, 1] and a log price at each."""

    def __init__(self, times: Sequence[ArrayLike], log_prices: Sequence[ArrayLike]) -> None:
        self.times = tuple(np.asarray(each, dtype=float) for each in times)
        self.log_prices = tuple(np.asarray(each, dtype=float) for each in log_prices)

    def __len__(self) -> int:
        return len(self.times)
