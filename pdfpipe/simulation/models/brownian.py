"""Independent standard Brownian motions, which the asynchronicity experiment mixes."""

import numpy as np

from pdfpipe.simulation.streams import Random
from pdfpipe.ticks import Array


def brownian(random: Random, assets: int, steps: int, at: Array) -> tuple[Array, Array, Array]:
    """Log prices with no drift, a daily variance of 1 and no correlation."""
    shock = np.array([random("price", j).standard_normal(steps) for j in range(assets)])
    log_price = np.log(100) + np.pad(shock, ((0, 0), (1, 0))).cumsum(axis=1) / np.sqrt(steps)
    return log_price, shock, np.tile(np.eye(assets), (len(at), 1, 1))
