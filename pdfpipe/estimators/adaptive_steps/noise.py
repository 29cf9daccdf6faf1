"""Volatility told from noise, one asset at a time: first for the day, then block by block."""

import math
from dataclasses import dataclass

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.estimators.adaptive_steps.returns import moves, remove_jumps
from pdfpipe.estimators.adaptive_steps.scales import BLOCKS, MEMORIES, noise_gains, scale_table
from pdfpipe.ticks import Array, Ticks

# A model's cost is twice the log of the prior odds against it. These are for each scale left out
# (the first counts thrice), for each memory as against white noise, and for a sluggish price.
_SKIP_COST = 2.4
_MEMORY_COST = 5.0
_SLUGGISH_COST = 2.0
_HOPELESS = 20.0
_KINDS = 6
"""No noise, white noise and noise with a memory; then the same with scales left out."""
_LEAST_FREEDOM = 80.0
"""No account of the noise may leave fewer returns' worth of data to the variance."""
_PILOT_FREEDOM = 40.0
"""The degrees of freedom under a pilot's window, which is about 3.5 deviations long."""
_PATHS = 6


@dataclass(frozen=True)
class Profiles:
    """What each asset's own ticks say. Variances are in multiples of the asset's `daily`.

    Attributes
    ----------
    observed, freedom : (asset, block)
        A nearly unbiased, perhaps negative, estimate of the variance; and the degrees of freedom
        of a χ² that is as precise, were the variance `pilot`.
    pilot, noise : (asset, block)
        Rough paths of the variance, and of the noise's long-run variance at one tick.
    dilution : (asset, block)
        The share of noise in the finest scale in use.
    evidence, variances : (asset, kind)
        The relative evidence for each kind of noise, and the day's variance given that kind.
    daily, returns, jumps, memory, skipped : (asset,)
        By the likeliest model: the day's variance, which is zero if the price never moves; the
        number of returns, and of jumps removed; the noise's memory in ticks; and the number of
        finest scales left out.
    """

    observed: Array
    freedom: Array
    pilot: Array
    noise: Array
    dilution: Array
    evidence: Array
    variances: Array
    daily: Array
    returns: Array
    jumps: Array
    memory: Array
    skipped: Array


def profiles(ticks: Ticks) -> Profiles:
    """Every asset's profile, shared with other estimates on the same ticks."""
    rows = ticks.per_asset("adaptive profiles", BLOCKS, _rows)
    paths = np.ascontiguousarray(rows[:, :-1].swapaxes(0, 1))
    kinds = rows[:, -1, : 2 * _KINDS].reshape(-1, 2, _KINDS).swapaxes(0, 1)
    return Profiles(*paths, *kinds, *rows[:, -1, -5:].T)


def _rows(ticks: Ticks, width: int) -> Array:
    """For each asset, the five paths of `Profiles` and then a row with its other numbers."""
    rows = np.zeros((len(ticks), _PATHS, width))
    for row, times, prices in zip(rows, ticks.times, ticks.log_prices, strict=True):
        ends, returns = moves(times, prices)
        jumps = remove_jumps(ends, returns)
        size = returns @ returns
        if size < np.finfo(float).tiny:
            continue
        table = scale_table(ends, returns / math.sqrt(size))
        kinds, variance, noise, memory, skipped = fit_day(table, noise_gains())
        table[0] /= variance
        row[:-1] = fit_blocks(table, noise_gains()[memory], noise / variance, skipped)
        kinds[1] /= variance
        row[-1, : 2 * _KINDS] = kinds.ravel()
        row[-1, -5:] = size * variance, len(returns), jumps, MEMORIES[memory], skipped
    return rows


@compiled
def fit_day(table: Array, gains: Array) -> tuple[Array, float, float, int, int]:
    """Fit ``energy = variance + noise × gain`` to the scales, by every model of the noise.

    A model has no noise or one of the `MEMORIES`, and leaves out some of the finest scales. Returns
    the `evidence` and `variances` of `Profiles` as (2, kind); then the likeliest model's variance,
    noise (negative for a sluggish price), index of memory, and number of scales left out.
    """
    scales = table.shape[1]
    energy, freedom, density = np.zeros(scales), np.zeros(scales), np.zeros(scales)
    for j in range(scales):
        total = exposure = count = spread = 0.0
        for k in range(BLOCKS):
            total += table[0, j, k]
            exposure += table[1, j, k]
            count += table[2, j, k]
            spread += table[0, j, k] ** 2 / (table[2, j, k] / 2 + 2)
        energy[j], density[j] = max(total, 1e-12) / exposure, count / exposure
        # Energy that is bunched in a few blocks is known less well than its count suggests.
        freedom[j] = min(count / 2, (total**2 + 1e-24) / (spread + 1e-24))
    returns = table[2, 0].sum()
    best, least, kinds = (energy[0], 0.0, 0, 0), np.inf, np.zeros((2, _KINDS))
    gain, occam = np.empty(scales), math.log(3 + returns / 100)
    # No noise, white noise, a memory. As in Schwarz's rule, a parameter costs more in more data.
    costs = (0.0, occam, occam + _MEMORY_COST)
    for skipped in range(scales):
        if skipped and returns < _LEAST_FREEDOM * 2**skipped:
            break
        for memory in range(-1, len(gains)):
            if memory >= 0 and scales - skipped < 3:
                break
            if memory > 0 and returns < math.pi * MEMORIES[memory] * _LEAST_FREEDOM:
                break
            for j in range(scales):
                gain[j] = gains[max(memory, 0), j] * density[j]
            kind = min(memory + 1, 2)
            cost = _SKIP_COST * (skipped + 2 * (skipped > 0)) + costs[kind]
            if cost > least + _HOPELESS:
                break
            variance, noise, deviance = _regress(energy, freedom, gain, skipped, memory >= 0)
            cost += deviance + _SLUGGISH_COST * (noise < 0)
            if cost < least:
                kinds *= math.exp((cost - least) / 2)
                best, least = (variance, noise, max(memory, 0), skipped), cost
            if cost < np.inf:
                kind += len(costs) * (skipped > 0)
                kinds[0, kind] += math.exp((least - cost) / 2)
                kinds[1, kind] += math.exp((least - cost) / 2) * variance
    for kind in range(_KINDS):
        kinds[1, kind] /= max(kinds[0, kind], 1e-300)
    return (kinds, *best)


@compiled
def _regress(
    energy: Array, freedom: Array, gain: Array, first: int, noisy: bool
) -> tuple[float, float, float]:
    """Variance, noise and deviance of a χ² regression, by reweighted least squares."""
    variance = noise = deviance = 0.0
    for step in range(4 if noisy else 2):
        w = wg = wgg = wy = wgy = 0.0
        for j in range(first, len(energy)):
            # The first weights allow for a coarse scale that is nearly empty by chance.
            mean = variance + noise * gain[j] if step else energy[j] + energy[max(j - 1, 0)]
            weight = freedom[j] / max(mean, energy[j] / 100 if noisy else 0.0) ** 2
            w += weight
            wg += weight * gain[j]
            wgg += weight * gain[j] ** 2
            wy += weight * energy[j]
            wgy += weight * gain[j] * energy[j]
        noise = (w * wgy - wg * wy) / (w * wgg - wg**2) if noisy else 0.0
        variance = (wy - noise * wg) / w
    for j in range(first, len(energy)):
        mean = variance + noise * gain[j]
        if not (variance > 0 and mean > 0):
            return 0.0, 0.0, np.inf
        deviance += freedom[j] * (energy[j] / mean - 1 - math.log(energy[j] / mean))
    return variance, noise, deviance


@compiled
def fit_blocks(table: Array, gain: Array, noise: float, first: int) -> Array:
    """The paths of `Profiles`, from a table in units of the day's variance, (5, block).

    In each block, the scales from `first` on are weighted by their precision under the pilots. The
    block's noise may differ from its pilot by about the pilot's size: strong noise is then
    fitted afresh, and weak noise costs no precision.
    """
    energy, exposure, count = table[0], table[1], table[2]
    density = count[first].sum() / exposure[first].sum()
    lag, noise = min(noise, 0.0) * density, max(noise, 0.0)
    paths = np.zeros((5, BLOCKS))
    observed, freedom, dilution, residue = paths[0], paths[1], paths[4], np.zeros(BLOCKS)
    worth = count[first].sum() / max(2.0, 4 * math.sqrt(noise * density))
    width = max(2.0, BLOCKS * _PILOT_FREEDOM / worth / 3.5)
    # At first, variance and noise both follow the finest scale.
    pilot = _local_ratio(energy[first], exposure[first], width)
    pilot = np.maximum(pilot / (1 + (noise * density + lag) * gain[first]), 0.02)
    level = noise * pilot
    for _ in range(3 if noise else 1):
        for k in range(BLOCKS):
            if not exposure[0, k] > 0:
                continue
            doubt = abs(level[k]) + noise / 4
            w = wg = wgg = wy = wgy = 0.0
            for j in range(first, len(energy)):
                response = (1 + lag * gain[j]) * exposure[j, k]
                if not response > 0:
                    continue
                unit = gain[j] * count[j, k] / response
                hiss, g = unit * max(level[k], 0.0), unit * doubt
                y = energy[j, k] / response - unit * level[k]
                weight = count[j, k] / 4 / (pilot[k] + hiss) ** 2
                w += weight
                wg += weight * g
                wgg += weight * g * g
                wy += weight * y
                wgy += weight * g * y
                if j == first:
                    dilution[k] = hiss / (pilot[k] + hiss)
            if not w > 0:
                continue
            precision = w - wg**2 / (wgg + 1)
            observed[k] = (wy - wg * wgy / (wgg + 1)) / precision
            residue[k] = (level[k] + doubt * (wgy - wg * observed[k]) / (wgg + 1)) * count[0, k]
            # Unequal gaps add an error that all scales share.
            uneven = max(table[3, 0, k] / exposure[0, k] ** 2 - 1 / count[0, k], 0.0)
            freedom[k] = 1 / (1 / (2 * precision * pilot[k] ** 2) + 2 * uneven)
        pilot = np.maximum(_local_ratio(observed * exposure[0], exposure[0], width), 0.05)
        level = _local_ratio(residue, count[0], max(2.0, width / 2))
    # Weights that followed each block's count of trades would favour the volatile blocks.
    paths[1] = _local_ratio(freedom, exposure[0], 1.5) * exposure[0]
    paths[2], paths[3] = pilot, np.maximum(level, noise / 20)
    return paths


@compiled
def _local_ratio(top: Array, bottom: Array, width: float) -> Array:
    """The ratio of two sums, under a two-sided exponential window of deviation `width`."""
    decay = math.exp(-math.sqrt(2) / width)
    above, below = np.empty(BLOCKS), np.empty(BLOCKS)
    a = b = 0.0
    for k in range(BLOCKS):
        above[k] = a = decay * a + top[k]
        below[k] = b = decay * b + bottom[k]
    a = b = 0.0
    for k in range(BLOCKS - 1, -1, -1):
        above[k] = (above[k] + a) / (below[k] + b)
        a, b = decay * (a + top[k]), decay * (b + bottom[k])
    return above
