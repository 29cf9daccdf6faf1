"""A day's span of trading, and the times at which it is estimated."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from pdfpipe.marketdata import limits
from pdfpipe.marketdata.clock import Stamps, from_wall, iso_date, to_wall
from pdfpipe.marketdata.options import DAY, MINUTE, SECOND, Options, length_of, open_and_close
from pdfpipe.marketdata.series import Series, least_silence
from pdfpipe.ticks import Array


@dataclass(frozen=True)
class Session:
    """The stamps `start` and `end` are the estimators' 0 and 1.

    `full` is the length of the trading day that covariances are given for. It is longer than the
    span on a half day, which keeps that day's covariances on the scale of the others.
    """

    start: int
    end: int
    full: int
    zone: str | None
    grid: Stamps

    def fraction(self, stamps: Stamps) -> Array:
        return (stamps - self.start) / (self.end - self.start)

    def wall(self, stamps: Stamps) -> np.ndarray:
        return to_wall(pl.Series(stamps), self.zone).to_numpy().astype("datetime64[ns]")

    def clock(self, stamp: int) -> str:
        """A time of day as text, with its seconds if it has any."""
        return str(self.wall(np.array([stamp]))[0])[11:19].removesuffix(":00")

    @property
    def hours(self) -> str:
        close = self.clock(self.end)
        return f"{self.clock(self.start)}-{'24:00' if close == '00:00' else close}"


def closing_stamp(day: int, options: Options) -> int:
    """The close of a day, early or not. Needs `options.hours`."""
    return _stamp(day * DAY + options.close_on(iso_date(day)), options.timezone)


def session_of(
    day: int, series: Collection[Series], assets: int, options: Options
) -> tuple[Session, bool]:
    """The session of a day's trades, and whether it was cut because they start late or end early.

    Without `options.hours` it runs from the first trade to the last, in whole minutes (or
    seconds, if it is very short).
    """
    zone = options.timezone
    trades = sum(len(each) for each in series)
    ends = [int(each.stamps[end]) for each in series if each for end in (0, -1)] or [0]
    unit = MINUTE if max(ends) - min(ends) > 30 * MINUTE else SECOND
    first = min(ends) // unit * unit
    last = max(-(-max(ends) // unit) * unit, first + unit)
    cut = False
    if options.hours:
        opens, closes = (day * DAY + each for each in open_and_close(options.hours))
        start, end, full = _stamp(opens, zone), closing_stamp(day, options), closes - opens
        if trades >= options.min_trades:
            long = least_silence(trades, last - first, end - start)
            late, early = first - start > long, end - last > long
            start, end, cut = first if late else start, last if early else end, late or early
    else:
        start, end, full = first, last, min(last - first, DAY)
        opens, closes = to_wall(pl.Series([start, end]), zone)
    step = length_of(options.every)
    limits.check_result((closes - opens) // step + 1, assets)
    # In a market that never closes, the close is the next day's open.
    walls = np.arange(opens, min(closes + 1, opens + DAY), step)
    grid = from_wall(pl.Series(walls), zone, first=True).drop_nulls().to_numpy()
    return Session(start, end, full, zone, grid[(grid >= start) & (grid <= end)]), cut


def _stamp(wall: int, zone: str | None) -> int:
    """The first moment at which the clock shows `wall` or later."""
    return from_wall(pl.Series(wall + MINUTE * np.arange(1441)), zone, first=True).drop_nulls()[0]
