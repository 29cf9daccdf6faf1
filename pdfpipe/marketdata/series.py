"""One asset's day: one price for each stamp, wild prints, and long silences."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdfpipe.marketdata.clock import Stamps
from pdfpipe.ticks import Array

WILD = 20
"""A wild print is this many typical price changes from both of its neighbours."""
_LEAST_WILD = 0.002
SILENCE = 0.1
"""A silence lasts this share of the day, and at least `_SILENT_GAPS` mean gaps."""
_SILENT_GAPS = 15


@dataclass(frozen=True)
class Series:
    """Increasing stamps, and a log price at each."""

    stamps: Stamps
    log_prices: Array

    def __len__(self) -> int:
        return len(self.stamps)

    def where(self, wanted: NDArray[np.bool_]) -> "Series":
        return Series(self.stamps[wanted], self.log_prices[wanted])


def by_asset(
    assets: NDArray[np.uint16], stamps: Stamps, prices: Array
) -> Iterator[tuple[int, Series]]:
    """Each asset's trades in order of time, with the median of the prices that share a stamp."""
    order = np.argsort(assets, kind="stable")
    for code, rows in enumerate(np.split(order, np.cumsum(np.bincount(assets))[:-1])):
        if len(rows):
            yield code, _merged(stamps[rows], prices[rows])


def _merged(stamps: Stamps, prices: Array) -> Series:
    if not np.all(stamps[1:] > stamps[:-1]):
        order = np.lexsort((prices, stamps))
        stamps, prices = stamps[order], prices[order]
        first = np.flatnonzero(np.r_[True, stamps[1:] != stamps[:-1]])
        size = np.diff(first, append=len(stamps))
        stamps = stamps[first]
        prices = (prices[first + (size - 1) // 2] + prices[first + size // 2]) / 2
    return Series(stamps, np.log(prices))


def wild_prints(log_prices: Array) -> NDArray[np.bool_]:
    """Prices that leap away and straight back. A jump that stays is not wild."""
    wild = np.zeros(len(log_prices), dtype=bool)
    returns = np.diff(log_prices)
    sizes = np.abs(returns)
    if len(moves := sizes[sizes > 0]) < 5:
        return wild
    far = max(WILD * float(np.median(moves)), _LEAST_WILD)
    leap = np.minimum(sizes[:-1], sizes[1:])
    wild[1:-1] = (leap > far) & (np.abs(returns[:-1] + returns[1:]) < leap / 2)
    # In a busy spell, such as the open, it must also stand out from the changes around it.
    suspects = np.flatnonzero(wild)
    around = np.clip(suspects[:, None] + np.arange(-10, 10), 0, len(sizes) - 1)
    wild[suspects] = leap[suspects - 1] > WILD / 2 * np.median(sizes[around], axis=1)
    # An end has one neighbour, and auctions do jump: it has to be much further off.
    wild[0] = sizes[0] > 5 * far > 5 * sizes[1]
    wild[-1] = sizes[-1] > 5 * far > 5 * sizes[-2]
    return wild


def least_silence(stamps: Stamps, day: int) -> float:
    """How long a stretch without these trades must last, in a day this long, not to be chance."""
    return max(SILENCE * day, _SILENT_GAPS * int(np.ptp(stamps)) / max(len(stamps) - 1, 1))


def silences(stamps: Stamps, start: int, end: int) -> list[tuple[int, int]]:
    """The stretches without a trade that are too long to be chance: a halt, a break, a close."""
    edges = np.r_[start, stamps, end]
    long = np.diff(edges) > least_silence(stamps, end - start)
    return [(int(edges[each]), int(edges[each + 1])) for each in np.flatnonzero(long)]
