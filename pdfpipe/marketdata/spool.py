"""Trades kept by day in a temporary file, so that memory holds one day however they arrive."""

import tempfile
from collections import Counter, defaultdict

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pdfpipe.errors import InputError
from pdfpipe.marketdata import limits
from pdfpipe.marketdata.clock import Stamps, iso_date
from pdfpipe.ticks import Array

_FIELDS = {"asset": np.uint16, "stamp": np.int64, "price": np.float64}
_IN_MEMORY = 16_000_000


class Spool:
    """Columns of trades, appended in any order and taken back a day at a time."""

    def __init__(self) -> None:
        # The file has no name, so that nothing is left of it even after a kill.
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._pieces: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.counts: Counter[int] = Counter()

    def close(self) -> None:
        self._file.close()

    def add(self, trades: pl.DataFrame) -> None:
        """Append the columns `day`, `asset`, `stamp` and `price`."""
        one_day = trades["day"].min() == trades["day"].max()
        for piece in [trades] if one_day else trades.partition_by("day"):
            day = piece["day"][0]
            self.counts[day] += len(piece)
            limits.check_trades(self.counts[day], iso_date(day))
            self._pieces[day].append((self._file.tell(), len(piece)))
            try:
                for name, kind in _FIELDS.items():
                    self._file.write(np.ascontiguousarray(piece[name].to_numpy(), kind).data)
            except OSError as error:
                raise InputError(
                    f"Cannot keep the trades in {tempfile.gettempdir()}: {error.strerror}. "
                    "Set TMPDIR to a folder with room for 18 bytes a trade."
                ) from None

    def take(self, day: int) -> tuple[NDArray[np.uint16], Stamps, Array]:
        """A day's assets, stamps and prices, in the order of their arrival."""
        assets, stamps, prices = (np.empty(self.counts[day], kind) for kind in _FIELDS.values())
        start = 0
        for position, count in self._pieces[day]:
            self._file.seek(position)
            for column in (assets, stamps, prices):
                self._file.readinto(column[start : start + count].data)
            start += count
        return assets, stamps, prices
