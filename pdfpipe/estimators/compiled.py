"""The loops over every tick, compiled.

Importing numba is slow, so callers import this module only when they first need it. Assets lie
end to end as in `Ticks`. The loops check no bounds: they rely on times being sorted in [0, 1].
"""

import math

import numpy as np
from numba import njit

from pdfpipe.ticks import Array, Offsets

_compile = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})

TAPS = 14
"""Grid points that a return is spread over, and terms in the polynomial of each."""

# A tick on the edge between two blocks belongs to the later one, however its time was rounded.
_EDGE = 1e-9
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@_compile
def spread(times: Array, prices: Array, offsets: Offsets, cells: int, taps: Array) -> Array:
    """Returns smeared onto a periodic grid, (asset, cell).

    A return that ends at ``(c + (z + 1)/2) / cells``, with z in [-1, 1], adds
    ``Σ_p taps[k, p] z^p`` of itself to grid point ``c + k - TAPS/2 + 1``. The powers of z are
    summed over each cell first, so that a tick costs TAPS steps and not TAPS².
    """
    grid = np.zeros((len(offsets) - 1, cells))
    moments = np.empty((TAPS, cells))
    line = np.empty(cells + TAPS)
    for asset in range(len(grid)):
        t = times[offsets[asset] : offsets[asset + 1]]
        x = prices[offsets[asset] : offsets[asset + 1]]
        moments[:] = 0.0
        line[:] = 0.0
        for i in range(len(t) - 1):
            position = t[i + 1] * cells
            cell = np.uint64(min(int(position), cells - 1))
            z = 2 * (position - cell) - 1
            term = x[i + 1] - x[i]
            for p in range(TAPS):
                moments[p, cell] += term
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


@_compile
def sine_sums(times: Array, prices: Array, offsets: Offsets, blocks: int, count: int) -> Array:
    """``Σ_l ΔX_l sin(jπ x_l)`` for j = 1..count, (asset, block, j).

    x_l in [0, 1] is where the middle of return l lies within its block.
    """
    sums = np.zeros((len(offsets) - 1, blocks, count))
    for asset in range(len(sums)):
        t = times[offsets[asset] : offsets[asset + 1]]
        x = prices[offsets[asset] : offsets[asset + 1]]
        n = len(t) - 1
        block, twice_cos, now, before = np.empty(n), np.empty(n), np.empty(n), np.zeros(n)
        for i in range(n):
            position = (t[i] + t[i + 1]) / 2 * blocks
            block[i] = min(np.floor(position + _EDGE), blocks - 1.0)
            # Taylor series about the block's centre vectorise, where calls to sin do not.
            angle = math.pi * (position - block[i] - 0.5)
            sine = cosine = 0.0
            for p in range(len(_SINE)):
                sine = sine * angle * angle + _SINE[p]
                cosine = cosine * angle * angle + _COSINE[p]
            twice_cos[i] = -2 * sine * angle
            now[i] = (x[i + 1] - x[i]) * cosine
        edges = np.searchsorted(block, np.arange(blocks + 1.0))
        for k in range(blocks):
            span = slice(edges[k], edges[k + 1])
            _recur(twice_cos[span], now[span], before[span], sums[asset, k])
    return sums


@_compile
def _recur(twice_cos: Array, now: Array, before: Array, sums: Array) -> None:
    """Sum `now` at each step of sin((j+1)θ) = 2 cos θ sin(jθ) - sin((j-1)θ)."""
    for j in range(len(sums)):
        total = 0.0
        for i in range(len(now)):
            value = now[i]
            total += value
            now[i] = twice_cos[i] * value - before[i]
            before[i] = value
        sums[j] = total


@_compile
def squared_gaps(times: Array, offsets: Offsets, blocks: int) -> Array:
    """``Σ_l ((t_(l+1) - t_(l-1))/2)²`` over the returns of each block, (asset, block)."""
    sums = np.zeros((len(offsets) - 1, blocks))
    for asset in range(len(sums)):
        t = times[offsets[asset] : offsets[asset + 1]]
        last = len(t) - 1
        for i in range(last):
            block = min(int((t[i] + t[i + 1]) / 2 * blocks + _EDGE), blocks - 1)
            sums[asset, block] += ((t[min(i + 2, last)] - t[i]) / 2) ** 2
    return sums


@_compile
def autocovariances(prices: Array, offsets: Offsets, lags: int) -> Array:
    """``mean(ΔX_l ΔX_(l+k))`` for k below `lags`, (asset, k); 0 where there is no such pair."""
    means = np.zeros((len(offsets) - 1, lags))
    for asset in range(len(means)):
        x = prices[offsets[asset] : offsets[asset + 1]]
        for lag in range(min(lags, len(x) - 1)):
            later = x[lag:]
            total = 0.0
            for i in range(len(later) - 1):
                total += (x[i + 1] - x[i]) * (later[i + 1] - later[i])
            means[asset, lag] = total / (len(later) - 1)
    return means


@_compile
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
            block = min(int(t[i] * blocks + _EDGE), blocks - 1)
            counts[block] += 1
            means[asset, block] += x[i] - x[0]
        seen = 0
        for k in range(blocks):
            seen += counts[k]
            means[asset, k] = (
                means[asset, k] / counts[k] if counts[k] else x[max(seen - 1, 0)] - x[0]
            )
    return means
