"""The local method of moments of Bibinger, Hautsch, Malec and Reiss."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from pdfpipe.errors import InputError
from pdfpipe.estimators.blocks import EDGE
from pdfpipe.estimators.fit import Fit
from pdfpipe.estimators.loops.eigen import eigh
from pdfpipe.estimators.loops.moments import autocovariances, sine_sums, squared_gaps
from pdfpipe.estimators.sizes import Returns, batches, require_room
from pdfpipe.settings import Count, NonNegative, Whole
from pdfpipe.ticks import Array, Ticks

# The least noise variance, as a share of the asset's mean squared return. The weights divide by
# it, and a smaller floor would cost the other assets their digits in the eigenproblem.
_NOISE_FLOOR = 1e-6


def _listed(value: Any) -> Any:
    return value if np.ndim(value) else [value]


def lmm(
    ticks: Ticks,
    at: Array,
    *,
    B: Count | None = None,
    J: Count | None = None,
    Jp: Count = 5,
    K: Whole | None = None,
    R: Whole = 0,
    noise_variance: Annotated[list[NonNegative], BeforeValidator(_listed)] | None = None,
    n: Returns | None = None,
) -> Fit:
    """The mean over nearby blocks of optimally weighted, bias-corrected spectral statistics.

    The result is symmetric but may be indefinite.

    Parameters
    ----------
    B
        Blocks in the day; by default ``⌊√n / (0.15 ln n)⌋``.
    J, Jp
        Frequencies in the estimate, by default ``⌊6 ln n⌋``, and in its pilot.
    K
        Blocks on either side that are averaged; by default ``⌈2 n^(1/4)⌉``.
    R
        Lags over which the noise may be autocorrelated.
    noise_variance
        One for all assets or one for each; by default estimated from autocovariances.
    n
        By default the number of returns of the least traded asset.
    """
    n = n or ticks.fewest_returns
    log_n = math.log(max(n, 2))
    B = B or max(1, int(min(math.sqrt(n) / (0.15 * log_n), n)))
    J = J or int(6 * log_n)
    K = math.ceil(2 * n**0.25) if K is None else K
    assets, count, reach = len(ticks), max(J, Jp), min(K, B)
    cause = f"lmm with B = {B:,}, J = {J:,}, Jp = {Jp:,} and R = {R:,} for {assets} assets"
    require_room(2 * assets * (B * (assets + count) + R), cause)

    eta2 = _noise_variance(ticks, noise_variance, R)
    sums = ticks.per_asset(("sine sums", B), count, lambda part, j: _sine_sums(part, B, j))
    H = B * eta2 * ticks.per_asset(("squared gaps", B), B, _squared_gaps).T
    penalty = (np.pi * B * np.arange(1, count + 1)) ** 2
    S = sums.transpose(1, 0, 2)

    pilots = _running_total(B, assets)
    np.matmul(S[..., :Jp], S[..., :Jp].mT, out=pilots[1:])
    pilots /= Jp
    _diagonal(pilots[1:])[:] -= penalty[:Jp].mean() * H
    np.cumsum(pilots, axis=0, out=pilots)

    # H is 0 where an asset has no trades or never moves. There it has no bias to remove, but the
    # weights need a scale.
    typical = H.mean(axis=0)
    scale = np.where(H > 0, H, np.where(typical > 0, typical, 1))
    estimates = _running_total(B, assets)
    for k in batches(B, 4 * assets * (assets + J)):
        pilot = _nearby_mean(pilots, np.arange(B)[k], reach)
        estimates[1:][k] = _block_estimates(S[k, :, :J], pilot, H[k], scale[k], penalty[:J])
    np.cumsum(estimates, axis=0, out=estimates)

    block = np.minimum((at * B + EDGE).astype(int), B - 1)
    covariance = np.empty((len(at), assets, assets))
    for times in batches(len(at), assets**2):
        spot = _nearby_mean(estimates, block[times], reach)
        covariance[times] = (spot + spot.mT) / 2
    used = {"B": B, "J": J, "Jp": Jp, "K": K, "R": R, "noise_variance": eta2.tolist(), "n": n}
    return Fit(covariance, used)


def _block_estimates(S: Array, pilot: Array, H: Array, scale: Array, penalty: Array) -> Array:
    """``(Σ_j I_j)⁻¹ Σ_j I_j vec(Z_j)`` for each block, (block, asset, asset).

    In the basis where `scale` is the identity and the pilot is diagonal, every I_j is diagonal
    too, so the Kronecker products come down to weights on single entries.
    """
    root = np.sqrt(scale)[:, :, None]
    values, U = eigh(pilot / (root * root.mT))
    weights = 1 / (np.maximum(values, 0)[:, :, None] + penalty)
    weighted = ((U / root).mT @ S) * weights
    total = weighted @ weighted.mT
    if H.all():
        _diagonal(total)[:] -= weights**2 @ penalty
    else:
        total -= ((U.mT * (H / scale)[:, None]) @ U) * ((weights * penalty) @ weights.mT)
    total /= weights @ weights.mT
    back = U * root
    return back @ total @ back.mT


def _noise_variance(ticks: Ticks, given: list[float] | None, R: int) -> Array:
    lagged = ticks.per_asset("autocovariances", R + 2, _autocovariances)
    if given is None:
        eta2 = -lagged @ np.arange(R + 2.0) ** 2
    elif len(given) in {1, len(ticks)}:
        eta2 = np.array(given)
    else:
        raise InputError(
            f"lmm: noise_variance has {len(given)} values for {len(ticks)} assets. "
            "Give one number, or one for each asset."
        )
    return np.maximum(eta2, _NOISE_FLOOR * lagged[:, 0])


def _running_total(blocks: int, assets: int) -> Array:
    """Room for a matrix for each block, after the 0 that their running total starts from."""
    return np.zeros((blocks + 1, assets, assets))


def _nearby_mean(running_total: Array, block: NDArray[np.integer], reach: int) -> Array:
    start = np.maximum(block - reach, 0)
    stop = np.minimum(block + reach + 1, len(running_total) - 1)
    return (running_total[stop] - running_total[start]) / (stop - start)[:, None, None]


def _diagonal(matrices: Array) -> Array:
    return np.einsum("kii->ki", matrices)


def _sine_sums(ticks: Ticks, blocks: int, count: int) -> Array:
    sums = sine_sums(ticks.flat_times, ticks.flat_log_prices, ticks.offsets, blocks, count)
    return math.sqrt(2 * blocks) * sums


def _squared_gaps(ticks: Ticks, blocks: int) -> Array:
    return squared_gaps(ticks.flat_times, ticks.offsets, blocks)


def _autocovariances(ticks: Ticks, lags: int) -> Array:
    return autocovariances(ticks.flat_log_prices, ticks.offsets, lags)
