"""One asset's squared returns, split by wavelets into time scales and blocks of the day.

Scale j looks at about ``2^(j+1)`` ticks at once. Volatility gives every scale the same energy,
while noise gives most to the finest, and that is how the two are told apart.
"""

import math
from functools import cache

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.ticks import Array

BLOCKS = 80
"""Equal parts of the day; of a 6.5-hour day, about five minutes each."""
MEMORIES = np.array([0.0, *2.0 ** np.arange(-1, 9.5, 0.5)])
"""The candidates for how many ticks it takes the noise's autocorrelation to fall to 1/e."""

# Daubechies's least asymmetric filter of eight taps, and its mirror.
_LOW = (
    -0.07576571478927333,
    -0.02963552764599851,
    0.49761866763201545,
    0.8037387518059161,
    0.29785779560527737,
    -0.09921954357684722,
    -0.012603967262037833,
    0.0322231006040427,
)
_HIGH = tuple((-1) ** k * tap for k, tap in enumerate(reversed(_LOW)))
_TAPS = len(_LOW)
_MARGIN = _TAPS // 2
# The first and the last coefficient meet returns twice, which raises their deviation this much.
_MIRRORED = tuple(
    math.hypot(*np.polysub(_HIGH[cut:][::-1], _HIGH[:cut])) for cut in (_MARGIN, _MARGIN + 1)
)
_MOST_SCALES = 16


@compiled
def scale_table(ends: Array, returns: Array) -> Array:
    """Sums over each scale and block, (4, scale, block).

    They are the squared wavelet coefficients; their expectations for a unit variance and no noise;
    the number of coefficients; and the squares of those expectations. The finest scale of an asset
    with too few returns for a wavelet is the returns themselves.
    """
    n = len(returns)
    scales = 1
    while n >> scales >= _TAPS and scales < _MOST_SCALES:
        scales += 1
    table = np.zeros((4, scales, BLOCKS))
    x, gap, edges = np.empty(n + _TAPS + 2), np.empty(n + _TAPS + 2), ends * BLOCKS
    detail, expected = np.empty(n), np.empty(n)
    for i in range(n):
        x[_MARGIN + i] = detail[i] = returns[i]
        gap[_MARGIN + i] = expected[i] = ends[i + 1] - ends[i]
    if n < _TAPS:
        _deposit(edges, detail, expected, n, table[:, 0])
        return table
    for scale in range(scales):
        for k in range(_MARGIN):
            # The price is mirrored at the ends, so that the noise there does not become a step.
            x[_MARGIN - 1 - k], gap[_MARGIN - 1 - k] = -x[_MARGIN + k], gap[_MARGIN + k]
            last = _MARGIN + n - 1
            x[last + 1 + k], gap[last + 1 + k] = -x[last - k], gap[last - k]
        for i in range(n):
            total = weight = 0.0
            for k in range(_TAPS):
                total += _HIGH[k] * x[i + k]
                weight += _HIGH[k] ** 2 * gap[i + k]
            detail[i], expected[i] = total, weight
        detail[0] /= _MIRRORED[0]
        detail[n - 1] /= _MIRRORED[1]
        _deposit(edges, detail, expected, n, table[:, scale])
        close, n = edges[n], n // 2
        for i in range(n):
            total = weight = 0.0
            for k in range(_TAPS):
                total += _LOW[k] * x[2 * i + 2 + k]
                weight += _LOW[k] ** 2 * gap[2 * i + 2 + k]
            detail[i], expected[i], edges[i] = total, weight, edges[2 * i]
        edges[n] = close
        for i in range(n):
            x[_MARGIN + i], gap[_MARGIN + i] = detail[i], expected[i]
    return table


@compiled
def _deposit(edges: Array, detail: Array, expected: Array, n: int, sums: Array) -> None:
    """Share each coefficient among the blocks that its interval, in blocks, overlaps."""
    block = min(int(edges[0]), BLOCKS - 1)
    energy = exposure = count = squares = 0.0
    for i in range(n):
        square, mean, left = detail[i] ** 2, expected[i], 1.0
        while edges[i + 1] > block + 1:
            share = (block + 1 - max(edges[i], block)) / (edges[i + 1] - edges[i])
            sums[0, block], sums[1, block] = energy + share * square, exposure + share * mean
            sums[2, block], sums[3, block] = count + share, squares + share * mean**2
            energy = exposure = count = squares = 0.0
            left -= share
            block += 1
        left = max(left, 0.0)
        energy += left * square
        exposure += left * mean
        count += left
        squares += left * mean**2
    sums[0, block], sums[1, block], sums[2, block], sums[3, block] = (
        energy,
        exposure,
        count,
        squares,
    )


@cache
def noise_gains() -> Array:
    """A coefficient's variance under noise of unit long-run variance, (memory, scale)."""
    frequency = np.pi * np.exp2(-(np.arange(64 * 24) + 0.5) / 64)
    phi = persistence(MEMORIES)[:, None]
    difference = 4 * np.sin(frequency / 2) ** 2
    spectrum = difference * (1 - phi) ** 2 / ((1 - phi) ** 2 + phi * difference)
    gains, passed = [], frequency
    for scale in range(_MOST_SCALES):
        turn = np.exp(1j * 2**scale * frequency)
        response = passed * np.abs(np.polyval(_HIGH, turn)) ** 2
        gains.append(spectrum @ response / response.sum())
        passed = passed * np.abs(np.polyval(_LOW, turn)) ** 2
    return np.column_stack(gains)


def persistence(memory: Array) -> Array:
    """The autocorrelation from one tick to the next of noise with that `memory`."""
    return np.exp(-1 / np.maximum(memory, 1e-3))
