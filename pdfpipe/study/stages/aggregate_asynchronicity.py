"""Stage: the error of the `pdf` covariance at midday for every N, with and without a shift.

The first asset is seen at i/n. The second is seen there too, or half a step later.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pdfpipe.simulation.compact import as_log_prices
from pdfpipe.study.job import Job, Outcome
from pdfpipe.study.settings import Asynchronicity
from pdfpipe.study.stages.simulate import read_paths
from pdfpipe.study.stores import store
from pdfpipe.ticks import Array

SAMPLINGS = ("synchronous", "shifted")
_DIMS = ["sampling", "correlation", "N"]


def tick_points(returns: int, sampling: str) -> NDArray[np.intp]:
    """The second asset's ticks, on a grid of 2n steps."""
    points = 2 * np.arange(returns + 1)
    points[1:-1] += sampling == "shifted"
    return points


def midday_covariances(first: Array, second: Array, beta: float) -> Array:
    """V₁₂(1/2) for N = 0..n and M = N^beta, (path, N), from returns on a grid of 2n steps.

    Calling `pdf` for each N, day and correlation would take 90 million calls. But the terms with
    u − u' = k that N adds to N − 1 are those with max(|u|, |u'|) = N, so one running sum for
    each k serves every N.
    """
    steps = first.shape[-1]
    N = np.arange(steps // 2 + 1)
    M = np.maximum(N, 1) ** beta  # N = 0 has only k = 0, whatever M is
    a, b = np.fft.fft(first), np.fft.fft(second).conj()
    total = np.zeros((len(first), len(N)))
    for k in range(min(int(np.sqrt(37 * M[-1] / (2 * np.pi**2))) + 1, steps) + 1):
        u = N[k <= 2 * N]  # the terms (u, u − k) and (k − u, −u), the same one where 2u = k
        added = (a[:, u] * b[:, u - k] + a[:, k - u] * b[:, -u]).real / np.where(2 * u == k, 2, 1)
        # The terms of −k are the conjugates of those of k, and exp(2πik/2) = (−1)^k.
        weight = (2 if k else 1) * (-1) ** k * np.exp(-2 * np.pi**2 * k**2 / M[u])
        total[:, u] += weight * added.cumsum(axis=1)
    return total / (2 * N + 1)


def returns_on_grid(log_price: Array, points: NDArray[np.intp]) -> Array:
    """Each return at the grid point where it ends; the day's end is point 0 again."""
    steps = log_price.shape[-1] - 1
    returns = np.zeros((len(log_price), steps))
    returns[:, points[1:] % steps] = np.diff(log_price[:, points])
    return returns


def prepare(job: Job[Asynchronicity], draft: Path) -> None:
    n, correlations = job.settings.returns, job.settings.correlations
    N = np.arange(n + 1)
    store.label(draft, sampling=SAMPLINGS, correlation=correlations, N=N)
    kept = (2 * np.cos(np.pi * N / n).cumsum() - 1) / (2 * N + 1)
    store.put(draft, "expected_bias", ["sampling", "N"], [np.zeros(n + 1), kept - 1], units="1")


def fill(job: Job[Asynchronicity], draft: Path, rows: range) -> Array:
    """The sums of the relative error's first, second and fourth powers."""
    n, beta, correlations = job.settings.returns, job.settings.beta, job.settings.correlations
    motions = as_log_prices(*read_paths(job, rows, "price"))
    first = returns_on_grid(motions[:, 0], tick_points(n, "synchronous"))
    sums = np.empty((3, len(SAMPLINGS), len(correlations), n + 1))
    for i, sampling in enumerate(SAMPLINGS):
        # The second asset is ρW₁ + √(1 − ρ²)W₂, and the estimate is linear in it.
        shared, own = (
            midday_covariances(first, returns_on_grid(each, tick_points(n, sampling)), beta)
            for each in (motions[:, 0], motions[:, 1])
        )
        for j, rho in enumerate(correlations):
            error = shared + np.sqrt(1 - rho**2) / rho * own - 1
            sums[:, i, j] = [each.sum(axis=0) for each in (error, error**2, (error**2) ** 2)]
    return sums


def finish(job: Job[Asynchronicity], draft: Path, parts: list[Array]) -> Outcome:
    first, second, fourth = np.sum(parts, axis=0) / job.rows
    for name, mean, square in (("relative_bias", first, second), ("relative_mse", second, fourth)):
        se = np.sqrt(np.maximum(square - mean**2, 0) / (job.rows - 1 or np.nan))
        store.put(draft, name, _DIMS, mean, units="1")
        store.put(draft, f"{name}_se", _DIMS, se, units="1")
    return Outcome({"paths": job.rows})
