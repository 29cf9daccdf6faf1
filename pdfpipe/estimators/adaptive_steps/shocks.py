"""Each asset's price shocks on a common clock, and what asynchrony and noise have left of them.

A Kalman smoother turns the ticks into the expected shock at every instant. Two fixed
*probes* take the same route: a Brownian motion common to all assets, seen at each one's tick times,
and noise alone. They measure the correlation that perfectly correlated assets would show.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from pdfpipe.compiler import compiled
from pdfpipe.estimators.adaptive_steps.algebra import MANY_ASSETS, Counts
from pdfpipe.estimators.adaptive_steps.noise import Profiles
from pdfpipe.estimators.adaptive_steps.returns import moves, remove_jumps
from pdfpipe.estimators.adaptive_steps.scales import BLOCKS, persistence
from pdfpipe.ticks import Array, Ticks

EDGES = np.array([0, *BLOCKS * 2 ** np.arange(8)])
"""Band b is the cosines ``cos(πut)`` with u from ``EDGES[b]`` up to ``EDGES[b + 1]``."""

_PROBE_STEPS = 2**15


@dataclass(frozen=True)
class Shocks:
    """The cosine coefficients of the shocks and of the Brownian probe, each (asset, frequency).

    `noise` (asset, band) is the energy of the noise probe, `information` (asset, block) what the
    shocks' energy should be in each block, and `bands` (asset,) how many bands an asset reaches.
    """

    data: Array
    probe: Array
    noise: Array
    information: Array
    bands: Counts


def shocks(ticks: Ticks, own: Profiles) -> Shocks:
    """Every asset's shocks, up to the highest band that two of them reach."""
    # The scales that no model of the noise could explain are not trusted here either.
    bands = _bands_up_to(own.returns / np.exp2(own.skipped))
    cells = EDGES[_bands_up_to(own.returns)]
    width = min(EDGES[max(np.sort(bands)[-2], 2)], EDGES[-2 if len(ticks) > MANY_ASSETS else -1])

    def compute(last: Ticks, width: int) -> Array:
        # The assets that are new to the cache are the last ones.
        rows = np.zeros((len(last), 2, width))
        assets = range(len(ticks) - len(last), len(ticks))
        for row, j, times, prices in zip(rows, assets, last.times, last.log_prices, strict=True):
            if own.daily[j] > 0:
                _fill(row, times, prices, own, j, cells[j])
        return rows

    rows = ticks.per_asset("adaptive shocks", BLOCKS + width, compute)
    bands = np.minimum(bands, np.searchsorted(EDGES, width))
    head, spectra = rows[:, :, :BLOCKS], rows[:, :, BLOCKS:]
    return Shocks(spectra[:, 0], spectra[:, 1], head[:, 1], head[:, 0], bands)


def _bands_up_to(frequency: Array) -> Counts:
    return np.minimum(np.searchsorted(EDGES[1:], frequency) + 1, len(EDGES) - 1)


def _fill(row: Array, times: Array, prices: Array, own: Profiles, j: int, cells: int) -> None:
    """Fill one asset's two rows: information and noise in the first `BLOCKS`, then its spectra."""
    ends, returns = moves(times, prices)
    if own.jumps[j]:
        remove_jumps(ends, returns)
    returns /= math.sqrt(own.daily[j])
    phi = persistence(own.memory[j])
    grid = smoothed_shocks(ends, returns, own.pilot[j], own.noise[j], phi, *_probes(), cells)
    information = np.maximum(grid[3].reshape(BLOCKS, -1).sum(axis=1), 0)
    spectra = scipy.fft.dct(grid[:3], norm="ortho", overwrite_x=True)
    noise = np.add.reduceat(spectra[2] ** 2, EDGES[: np.searchsorted(EDGES, cells)]) * cells
    row[0, :BLOCKS], row[1, : len(noise)] = information, noise
    row[:, BLOCKS : BLOCKS + cells] = spectra[:2, : row.shape[1] - BLOCKS] * math.sqrt(cells)


@cache
def _probes() -> tuple[Array, Array]:
    """A Brownian path and white noise, whose spectra are exactly flat."""
    signs = np.where(np.random.PCG64(0).random_raw((2, _PROBE_STEPS)) >> 63, 1.0, -1.0)
    steps, white = scipy.fft.dct(signs, type=3, norm="ortho")
    return np.r_[0, steps.cumsum(), steps.sum()] / math.sqrt(_PROBE_STEPS), white


@compiled
def smoothed_shocks(
    ends: Array,
    returns: Array,
    variance: Array,
    noise: Array,
    phi: float,
    brownian: Array,
    white: Array,
    cells: int,
) -> Array:
    """``E[√σ ΔW | ticks]`` over equal cells for the data and both probes, and its expected energy.

    The result is (4, cell). `variance` and `noise` are given by block. The smoother takes the noise
    for white, with its long-run variance; the noise probe has autocorrelation `phi`.
    """
    n = len(returns)
    errors, inverse, carry, deviation = np.empty((n, 3)), np.empty(n), np.empty(n), np.empty(n)
    volatility, loudness = np.sqrt(variance), np.sqrt(noise * (1 - phi) / (1 + phi))
    # The power 1/2 would give standardised shocks, which are the most precise if correlation is
    # constant. The power 1 would give returns, which add up to the day's covariance if it is not.
    emphasis = variance**0.75
    fresh, steps = math.sqrt(1 - phi**2), len(brownian) - 2
    walk = hiss = unit = doubt = kept = e0 = e1 = e2 = 0.0
    for i in range(-1, n):
        block = min(int((ends[max(i, 0)] + ends[i + 1]) / 2 * BLOCKS), BLOCKS - 1)
        position = ends[i + 1] * steps
        step = int(position)
        walked = brownian[step] + (position - step) * (brownian[step + 1] - brownian[step])
        unit = phi * unit + fresh * white[(i + 1) & (_PROBE_STEPS - 1)]
        if i < 0:
            doubt = noise[block]
        else:
            e0 = returns[i] + kept * e0
            e1 = volatility[block] * (walked - walk) + kept * e1
            e2 = loudness[block] * unit - hiss + kept * e2
            doubt += variance[block] * (ends[i + 1] - ends[i])
            inverse[i] = 1 / (doubt + noise[block])
            carry[i] = kept = noise[block] * inverse[i]
            doubt *= kept
            errors[i, 0], errors[i, 1], errors[i, 2], deviation[i] = e0, e1, e2, emphasis[block]
        walk, hiss = walked, loudness[block] * unit
    # Backwards, each tick's score is spread evenly over its interval: `grid` first holds the
    # integral from each cell's start to the close.
    grid = np.zeros((4, cells))
    cell = min(int(ends[n] * cells), cells - 1)
    s0 = s1 = s2 = s3 = e0 = e1 = e2 = precision = 0.0
    for i in range(n - 1, -1, -1):
        e0 = errors[i, 0] * inverse[i] + carry[i] * e0
        e1 = errors[i, 1] * inverse[i] + carry[i] * e1
        e2 = errors[i, 2] * inverse[i] + carry[i] * e2
        precision = inverse[i] + carry[i] ** 2 * precision
        while cell >= 0 and (cell >= ends[i] * cells or i == 0):
            part = deviation[i] * (ends[i + 1] - max(cell / cells, ends[i]))
            grid[0, cell], grid[1, cell] = s0 + part * e0, s1 + part * e1
            grid[2, cell], grid[3, cell] = s2 + part * e2, s3 + part * deviation[i] * precision
            cell -= 1
        whole = deviation[i] * (ends[i + 1] - ends[i])
        s0, s1, s2 = s0 + whole * e0, s1 + whole * e1, s2 + whole * e2
        s3 += whole * deviation[i] * precision
    for lane in range(4):
        for cell in range(cells - 1):
            grid[lane, cell] -= grid[lane, cell + 1]
    return grid
