"""The day's correlations, from the frequency bands in which they agree with the lowest ones."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdfpipe.estimators.adaptive_shocks import EDGES, Shocks
from pdfpipe.ticks import Array

TINY = 1e-100
_DISAGREEMENT = 3.0
"""Standard errors by which a band may fall short of those below it."""


@dataclass(frozen=True)
class Pairs:
    """Nearly unbiased correlations with their precisions, each (asset, asset); zero diagonals.

    `attenuation` is the correlation that the shocks would show, over the `bands` (asset,) in use,
    if the true one were 1.
    """

    correlation: Array
    precision: Array
    attenuation: Array
    bands: Array


def daily_pairs(shocks: Shocks) -> Pairs:
    """Undo each band's attenuation, and combine the bands by their precisions."""
    count, assets = shocks.noise.shape[1], len(shocks.data)
    sizes = np.diff(EDGES[: count + 1])[:, None, None]
    data, probe = _grams(shocks.data, count), _grams(shocks.probe, count)
    expected = probe.diagonal(axis1=1, axis2=2) + shocks.noise.T
    seen = normalised(data, data.diagonal(axis1=1, axis2=2))
    kept = np.maximum(normalised(probe, expected), 0) * (1 - np.eye(assets))
    weight = sizes * kept
    pilot = np.clip((weight * seen).sum(axis=0) / ((weight * kept).sum(axis=0) + TINY), -1, 1)
    # A sample correlation r has variance (1 − r²)²/n, and so has the probe's.
    weight /= (1 - (pilot * kept) ** 2) ** 2 + (pilot * (1 - kept**2)) ** 2 + 1e-8
    score, precision = weight * seen, weight * kept
    bands = _agreeing(score, precision, pilot, kept, shocks.bands)
    used = np.arange(count)[:, None] < bands
    both = used[:, :, None] & used[:, None, :]
    total = (precision * both).sum(axis=0)
    return Pairs(
        np.clip((score * both).sum(axis=0) / (total + TINY), -1.5, 1.5),
        total,
        normalised((probe * both).sum(axis=0), (expected * used).sum(axis=0)),
        bands,
    )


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
    return np.array([spectra[:, a:b] @ spectra[:, a:b].T for a, b in pairwise(EDGES[: count + 1])])


def _agreeing(score: Array, precision: Array, pilot: Array, kept: Array, bands: Array) -> Array:
    """How many bands each asset keeps, by Lepski's rule.

    A lead or a lag of one asset weakens its correlations from some frequency on. So each band's
    correlations are regressed on the pilot, asset by asset, and the slope is compared with that of
    every run of lower bands. The worst asset gives way first, lest it take its partners along.
    """
    slope_score, slope_precision = score * pilot, precision * pilot**2
    root = np.sqrt(slope_precision)
    strength = (slope_precision * np.abs(pilot) * kept).sum(axis=2)
    shared = error_overlap(strength / (slope_precision.sum(axis=2) + TINY))[0]
    band = np.arange(len(score))
    lower = (band[:, None] > band)[:, :, None]
    while True:
        used = (band[:, None] < bands).astype(float)
        weight = np.matvec(slope_precision, used) * used + TINY
        total = np.matvec(slope_score, used) * used
        spread = (1 - shared) * weight + shared * (np.matvec(root, used) * used) ** 2
        run = weight.cumsum(axis=0)
        shortfall = total.cumsum(axis=0) / run - (total / weight)[:, None]
        error = np.sqrt(spread.cumsum(axis=0) / run**2 + (spread / weight**2)[:, None])
        excess = (shortfall / error * lower).max(axis=1)
        failing = (excess > _DISAGREEMENT).any(axis=1)
        if not failing.any():
            return bands
        first = int(failing.argmax())
        worst = excess[first] > max(_DISAGREEMENT, 0.8 * excess[first].max())
        # A bias that shows in one band has begun in the band below.
        bands = np.where(worst, max(first - 1, 1), bands)
