"""Asynchronous log prices on [0, 1], checked once."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdfpipe.errors import InputError

Array = NDArray[np.float64]
Offsets = NDArray[np.int64]

# Squares of anything larger overflow in the estimators.
_LARGEST_LOG_PRICE = 1e100
_MOST_KEPT_RESULTS = 32


class Ticks:
    """One day's trades: for every asset, times in [0, 1] and a log price at each.

    Parameters
    ----------
    times : sequence of 1-D arrays, one for each asset
        Fractions of the trading day, in order: 0 is the open and 1 the close. An asset needs
        two ticks or more. Ticks may share a time.
    log_prices : sequence of 1-D arrays, one for each asset
        The natural logarithm of the price at each of those times.

    Attributes
    ----------
    times, log_prices : tuple of ndarray
        Read-only copies of the input. ``len(ticks)`` is the number of assets.

    Raises
    ------
    InputError
        If the input is not as described. The message names the asset and the tick.
    """

    # All assets end to end, for compiled loops: asset j is [offsets[j]:offsets[j + 1]].
    flat_times: Array
    flat_log_prices: Array
    offsets: Offsets
    _kept: dict[Hashable, NDArray[Any]]

    def __init__(self, times: Iterable[ArrayLike], log_prices: Iterable[ArrayLike]) -> None:
        clocks, prices = _series(times, "times"), _series(log_prices, "log_prices")
        if len(clocks) != len(prices):
            raise InputError(
                f"times has {len(clocks)} assets but log_prices has {len(prices)}. "
                "Give one array of each for every asset."
            )
        for asset, (clock, price) in enumerate(zip(clocks, prices, strict=True)):
            if len(clock) != len(price):
                raise InputError(
                    f"Asset {asset} has {len(clock)} times but {len(price)} log prices. "
                    "Give one log price for every time."
                )
        offsets = np.cumsum([0, *map(len, clocks)], dtype=np.int64)
        self._hold(np.concatenate(clocks), np.concatenate(prices), offsets)
        self._check()

    @classmethod
    def on_grid(cls, index: NDArray[np.integer], log_price: Array, steps: int) -> "Ticks":
        """Ticks at the times ``index / steps``, from two (asset, tick) arrays.

        Rows are padded at the end: `index` with -1, and `log_price` with anything.
        """
        traded = index >= 0
        offsets = np.cumsum([0, *(int(np.count_nonzero(row)) for row in traded)], dtype=np.int64)
        ticks = unchecked(index[traded] / steps, np.asarray(log_price[traded], float), offsets)
        ticks._check()
        return ticks

    @cached_property
    def times(self) -> tuple[Array, ...]:
        """Each asset's times."""
        return tuple(self.flat_times[a:b] for a, b in pairwise(self.offsets.tolist()))

    @cached_property
    def log_prices(self) -> tuple[Array, ...]:
        """Each asset's log prices."""
        return tuple(self.flat_log_prices[a:b] for a, b in pairwise(self.offsets.tolist()))

    @cached_property
    def fewest_returns(self) -> int:
        """The number of returns of the least traded asset."""
        return int(np.diff(self.offsets).min()) - 1

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __repr__(self) -> str:
        return f"<Ticks: {len(self)} assets, {len(self.flat_times):,} ticks>"

    def __reduce__(self) -> tuple[type["Ticks"], tuple[tuple[Array, ...], tuple[Array, ...]]]:
        # A copy made field by field would be writeable, and would drag the kept work along.
        return type(self), (self.times, self.log_prices)

    def first(self, assets: int) -> "Ticks":
        """The first `assets` assets. Nothing is copied, and work done on either serves both."""
        if not 1 <= assets <= len(self):
            raise InputError(f"Cannot take the first {assets} assets: choose 1 to {len(self)}.")
        part = self._between(0, assets)
        part._kept = self._kept
        return part

    def per_asset(
        self, key: Hashable, width: int, compute: Callable[["Ticks", int], NDArray[Any]]
    ) -> NDArray[Any]:
        """``compute(ticks, width)``, of shape (asset, ..., width), kept under `key`.

        A row must depend on its own asset alone, and a narrower result must be the start of a
        wider one. Then only assets that are new to `key` are computed.
        """
        kept = found = self._kept.pop(key, None)
        assets = len(self.offsets) - 1
        if kept is None or kept.shape[-1] < width:
            kept = compute(self, width)
        elif len(kept) < assets:
            rest = compute(self._between(len(kept), assets), kept.shape[-1])
            kept = np.concatenate([kept, rest])
        self._kept[key] = kept
        if kept is not found:
            kept.setflags(write=False)
            for oldest in list(self._kept)[:-_MOST_KEPT_RESULTS]:
                self._kept.pop(oldest, None)
        return kept[:assets, ..., :width]

    def _between(self, start: int, stop: int) -> "Ticks":
        span = slice(self.offsets[start], self.offsets[stop])
        offsets = self.offsets[start : stop + 1] - span.start
        return unchecked(self.flat_times[span], self.flat_log_prices[span], offsets)

    def _hold(self, times: Array, log_prices: Array, offsets: Offsets) -> None:
        for array in (times, log_prices, offsets):
            array.setflags(write=False)
        self.flat_times, self.flat_log_prices, self.offsets = times, log_prices, offsets
        self._kept = {}

    def _check(self) -> None:
        times, prices = self.flat_times, self.flat_log_prices
        if self.fewest_returns < 1:
            raise InputError(
                f"Asset {np.diff(self.offsets).argmin()} has {self.fewest_returns + 1} tick(s), "
                "and a return takes at least 2. Leave that asset out."
            )
        # NaN fails every comparison, so good data passes in a few sweeps.
        if not (times.min() >= 0 and times.max() <= 1):
            self._require(np.isfinite(times), times, "time", "is not finite. Drop that tick")
            fix = "is outside [0, 1]. Scale times so that 0 is the open and 1 the close"
            self._require((times >= 0) & (times <= 1), times, "time", fix)
        if not (prices.min() > -_LARGEST_LOG_PRICE and prices.max() < _LARGEST_LOG_PRICE):
            fix = "is not finite. Drop ticks whose price is missing, zero or negative"
            self._require(np.isfinite(prices), prices, "log price", fix)
            fix = "is too large. Give the logarithm of the price"
            self._require(np.abs(prices) < _LARGEST_LOG_PRICE, prices, "log price", fix)
        ordered = np.empty(len(times), dtype=bool)
        np.greater_equal(times[1:], times[:-1], out=ordered[1:])
        ordered[self.offsets[:-1]] = True
        fix = "is earlier than the one before. Ticks must be sorted by time"
        self._require(ordered, times, "time", fix)

    def _require(self, good: NDArray[np.bool_], values: Array, name: str, fault: str) -> None:
        if not good.all():
            place = int(good.argmin())
            asset = int(np.searchsorted(self.offsets, place, side="right")) - 1
            tick = place - self.offsets[asset]
            raise InputError(f"Asset {asset}, tick {tick}: the {name} {values[place]} {fault}.")


def unchecked(times: Array, log_prices: Array, offsets: Offsets) -> Ticks:
    """Ticks from assets laid end to end, which are known to be valid. Nothing is copied."""
    ticks = Ticks.__new__(Ticks)
    ticks._hold(times, log_prices, offsets)
    return ticks


def real_array(values: object, name: str) -> Array:
    """`values` as floats, with NaN where they are masked; `name` is for the error."""
    try:
        array = np.asanyarray(values)
        # numpy would cast dates, flags and complex numbers, into nonsense.
        if array.dtype.kind in "fiuO":
            return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
        found = f"values of type {array.dtype}"
    except (TypeError, ValueError, OverflowError):
        found = "other things, or rows of unequal length"
    raise InputError(f"{name} must hold real numbers, but holds {found}. Convert it to floats.")


def _series(given: Iterable[ArrayLike], name: str) -> list[Array]:
    shape = f"{name} must be a list with one 1-D array for each asset"
    if not np.iterable(given) or hasattr(given, "keys") or hasattr(given, "columns"):
        raise InputError(
            f"{shape}, not a {type(given).__name__}. For a table of trades, use spot_covariance."
        )
    series = [real_array(each, f"{name}[{asset}]") for asset, each in enumerate(given)]
    if not series:
        raise InputError(f"{shape}, but it is empty.")
    if any(each.ndim != 1 for each in series):
        raise InputError(f"{shape}. For a single asset, write [{name}].")
    return series
