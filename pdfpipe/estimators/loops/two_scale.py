"""What `sts` needs from each asset."""

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.estimators.blocks import EDGE
from pdfpipe.ticks import Array, Offsets


@compiled
def block_means(times: Array, prices: Array, offsets: Offsets, blocks: int) -> Array:
    """Mean log price in each block, less the day's first, (asset, block).

    An empty block takes the last tick before it, or else the day's first.
    """
    means = np.zeros((len(offsets) - 1, blocks))
    for asset in range(len(means)):
        t = times[offsets[asset] : offsets[asset + 1]]
        x = prices[offsets[asset] : offsets[asset + 1]]
        counts = np.zeros(blocks, dtype=np.int64)
        for i in range(len(t)):
            block = min(int(t[i] * blocks + EDGE), blocks - 1)
            counts[block] += 1
            means[asset, block] += x[i] - x[0]
        seen = 0
        for k in range(blocks):
            seen += counts[k]
            means[asset, k] = (
                means[asset, k] / counts[k] if counts[k] else x[max(seen - 1, 0)] - x[0]
            )
    return means
