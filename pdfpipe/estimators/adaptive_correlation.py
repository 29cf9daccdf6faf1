"""Correlations through the day: the day's matrix, and as much movement as the shocks prove."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import dct, idct
from scipy.optimize import isotonic_regression

from pdfpipe.estimators.adaptive_bands import TINY, Pairs, normalised
from pdfpipe.estimators.adaptive_scales import BLOCKS
from pdfpipe.estimators.adaptive_shocks import EDGES, Shocks
from pdfpipe.estimators.adaptive_shrinkage import shrunk
from pdfpipe.estimators.adaptive_smoother import doubted, prior_grid, smooth
from pdfpipe.ticks import Array

_PRIORS = prior_grid([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1], [0, 0.3, 3], [0])
_TIE = 0.15
_FLOOR = 0.2
"""No portfolio's variance falls below this share of what the day's correlations give it."""


def correlation_path(shocks: Shocks, pairs: Pairs, activity: Array) -> tuple[Array, dict[str, Any]]:
    """Positive definite correlation matrices for equal parts of the day, and what was found."""
    daily, dropped = shrunk(pairs)
    parts = 40 if len(daily) <= 100 else 10
    local = _local_changes(shocks, pairs, parts)
    change = local.change
    pace = activity.reshape(parts, -1).mean(axis=1) / activity.mean()
    movement = np.zeros(change.shape)
    for pattern in _patterns(daily, local.weight):
        seen, kept = _along(pattern, local, pace)
        change -= seen[:, None, None] * pattern
        movement += kept[:, None, None] * pattern
    movement += _remainder(local)
    found = {
        "frequencies": EDGES[pairs.bands],
        "shrinkage": dropped,
        "correlation_movement": float(
            np.sqrt(np.vdot(movement, movement) / (movement.size - parts * len(daily)))
        ),
    }
    return _above_floor(daily, movement), found


@dataclass(frozen=True)
class Local:
    change: Array
    share: Array
    precision: Array
    weight: Array
    seen: Array


def _local_changes(shocks: Shocks, pairs: Pairs, parts: int) -> Local:
    """Each part's correlations less the day's, and its share of the pair's information."""
    assets, reach = len(shocks.data), EDGES[pairs.useful, None]
    width = max(reach.max(), EDGES[3])
    spectra = shocks.data[:, :width]
    spectra = spectra * (np.arange(spectra.shape[1]) < reach)
    local = idct(spectra, n=width, overwrite_x=True).reshape(assets, parts, -1).swapaxes(0, 1)
    gram = local @ local.mT
    density = shocks.information.reshape(assets, parts, -1).sum(axis=2).T * parts + 1e-20
    limit = 1 / reach[:, 0]
    alone = 1 / np.hypot(1 / density, limit)
    joint = (1 / density[:, :, None] + 1 / density[:, None, :]) ** 2
    joint = 1 / np.sqrt(joint + np.maximum(limit, limit[:, None]) ** 2)
    whole, total = alone.sum(axis=0), joint.sum(axis=0)
    share = joint / total
    attenuation = np.maximum(pairs.attenuation, 0.05)
    kept = np.clip(normalised(share, alone / whole) * attenuation, 0.05, 1)
    # A part alone has too few degrees of freedom to measure its own energy.
    lag = np.abs(np.arange(parts)[:, None] - np.arange(parts)) / parts
    window = np.exp(-lag * np.median(whole) / 20)
    energy = gram.diagonal(axis1=1, axis2=2)
    gram = normalised(gram, alone * (window @ energy) / (window @ alone))
    energy = gram.diagonal(axis1=1, axis2=2)
    energy = (energy[:, :, None] + energy[:, None, :]) / 2 * kept
    daily = np.einsum("kij,kij->ij", gram, share) / (np.einsum("kij,kij->ij", energy, share) + TINY)
    off = 1 - np.eye(assets)
    change = (gram - daily * energy) / kept * off
    seen = np.clip(daily * attenuation, -1, 1) * off
    precision = off * attenuation**2 * np.outer(whole, whole) / total / ((1 - seen**2) ** 2 + 1e-8)
    # A few very precise pairs must not outvote the rest.
    weight = np.minimum(precision, 2 * np.median(precision[off > 0]))
    return Local(change, share, precision, weight / (weight.sum() + TINY), seen + np.eye(assets))


def _patterns(daily: Array, weight: Array) -> list[Array]:
    """Two ways for all correlations to move at once: towards one, and in proportion.

    They are orthogonal and of unit mean square. The second is left out if it is nearly the first.
    """
    patterns: list[Array] = []
    for pattern in (1 - daily, daily - np.eye(len(daily))):
        whole = np.vdot(weight, pattern**2)
        for other in patterns:
            pattern = pattern - other * np.vdot(weight, pattern * other)
        size = np.vdot(weight, pattern**2)
        if size > 0.1 * whole + 1e-12:
            patterns.append(pattern / np.sqrt(size))
    return patterns


def _along(pattern: Array, local: Local, pace: Array) -> tuple[Array, Array]:
    """How far each part has moved along `pattern`: as seen, and smoothed."""
    weight, share, change = local.weight * pattern, local.share, local.change
    flat = share.reshape(len(share), -1)
    total = flat @ (weight * pattern).ravel() + TINY
    seen = (share * change).reshape(flat.shape) @ weight.ravel() / total
    # The pairs' errors overlap, so that many pairs are worth far fewer independent ones.
    observed = local.seen
    error = weight / np.sqrt(local.precision + TINY)
    alone = np.vdot(error, error)
    matrix = error / np.maximum(1 - observed**2, 1e-4)
    matrix -= np.diag(np.vecdot(matrix, observed))
    product = matrix @ observed
    variance = max(np.vdot(product, product.T), alone / 4)
    precision = total * total.sum() / (2 * variance + TINY)
    steps = np.diff(seen) ** 2 / (1 / precision[1:] + 1 / precision[:-1])
    precision /= max(1.0, np.sort(steps)[:-1].mean())
    activity = np.log(pace)
    activity -= activity @ precision / precision.sum()
    tied = activity * doubted(activity * precision @ seen, activity**2 @ precision, _TIE)
    kept = tied + smooth((seen - tied)[None], precision[None], pace, *_PRIORS)[0][0]
    return seen, kept - kept @ total / total.sum()


def _remainder(local: Local) -> Array:
    """What each pair does on its own, by a Wiener filter that is measured on all the pairs.

    The upper half of the cosines in time is taken for error alone.
    """
    change, share, precision = local.change, local.share, local.precision
    parts, assets, _ = change.shape
    if assets < 3:
        return np.zeros(change.shape)
    basis = dct(np.eye(parts), norm="ortho", axis=0)[1:]
    terms = basis @ (change * np.sqrt(np.minimum(share * parts, 1))).reshape(parts, -1)
    weight = local.weight.ravel()
    energy = terms**2 @ weight
    slow = parts // 2
    noise = energy[slow:].mean() + TINY
    # Shared assets make the pairs' errors worth about as many independent ones as this.
    doubt = np.sqrt(2 / min(assets * (assets - 1) / 2, 3 * assets))
    excess = isotonic_regression(energy[:slow] / noise - 1 - 2 * doubt, increasing=False).x
    excess = excess[excess > 0]
    signal = (
        (excess + doubt)[:, None] * precision.ravel() * (weight @ (1 / (precision.ravel() + TINY)))
    )
    gain = signal / (signal + 1)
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
