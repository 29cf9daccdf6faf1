"""The day's correlations, from the frequency bands in which they agree with the lowest ones."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdfpipe.estimators.adaptive_shocks import EDGES, Shocks
from pdfpipe.estimators.adaptive_smoother import doubted
from pdfpipe.ticks import Array

TINY = 1e-100
_NOISE_DOUBT = 0.3
_TRUST = 0.1
_FADING = 0.2
_ENOUGH = 0.9
_ANCHOR = 3
_DISAGREEMENT = 2.75
"""Standard errors by which a band may fall short of those below it."""


@dataclass(frozen=True)
class Pairs:
    """Nearly unbiased correlations with their precisions, each (asset, asset); zero diagonals.

    `seen` is the correlation matrix of the shocks as they are, over the `bands` (asset,) in use.
    """

    correlation: Array
    precision: Array
    seen: Array
    attenuation: Array
    bands: Array
    useful: Array


def daily_pairs(shocks: Shocks) -> Pairs:
    """Undo each band's attenuation, and combine the bands by their precisions."""
    count, assets = shocks.bands.max(), len(shocks.data)
    sizes = np.diff(EDGES[: count + 1])[:, None, None]
    data, probe = _grams(shocks.data, count), _grams(shocks.probe, count)
    noise = shocks.noise.T[:count]
    energy, signal = data.diagonal(axis1=1, axis2=2), probe.diagonal(axis1=1, axis2=2)
    # Where a band is wide and noisy, its own energy is a better guide than the model of the noise.
    belief = sizes[:, 0] / 2 * (_NOISE_DOUBT * noise / (signal + noise + TINY)) ** 2
    expected = np.maximum((signal + noise + belief * energy) / (1 + belief), signal)
    seen = normalised(data, energy)
    kept = np.maximum(normalised(probe, expected), 0) * (1 - np.eye(assets))
    reached = np.arange(count)[:, None] < shocks.bands
    kept *= reached[:, :, None] & reached[:, None, :]
    weight = sizes * kept
    pilot = np.clip((weight * seen).sum(axis=0) / ((weight * kept).sum(axis=0) + TINY), -1, 1)
    # A sample correlation r has variance (1 − r²)²/n, and so has the probe's.
    doubt = (1 - kept**2) ** 2 * (1 + sizes * (_TRUST * kept) ** 2)
    weight /= (1 - (pilot * kept) ** 2) ** 2 + pilot**2 * doubt + 1e-8
    score, precision = weight * seen, weight * kept
    bands = _agreeing(score, precision, kept, shocks.bands)
    used = np.arange(count)[:, None] < bands
    both = used[:, :, None] & used[:, None, :]
    score *= both
    precision *= both
    gram = (data * both).sum(axis=0)
    seen = normalised(gram, gram.diagonal())
    fading = _fading(score, precision, pilot, kept)
    total = np.tensordot(fading**2, precision, 1)
    correlation = np.clip(np.tensordot(fading, score, 1) / (total + TINY), -1.5, 1.5)
    # Bands that add little to the day's correlations add only bias to those of its parts.
    gathered = np.sqrt(precision.cumsum(axis=0) / (precision.sum(axis=0) + TINY)).sum(axis=2)
    useful = (gathered < _ENOUGH * gathered[-1]).sum(axis=0) + 1
    used = np.arange(count)[:, None] < useful
    gram = (probe * (used[:, :, None] & used[:, None, :])).sum(axis=0)
    attenuation = normalised(gram, (expected * used).sum(axis=0))
    return Pairs(correlation, total, seen, attenuation, bands, useful)


def _fading(score: Array, precision: Array, pilot: Array, kept: Array) -> Array:
    weight = precision * pilot**2
    total = weight.sum(axis=(1, 2)) + TINY
    slope = (score * pilot).sum(axis=(1, 2)) / total
    lost = (weight * (1 - kept**2)).sum(axis=(1, 2)) / total
    one, none = error_overlap((weight * np.abs(pilot) * kept).sum(axis=(1, 2)) / total)
    rows = np.sqrt(weight).sum(axis=2)
    spread = 2 * (1 - 2 * one + none) * total + 4 * (one - none) * np.vecdot(rows, rows)
    sure = total**2 / (spread + none * rows.sum(axis=1) ** 2 + TINY) + TINY
    centred = lost - sure @ lost / sure.sum()
    rate = doubted(-(sure * centred) @ slope, sure @ centred**2, _FADING)
    return np.maximum(1 - np.clip(rate, -0.5, 0.75) * lost, 0.25)


def normalised(gram: Array, energy: Array) -> Array:
    """Products (..., asset, asset) over the roots of their assets' `energy` (..., asset)."""
    scale = 1 / np.sqrt(energy + TINY)
    return gram * (scale[..., :, None] * scale[..., None, :])


def error_overlap(correlation: Array) -> tuple[Array, Array]:
    """How two sample correlations' errors correlate, if they share one asset and if none.

    These are exact for Gaussian assets that all have that `correlation`.
    """
    square = (1 + correlation) ** 2
    return correlation * (2 + 3 * correlation) / (2 * square), 2 * correlation**2 / square


def _grams(spectra: Array, count: int) -> Array:
    edges = pairwise(EDGES[: count + 1].tolist())
    return np.array([spectra[:, a:b] @ spectra[:, a:b].T for a, b in edges])


def _agreeing(score: Array, precision: Array, kept: Array, bands: Array) -> Array:
    """How many bands each asset keeps, by Lepski's rule.

    A lead or a lag of one asset weakens its correlations from some frequency on. So each band's
    correlations are regressed on the pilot, asset by asset, and the slope is compared with that of
    every run of lower bands. The worst asset gives way first, lest it take its partners along.
    """
    error = 1 / (precision[:_ANCHOR].sum(axis=0) + TINY)
    pilot = score[:_ANCHOR].sum(axis=0) * error
    slope_score, slope_precision = score * pilot, precision * pilot**2
    # The pilot's own bands agree with it in their errors too, by this much on average.
    slope_score[:_ANCHOR] -= precision[:_ANCHOR] * error
    root = np.sqrt(slope_precision)
    strength = (slope_precision * np.abs(pilot) * kept).sum(axis=2)
    shared = error_overlap(strength / (slope_precision.sum(axis=2) + TINY))[0]
    band = np.arange(len(score))
    while True:
        used = (band[:, None] < bands).astype(float)
        weight = np.matvec(slope_precision, used) * used + TINY
        total = np.matvec(slope_score, used) * used
        spread = (1 - shared) * weight + shared * (np.matvec(root, used) * used) ** 2
        sums = np.array([total, weight, spread])
        low, high = sums.cumsum(axis=1)[:, :-1], sums[:, ::-1].cumsum(axis=1)[:, -2::-1]
        shortfall = low[0] / low[1] - high[0] / high[1]
        excess = shortfall / np.sqrt(low[2] / low[1] ** 2 + high[2] / high[1] ** 2)
        worst = excess.max(axis=0, initial=0)
        if worst.max() <= _DISAGREEMENT:
            return bands
        bands = bands - (worst > max(_DISAGREEMENT, 0.8 * worst.max()))
