"""The market's clock: time zones, daylight saving, and the day that a trade belongs to."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pdfpipe.errors import InputError
from pdfpipe.marketdata.account import Account
from pdfpipe.marketdata.options import DAY, MINUTE, Options, open_and_close

Stamps = NDArray[np.int64]
"""Nanoseconds since 1970: in UTC if the market's zone is known, or else on its wall clock."""


def iso_date(day: int) -> str:
    return str(np.datetime64(day, "D"))


def to_wall(stamps: pl.Series, zone: str | None) -> pl.Series:
    """What the market's clock showed at `stamps`."""
    if not zone:
        return stamps
    zoned = stamps.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone)
    return zoned.dt.replace_time_zone(None).to_physical()


def from_wall(wall: pl.Series, zone: str | None, *, first: bool = False) -> pl.Series:
    """Stamps; null for a time that daylight saving skips, or repeats unless `first` is set."""
    if not zone:
        return wall
    zoned = wall.cast(pl.Datetime("ns")).dt.replace_time_zone(
        zone, ambiguous="earliest" if first else "null", non_existent="null"
    )
    return zoned.to_physical()


class Clock:
    """Puts the times of all tables on one clock."""

    def __init__(self, options: Options, account: Account) -> None:
        self._options, self._account = options, account
        self._offsets: dict[int, int | None] = {}

    def place(self, times: pl.DataFrame) -> pl.DataFrame:
        """From `wall` and `offset`: `stamp`, `day` since 1970, and whether `inside` the hours."""
        options = self._options
        if options.timezone:
            stamps = times["wall"] - times["offset"]
            if stamps.has_nulls():
                zone = options.source_timezone or options.timezone
                stamps = stamps.fill_null(from_wall(times["wall"], zone))
            wall = to_wall(stamps, options.timezone).fill_null(times["wall"])
        else:
            self._check_one_clock(times)
            stamps = wall = times["wall"]
        start, end = open_and_close(options.hours or "00:00-24:00")
        day = (_first_if_one_day(wall.to_frame("wall"), start)["wall"] - start) // DAY
        day = day if len(day) == len(wall) else day[0]
        inside = wall <= day * DAY + end
        return pl.DataFrame({"stamp": stamps, "inside": inside}).with_columns(day=day)

    def _check_one_clock(self, times: pl.DataFrame) -> None:
        """With no zone named, times are taken as written: a day must then have one offset."""
        if times["offset"].null_count() == len(times):
            times = _first_if_one_day(times, 0)
        for day, offset in times.select(pl.col("wall") // DAY, "offset").unique().iter_rows():
            if (known := self._offsets.setdefault(day, offset)) != offset:
                raise InputError(
                    f"The times of {iso_date(day)} are on two clocks, {_label(known)} and "
                    f"{_label(offset)}. Name the market's zone with --timezone."
                )
            if offset == 0:
                self._account.doubt(
                    "Times are in UTC, and so are the days, the hours and the output; "
                    "--timezone names the market's own zone."
                )
            elif offset:
                self._account.state(f"Times are on the clock that they give, {_label(offset)}.")


def _first_if_one_day(times: pl.DataFrame, start: int) -> pl.DataFrame:
    """One row in place of all, if all are on the same day, as in most chunks."""
    wall = times["wall"].to_numpy()
    return times[:1] if (wall.min() - start) // DAY == (wall.max() - start) // DAY else times


def _label(offset: int | None) -> str:
    if offset is None:
        return "one with no zone"
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
