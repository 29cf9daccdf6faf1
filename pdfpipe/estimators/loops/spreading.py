"""The first step of the non-uniform FFT."""

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.ticks import Array, Offsets

TAPS = 14
"""Grid points that a return is spread over, and terms in the polynomial of each."""


@compiled
def spread(times: Array, prices: Array, offsets: Offsets, cells: int, taps: Array) -> Array:
    """Returns smeared onto a periodic grid, (asset, cell).

    A return that ends at ``(c + (z + 1)/2) / cells``, with z in [-1, 1], adds
    ``Σ_p taps[k, p] z^p`` of itself to grid point ``c + k - TAPS/2 + 1``. The powers of z are
    summed over each cell first, so that a tick costs TAPS steps and not TAPS².
    """
    grid = np.zeros((len(offsets) - 1, cells))
    # Rows an odd number of cache lines long: at a power of two they evict each other.
    moments = np.empty((TAPS, (cells + 7) // 16 * 16 + 8))
    line = np.empty(cells + TAPS)
    for asset in range(len(grid)):
        t = times[offsets[asset] : offsets[asset + 1]]
        x = prices[offsets[asset] : offsets[asset + 1]]
        moments[:] = 0.0
        line[:] = 0.0
        for i in range(len(t) - 1):
            position = t[i + 1] * cells
            cell = min(int(position), cells - 1)
            z = 2 * (position - cell) - 1
            term = x[i + 1] - x[i]
            for p in range(TAPS):
                moments[p, np.uint64(cell)] += term  # unsigned: no test for wrapping
                term *= z
        for k in range(TAPS):
            shifted = line[k : k + cells]
            for c in range(cells):
                total = 0.0
                for p in range(TAPS):
                    total += taps[k, p] * moments[p, c]
                shifted[c] += total
        point = (1 - TAPS // 2) % cells
        for value in line:
            grid[asset, point] += value
            point = point + 1 if point + 1 < cells else 0
    return grid
