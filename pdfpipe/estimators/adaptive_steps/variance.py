"""Variance paths: a pattern that the assets share, and each one's departure from it."""

from typing import Any

import numpy as np

from pdfpipe.estimators.adaptive_steps.algebra import TINY, middle
from pdfpipe.estimators.adaptive_steps.noise import Profiles
from pdfpipe.estimators.adaptive_steps.scales import BLOCKS
from pdfpipe.estimators.adaptive_steps.smoother import learnt_odds, prior_grid, smooth
from pdfpipe.ticks import Array

_SHARED = prior_grid([0, 0.03, 0.1, 0.3, 1, 3, 10, 30], [0, 30, 300], [0, 0.03])
_OWN = prior_grid([0, 0.03, 0.1, 0.3, 1, 3, 10, 30], [0], [0, 0.1])
_ROUNDS = 3
_OUTLIER = 3.0
"""A block counts for less once it is this many times the variance expected of it."""
_LEAST_RATIO = -1.0
"""Noise can take a block below zero, but it counts as no further down than an outlier is up."""
_MOST_MEAN = 1.5
"""Of a path over the day's variance, which is an estimate of that same mean."""
_SHORT_STEP = 0.5
_RANGE = (-10.0, np.log(BLOCKS))
"""Of the log of a block's variance over the day's: at most, the block holds all of it."""


def variance_paths(own: Profiles, seen: Array) -> tuple[Array, Array, dict[str, Any]]:
    """Positive variances (asset, block), the pattern that they share, and what was found.

    The logarithm of the variance is smoothed, by Fisher scoring of a χ² likelihood. `seen` is the
    correlation of the assets' shocks, whose square is that of their variances' errors. Every
    asset's price must move.
    """
    path = np.log(own.pilot)
    shared, departure = np.zeros(path.shape[1]), np.zeros(path.shape)
    pace = np.ones(path.shape[1])
    ratio, weights = _against(own, path)
    for done in range(_ROUNDS):
        values = path + np.clip(ratio, _LEAST_RATIO, _OUTLIER) - 1
        values += _OUTLIER * np.log(np.maximum(ratio / _OUTLIER, 1))
        pooled, precision, apart = _pool(values - shared, weights, departure.var(axis=1), seen**2)
        pooled += shared
        (shared,), breaks = smooth(pooled[None], precision[None], pace, *_SHARED)
        if len(path) > 1:
            departure = smooth(values - pooled, apart, pace, *_OWN)[0]
        step = np.maximum(shared + departure - path, -3.0)
        # A long step upwards overshoots, since the variance is exponential in it.
        path += np.minimum(step, _SHORT_STEP) + np.log1p(np.maximum(step - _SHORT_STEP, 0))
        np.clip(path, *_RANGE, out=path)
        ratio, weights = _against(own, path)
        level = np.maximum(np.vecdot(ratio, weights) / weights.sum(axis=1), 0.25)[:, None]
        # Blocks where the path is far too low would lift all the others with them.
        mean = np.exp(path).mean(axis=1, where=weights > 0, keepdims=True)
        level = np.minimum(level, _MOST_MEAN / mean)
        path += np.log(level)
        ratio /= level
        if done and np.ptp(step, axis=1).max() < _SHORT_STEP:
            break
    found = {
        "shared_movement": float(shared.std() / 2),
        "own_movement": middle(departure.std(axis=1)) / 2,
        "breaks": _times_of(breaks[0]),
    }
    return (
        _daily(own)[:, None] * np.exp(path),
        np.exp(np.clip(shared - middle(shared), *_RANGE)),
        found,
    )


def _daily(own: Profiles) -> Array:
    """The day's variances, averaged over the kinds of noise, at odds that all the assets set."""
    kinds = own.evidence.shape[1]
    posterior = own.evidence * learnt_odds(own.evidence.copy(), np.full(kinds, 1 / kinds))
    return own.daily * np.vecdot(posterior, own.variances) / posterior.sum(axis=1)


def _against(own: Profiles, path: Array) -> tuple[Array, Array]:
    """The observations over the variance ``exp(path)``, and the precision of that ratio."""
    variance = np.exp(path)
    # Where noise dominates, the usable band widens as the root of the variance.
    gain = 1 + own.dilution * (np.sqrt(variance / own.pilot) - 1)
    return own.observed / variance, own.freedom / 2 * gain


def _pool(
    values: Array, weights: Array, unruly: Array, overlap: Array
) -> tuple[Array, Array, Array]:
    """The assets' mean path about their levels, its precision, and that of each one's departure."""
    total = weights.sum(axis=1)
    centred = values - (np.vecdot(values, weights) / total)[:, None]
    # Neither the most traded asset nor one that goes its own way may speak for the rest.
    say = np.minimum(total, max(middle(total), total.max() / 4))
    say /= 1 + unruly / (middle(unruly) + 0.02)
    votes = weights * (say / total)[:, None]
    votes /= votes.sum(axis=0) + TINY
    root = np.sqrt(weights)
    parts = votes / (root + TINY)
    linked = overlap @ parts
    error = (parts * linked).sum(axis=0)
    apart = weights / np.maximum(1 + weights * error - 2 * root * linked, 0.25)
    return (votes * centred).sum(axis=0), (error > 0) / (error + TINY), apart


def _times_of(chance: Array) -> list[float]:
    """The time of each break: where the running total of their chances passes a half."""
    passed = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0)
    return (np.flatnonzero(passed) / len(chance)).tolist()
