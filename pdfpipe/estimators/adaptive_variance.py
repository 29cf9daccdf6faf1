"""Variance paths: a pattern that the assets share, and each one's departure from it."""

from typing import Any

import numpy as np

from pdfpipe.estimators.adaptive_noise import Profiles
from pdfpipe.estimators.adaptive_smoother import prior_grid, smooth
from pdfpipe.ticks import Array

_SHARED = prior_grid([0, 0.03, 0.1, 0.3, 1, 3, 10, 30], [0, 30, 300], [0, 0.03])
_OWN = prior_grid([0, 0.03, 0.1, 0.3, 1, 3, 10, 30], [0], [0, 0.1])
_ROUNDS = 3
_LONGEST_STEP = 3.0


def variance_paths(own: Profiles) -> tuple[Array, dict[str, Any]]:
    """Positive variances, (asset, block), and what was found; every asset's price must move.

    The logarithm of the variance is smoothed, by Fisher scoring of a χ² likelihood.
    """
    path = np.log(own.pilot)
    shared, departure = np.zeros(path.shape[1]), np.zeros(path.shape)
    for _ in range(_ROUNDS):
        ratio, weights = _against(own, path)
        values = path + np.minimum(ratio - 1, 10 * _LONGEST_STEP)
        pooled, precision = _pool(values - shared, weights, departure.var(axis=1))
        (shared,), breaks = smooth(shared + pooled, precision, *_SHARED)
        if len(path) > 1:
            departure = smooth(values - shared, weights, *_OWN)[0]
        path += np.clip(shared + departure - path, -_LONGEST_STEP, _LONGEST_STEP)
        ratio, weights = _against(own, path)
        level = np.vecdot(ratio, weights) / weights.sum(axis=1)
        path += np.log(np.maximum(level, 0.25))[:, None]
    found = {
        "shared_movement": float(shared.std() / 2),
        "own_movement": float(np.median(departure.std(axis=1)) / 2),
        "breaks": _times_of(breaks[0]),
    }
    return own.daily[:, None] * np.exp(path), found


def _against(own: Profiles, path: Array) -> tuple[Array, Array]:
    """The observations over the variance ``exp(path)``, and the precision of that ratio."""
    variance = np.exp(path)
    # Where noise dominates, the usable band widens as the root of the variance.
    gain = 1 + own.dilution * (np.sqrt(variance / own.pilot) - 1)
    return own.observed / variance, own.freedom / 2 * gain


def _pool(values: Array, weights: Array, unruly: Array) -> tuple[Array, Array]:
    """The assets' mean path about their own levels, and its precision, each (1, block)."""
    total = weights.sum(axis=1)
    centred = values - (np.vecdot(values, weights) / total)[:, None]
    # Neither the most traded asset nor one that goes its own way may speak for the rest.
    say = np.minimum(total, np.median(total))
    votes = weights * (1 / (1 / say + unruly / 8) / total)[:, None]
    count = votes.sum(axis=0, keepdims=True) + 1e-100
    error = (votes**2 / (weights + 1e-100)).sum(axis=0) + 1e-100
    return (votes * centred).sum(axis=0) / count, count**2 / error


def _times_of(chance: Array) -> list[float]:
    """The time of each break: where the running total of their chances passes a half."""
    passed = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0)
    return (np.flatnonzero(passed) / len(chance)).tolist()
