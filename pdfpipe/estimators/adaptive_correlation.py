"""Correlations through the day: the day's matrix, and as much movement as the shocks prove."""

from typing import Any

import numpy as np
from scipy.fft import dct, idct
from scipy.optimize import isotonic_regression

from pdfpipe.estimators.adaptive_bands import TINY, Pairs, daily_pairs, normalised
from pdfpipe.estimators.adaptive_scales import BLOCKS
from pdfpipe.estimators.adaptive_shocks import EDGES, Shocks
from pdfpipe.estimators.adaptive_shrinkage import shrunk
from pdfpipe.estimators.adaptive_smoother import prior_grid, smooth
from pdfpipe.ticks import Array

_PRIORS = prior_grid([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1], [0, 0.3, 3], [0])
_FLOOR = 0.05
"""No portfolio's variance falls below this share of what the day's correlations give it."""


def correlation_path(shocks: Shocks) -> tuple[Array, dict[str, Any]]:
    """Positive definite correlation matrices for equal parts of the day, and what was found."""
    pairs = daily_pairs(shocks)
    daily, dropped = shrunk(pairs)
    parts = 40 if len(daily) <= 100 else 10
    change, share = _local_changes(shocks, pairs, parts)
    movement = np.zeros(change.shape)
    for pattern in _patterns(daily, pairs.precision):
        seen, kept = _along(pattern, change, share, pairs)
        change -= seen[:, None, None] * pattern
        movement += kept[:, None, None] * pattern
    movement += _remainder(change, share, pairs.precision)
    found = {
        "frequencies": EDGES[pairs.bands],
        "shrinkage": dropped,
        "correlation_movement": float(
            np.sqrt(np.vdot(movement, movement) / (movement.size - parts * len(daily)))
        ),
    }
    return _above_floor(daily, movement), found


def _local_changes(shocks: Shocks, pairs: Pairs, parts: int) -> tuple[Array, Array]:
    """Each part's correlations less the day's, and its share of the pair's information."""
    width = max(EDGES[pairs.bands.max()], EDGES[3])
    spectra = shocks.data[:, :width]
    spectra = spectra * (np.arange(spectra.shape[1]) < EDGES[pairs.bands, None])
    local = idct(spectra, n=width, overwrite_x=True).reshape(len(spectra), parts, -1).swapaxes(0, 1)
    gram = local @ local.mT
    seen = normalised(gram, gram.diagonal(axis1=1, axis2=2))
    information = shocks.information.reshape(-1, parts, BLOCKS // parts).sum(axis=2).T
    root = np.sqrt(information / information.sum(axis=0))
    share = root[:, :, None] * root[:, None, :]
    overlap = share.sum(axis=0) + TINY
    share /= overlap
    seen -= np.einsum("kij,kij->ij", seen, share)
    seen *= overlap / np.maximum(pairs.attenuation, 0.05) * (1 - np.eye(len(spectra)))
    return seen, share


def _patterns(daily: Array, precision: Array) -> list[Array]:
    """Two ways for all correlations to move at once: towards one, and in proportion.

    They are orthogonal and of unit mean square. The second is left out if it is nearly the first.
    """
    weight = _tempered(precision)
    weight /= weight.sum() + TINY
    patterns: list[Array] = []
    for pattern in (1 - daily, daily - np.eye(len(daily))):
        whole = np.vdot(weight, pattern**2)
        for other in patterns:
            pattern = pattern - other * np.vdot(weight, pattern * other)
        size = np.vdot(weight, pattern**2)
        if size > 0.1 * whole + 1e-12:
            patterns.append(pattern / np.sqrt(size))
    return patterns


def _tempered(precision: Array) -> Array:
    """Weights for the pairs, under which a few very precise ones do not outvote the rest."""
    return np.minimum(precision, 2 * np.median(precision[~np.eye(len(precision), dtype=bool)]))


def _along(pattern: Array, change: Array, share: Array, pairs: Pairs) -> tuple[Array, Array]:
    """How far each part has moved along `pattern`: as seen, and smoothed."""
    weight = _tempered(pairs.precision) * pattern
    flat = share.reshape(len(share), -1)
    total = flat @ (weight * pattern).ravel() + TINY
    seen = (share * change).reshape(flat.shape) @ weight.ravel() / total
    # The pairs' errors overlap, so that many pairs are worth far fewer independent ones.
    observed = pairs.correlation * pairs.attenuation
    error = weight / np.sqrt(pairs.precision + TINY)
    alone = np.vdot(error, error)
    matrix = error / np.maximum(1 - observed**2, 1e-4)
    np.fill_diagonal(observed, 1)
    matrix -= np.diag(np.vecdot(matrix, observed))
    product = matrix @ observed
    variance = max(np.vdot(product, product.T), alone / 4)
    precision = total * total.sum() / (2 * variance + TINY)
    (kept,), _ = smooth(seen[None], precision[None], *_PRIORS)
    return seen, kept - kept @ total / total.sum()


def _remainder(change: Array, share: Array, precision: Array) -> Array:
    """What each pair does on its own, by a Wiener filter that is measured on all the pairs.

    The upper half of the cosines in time is taken for error alone.
    """
    parts, assets, _ = change.shape
    if assets < 3:
        return np.zeros(change.shape)
    basis = dct(np.eye(parts), norm="ortho", axis=0)[1:]
    terms = basis @ (change * np.sqrt(np.minimum(share * parts, 1))).reshape(parts, -1)
    weight = _tempered(precision).ravel()
    energy = terms**2 @ weight
    slow = parts // 2
    noise = energy[slow:].mean() + TINY
    # Shared assets make the pairs' errors worth about as many independent ones as this.
    doubt = np.sqrt(2 / min(assets * (assets - 1) / 2, 3 * assets))
    excess = isotonic_regression(energy[:slow] / noise - 1 - 2 * doubt, increasing=False).x
    excess = excess[excess > 0]
    signal = (excess + doubt)[:, None] * precision.ravel() * weight.sum()
    gain = signal / (signal + weight @ weight + TINY)
    return (basis[: len(excess)].T @ (gain * terms[: len(excess)])).reshape(change.shape)


def _above_floor(daily: Array, movement: Array) -> Array:
    """``daily + movement``, with the eigenvalues of its excess over the floor cut at zero."""
    movement += (1 - _FLOOR) * daily
    try:
        np.linalg.cholesky(movement)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(movement)
        vectors *= np.sqrt(np.maximum(values, 0))[:, None, :]
        movement = vectors @ vectors.mT
    movement += _FLOOR * daily
    movement = movement + movement.mT
    return normalised(movement, movement.diagonal(axis1=1, axis2=2))
