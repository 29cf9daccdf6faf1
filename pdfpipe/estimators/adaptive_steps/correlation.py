"""Correlations through the day: the day's matrix, and as much movement as the shocks prove."""

from functools import cache
from typing import Any

import numpy as np
import scipy

from pdfpipe.estimators.adaptive_steps.algebra import MANY_ASSETS, TINY, normalised
from pdfpipe.estimators.adaptive_steps.bands import Pairs
from pdfpipe.estimators.adaptive_steps.local import Local, local_changes
from pdfpipe.estimators.adaptive_steps.shocks import EDGES, Shocks
from pdfpipe.estimators.adaptive_steps.shrinkage import shrunk
from pdfpipe.estimators.adaptive_steps.smoother import doubted, prior_grid, smooth
from pdfpipe.ticks import Array

_PRIORS = prior_grid([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1], [0, 0.3, 3], [0])
_LIKELY_TIE = 0.15
"""How far correlations may move when the logarithm of the shared variance moves by one."""
_FLOOR = 0.2
"""No portfolio's variance falls below about this share of what the day's correlations give it."""


def correlation_path(shocks: Shocks, pairs: Pairs, activity: Array) -> tuple[Array, dict[str, Any]]:
    """Positive definite correlation matrices for equal parts of the day, and what was found.

    `activity` (block,) is the path of variance that the assets share.
    """
    # Where eigenvalues must be raised, this scale makes the thinly traded assets give way.
    worth = shocks.information.sum(axis=1)
    firmness = np.sqrt(np.maximum(worth / worth.max(), 1e-3))
    scale = np.outer(firmness, firmness)
    daily, dropped = shrunk(pairs, scale)
    assets = len(daily)
    parts = 40 if assets <= MANY_ASSETS else 10
    local = local_changes(shocks, pairs, parts)
    pace = activity.reshape(parts, -1).mean(axis=1) / activity.mean()
    rest, movement = local.change.copy(), np.zeros(local.change.shape)
    for pattern in _patterns(daily, local.weight):
        seen, precision = _along(pattern, rest, local)
        rest -= seen[:, None, None] * pattern
        movement += _smoothed(seen, precision, pace)[:, None, None] * pattern
    if assets > 2:
        movement += _remainder(rest, local)
    # Twins stay twins.
    room = np.minimum(4 * (1 - daily**2), 1)
    np.clip(movement, -room, room, out=movement)
    mean_square = np.vdot(movement, movement) / (parts * assets * (assets - 1))
    found = {
        "frequencies": EDGES[pairs.bands],
        "shrinkage": dropped,
        "correlation_movement": float(np.sqrt(mean_square)),
    }
    return _above_floor(daily * scale, movement * scale), found


def _patterns(daily: Array, weight: Array) -> list[Array]:
    """Two ways for all correlations to move at once: upwards, and away from zero.

    Both leave ±1 alone. They are orthogonal and of unit mean square, and the second is left out if
    it is nearly the first.
    """
    room = (1 - daily**2) * (1 - np.eye(len(daily)))
    patterns: list[Array] = []
    for pattern in (room, room * daily):
        whole = np.vdot(weight, pattern**2)
        for other in patterns:
            pattern = pattern - other * np.vdot(weight, pattern * other)
        size = np.vdot(weight, pattern**2)
        if size > 0.1 * whole + 1e-12:
            patterns.append(pattern / np.sqrt(size))
    return patterns


def _along(pattern: Array, change: Array, local: Local) -> tuple[Array, Array]:
    """How far each part has moved along `pattern`, and the precision of that."""
    weight, share = local.weight * pattern, local.share.reshape(len(change), -1)
    total = share @ (weight * pattern).ravel() + TINY
    seen = (share * change.reshape(share.shape)) @ weight.ravel() / total
    # The pairs' errors overlap. To first order their weighted sum is a quadratic form yᵀ M y in the
    # shocks, whose variance is 2 tr(M R M R).
    error = weight / np.sqrt(local.precision + TINY)
    form = error / np.maximum(1 - local.seen**2, 1e-4)
    product = (form - np.diag(np.vecdot(form, local.seen))) @ local.seen
    variance = 2 * max(np.vdot(product, product.T), np.vdot(error, error) / 4)
    precision = total * total.sum() / (variance + TINY)
    # Heavy tails show in the steps from part to part. The largest may be a true break.
    steps = np.diff(seen) ** 2 / (1 / precision[1:] + 1 / precision[:-1])
    return seen, precision / max(1.0, np.sort(steps)[:-1].mean())


def _smoothed(seen: Array, precision: Array, pace: Array) -> Array:
    """A path of mean zero: a multiple of the log `pace`, and a walk whose clock runs at it."""
    share = precision / precision.sum()
    activity = np.log(pace) - np.log(pace) @ share
    tied = activity * doubted(activity * precision @ seen, activity**2 @ precision, _LIKELY_TIE)
    (walk,), _ = smooth((seen - tied)[None], precision[None], pace, *_PRIORS)
    return tied + walk - walk @ share


def _remainder(change: Array, local: Local) -> Array:
    """What each pair does on its own, by a Wiener filter that is measured on all the pairs.

    The faster half of the cosines in time is taken for error alone, unless theory asks for more.
    """
    parts = len(change)
    basis, precision = _cosines(parts), local.precision.ravel()
    weight = local.weight.ravel() ** 2
    errors = weight / (precision + TINY)
    terms = basis @ (change * np.sqrt(np.minimum(local.share * parts, 1))).reshape(parts, -1)
    energy, slow = terms**2 @ weight, parts // 2
    noise = max(energy[slow:].mean(), parts * errors.sum()) + TINY
    excess = energy[:slow] / noise - 1
    # Pairs that share assets have errors worth no more than a few independent ones an asset.
    pairs = (errors.sum() ** 2 + TINY) / (2 * errors @ errors + TINY)
    doubt = np.sqrt(2 / min(pairs, 4 * np.sqrt(pairs)))
    # The cosines are kept up to where their running excess, less a toll for each, is greatest.
    count = np.append(0, np.cumsum(excess - 2 * doubt)).argmax()
    error = errors.sum() / (weight.sum() + TINY)
    signal = np.maximum(falling(excess[:count])[:, None] - doubt, 0) * (precision * error)
    return (basis[:count].T @ (signal / (signal + 1) * terms[:count])).reshape(change.shape)


def falling(values: Array) -> Array:
    """The nearest sequence that never rises.

    Slow movements are no weaker than fast ones. Otherwise one chance peak would come out as a wave.
    """
    sums, index = np.append(0, np.cumsum(values)), np.arange(len(values))
    length = index - index[:, None] + 1
    means = (sums[1:] - sums[:-1, None]) / np.maximum(length, 1)  # from each start to each end
    highest = np.maximum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return highest.min(axis=0, where=length > 0, initial=np.inf)


@cache
def _cosines(parts: int) -> Array:
    return scipy.fft.dct(np.eye(parts), norm="ortho", axis=0)[1:]


def _above_floor(daily: Array, movement: Array) -> Array:
    """``daily + movement``, normalised, after its excess over the floor is cut to be PSD."""
    excess = movement + (1 - _FLOOR) * daily
    for matrix in excess:
        if scipy.linalg.lapack.dpotrf(matrix.T, clean=0)[1]:
            values, vectors = np.linalg.eigh(matrix)
            root = vectors * np.sqrt(np.maximum(values, 0))
            matrix[:] = root @ root.T
    excess += _FLOOR * daily
    return normalised(excess + excess.mT)
