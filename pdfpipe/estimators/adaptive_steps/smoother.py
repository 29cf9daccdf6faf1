"""Noisy paths smoothed by as much as their own likelihood asks for, with room for breaks.

A path's level is a Brownian motion whose drift is another. Each *prior* gives the variances that
those two gather in a day, and that of a scatter from block to block which is no part of the path.
The result is the posterior mean, over the priors too.
"""

import math

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.ticks import Array

_DIFFUSE = 100.0
_BREAK = 1.0
"""The prior variance of a break in the level."""
_BREAK_DRIFT = 25.0
_BREAK_ODDS = 0.25
_MOST_BREAKS = 3


def smooth(
    values: Array, weights: Array, pace: Array, priors: Array, odds: Array
) -> tuple[Array, Array]:
    """Posterior means of paths, and the posterior probability of a break before each block.

    `values` and their precisions `weights` are (path, block); `priors` is (3, prior), with `odds`
    for each, and `pace` (block,) is how fast the clock of both motions runs. Several paths
    also learn from one another which priors are likely.
    """
    breaks = np.zeros(values.shape)
    evidence, means, scores, precisions = kalman(values, weights, breaks, pace, priors)
    likelihood = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    learnt = learnt_odds(likelihood, odds)
    posterior = likelihood * learnt
    posterior /= posterior.sum(axis=1, keepdims=True)
    rows = np.arange(len(values))
    result = np.matvec(means, posterior)
    for _ in range(_MOST_BREAKS):
        chance = break_chances(scores, precisions, posterior)
        found = chance.sum(axis=1) > 0.5
        if not found.any():
            break
        rows = rows[found]
        breaks[rows] += chance[found]
        evidence, means, scores, precisions = kalman(
            values[rows], weights[rows], breaks[rows], pace, priors
        )
        posterior = learnt * np.exp(evidence - evidence.max(axis=1, keepdims=True))
        posterior /= posterior.sum(axis=1, keepdims=True)
        result[rows] = np.matvec(means, posterior)
    if not weights.all():
        # A drift is not carried on into a part of the day of which nothing is known.
        surest = np.take_along_axis(result, weights.argmax(axis=1, keepdims=True), axis=1)
        known = np.where(weights > 0, result, surest)
        result = np.clip(result, known.min(axis=1)[:, None], known.max(axis=1)[:, None])
    return result, breaks


@compiled
def learnt_odds(likelihood: Array, odds: Array) -> Array:
    """Odds for the columns of `likelihood`, after its rows have voted; `odds` count as one vote.

    This is the EM algorithm for the weights of a mixture. A single row learns nothing.
    """
    rows, columns = likelihood.shape
    learnt = odds.copy()
    for _ in range(8 if rows > 1 else 0):
        votes = np.zeros(columns)
        for row in range(rows):
            total = 0.0
            for h in range(columns):
                total += likelihood[row, h] * learnt[h]
            for h in range(columns):
                votes[h] += likelihood[row, h] / total
        for h in range(columns):
            learnt[h] = odds[h] + (1 - 1 / rows) * learnt[h] * votes[h]
    return learnt


@compiled
def break_chances(scores: Array, precisions: Array, posterior: Array) -> Array:
    """The probability that one more break lies before each block, (path, block)."""
    paths, blocks, priors = scores.shape
    chance = np.zeros((paths, blocks))
    for path in range(paths):
        total = 1.0
        for k in range(1, blocks):
            for h in range(priors):
                spread = 1 / _BREAK + precisions[path, k, h]
                fit = scores[path, k, h] ** 2 / spread / 2
                # A step within three standard errors cannot outweigh the odds against it.
                if fit > 4.5:
                    factor = math.exp(min(fit, 600.0)) / math.sqrt(_BREAK * spread)
                    chance[path, k] += posterior[path, h] * factor * _BREAK_ODDS / blocks
            total += chance[path, k]
        for k in range(blocks):
            chance[path, k] /= total
    return chance


@compiled
def kalman(
    values: Array, weights: Array, breaks: Array, pace: Array, priors: Array
) -> tuple[Array, Array, Array, Array]:
    """Kalman's filter and de Jong's smoother, for every path and prior.

    Returns the log likelihood up to a constant, (path, prior); and as (path, block, prior) the
    posterior mean, and the score and information for a step in the level just before the block.
    """
    paths, blocks = values.shape
    count = priors.shape[1]
    evidence = np.empty((paths, count))
    means = np.empty((paths, blocks, count))
    scores, precisions = np.empty_like(means), np.empty_like(means)
    rough, bend, scatter = priors[0] / blocks, priors[1] / blocks**3, priors[2].copy()
    shape = (blocks, count)
    var, cov, inverse = np.empty(shape), np.empty(shape), np.empty(shape)
    a, b, p, c = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    q, squares, product = np.empty(count), np.empty(count), np.empty(count)
    for path in range(paths):
        mean, score, precision = means[path], scores[path], precisions[path]
        for h in range(count):
            a[h] = b[h] = c[h] = squares[h] = evidence[path, h] = 0.0
            p[h], q[h], product[h] = _DIFFUSE, bend[h] * blocks / 3, 1.0
        for k in range(blocks):
            w, y, step = weights[path, k], values[path, k], breaks[path, k]
            speed = (pace[k] + pace[min(k + 1, blocks - 1)]) / 2
            for h in range(count):
                ph, ch = p[h] + step * _BREAK, c[h]
                qh = q[h] + step * _BREAK_DRIFT / blocks**2
                spread = 1 + w * (ph + scatter[h])
                f, error = w / spread, y - a[h]
                mean[k, h], var[k, h], cov[k, h], inverse[k, h] = a[h], ph, ch, f
                squares[h] += f * error**2
                product[h] *= spread
                b[h] += ch * f * error
                a[h] += ph * f * error + b[h]
                ph, ch, qh = ph - ph * ph * f, ch - ph * ch * f, qh - ch * ch * f
                p[h], c[h], q[h] = (
                    ph + 2 * ch + qh + speed * rough[h],
                    ch + qh,
                    qh + speed * bend[h],
                )
            if k % 20 == 19 or k == blocks - 1:
                for h in range(count):
                    evidence[path, h] -= math.log(product[h]) / 2
                    product[h] = 1.0
        for h in range(count):
            evidence[path, h] -= squares[h] / 2
            a[h] = b[h] = p[h] = c[h] = q[h] = 0.0
        # Backwards, (a, b) is the score of the state and (p, c, q) its information.
        for k in range(blocks - 1, -1, -1):
            y = values[path, k]
            for h in range(count):
                f = inverse[k, h]
                stay, leak = 1 - (var[k, h] + cov[k, h]) * f, -cov[k, h] * f
                ph, ch, qh = p[h], c[h], q[h]
                ah, bh = f * (y - mean[k, h]) + stay * a[h] + leak * b[h], a[h] + b[h]
                a[h], b[h] = ah, bh
                p[h] = f + stay * stay * ph + 2 * stay * leak * ch + leak * leak * qh
                c[h] = stay * (ph + ch) + leak * (ch + qh)
                q[h] = ph + 2 * ch + qh
                mean[k, h] += var[k, h] * ah + cov[k, h] * bh
                score[k, h], precision[k, h] = ah, p[h]
    return evidence, means, scores, precisions


def doubted(score: float, information: float, size: float) -> float:
    """The posterior mean of a coefficient that is, at even odds, zero or normal of that `size`."""
    precision = information + 1 / size**2
    odds = math.exp(-(score**2) / precision / 2) * size * math.sqrt(precision)
    return score / precision / (1 + odds)


def prior_grid(rough: list[float], bend: list[float], scatter: list[float]) -> tuple[Array, Array]:
    """Every combination as (3, prior), and odds that give half to the first, which is flat."""
    priors = np.array(np.meshgrid(rough, bend, scatter, indexing="ij")).reshape(3, -1)
    odds = np.full(priors.shape[1], 0.5 / (priors.shape[1] - 1))
    odds[0] = 0.5
    return priors, odds
