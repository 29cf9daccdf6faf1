"""Estimates for each day alone, so that no return spans a night."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdfpipe.errors import InputError
from pdfpipe.estimators.contract import bind
from pdfpipe.marketdata.account import some
from pdfpipe.marketdata.clock import iso_date
from pdfpipe.marketdata.options import SECOND, Options
from pdfpipe.marketdata.reading.files import check_files
from pdfpipe.marketdata.reading.intake import Intake
from pdfpipe.marketdata.screening import masked, usable_series
from pdfpipe.marketdata.series import Series, merged
from pdfpipe.marketdata.session import Session, closing_stamp, session_of
from pdfpipe.ticks import Array, Ticks

Method = str | Callable[..., Any]


class NoTradesError(InputError):
    """The input was read, and no trade was left of it."""


@dataclass(frozen=True)
class DayEstimate:
    """One day's covariances, (time, asset, asset), NaN where an asset is missing.

    `times` are on the market's wall clock. `notes` are what the user should check.
    """

    day: str
    times: np.ndarray
    assets: list[str]
    covariance: Array
    settings: dict[str, Any]
    notes: list[str]
    hours: str
    prices: int
    """How many prices the estimator was given."""


def correlation_of(covariance: Array) -> Array:
    """Of matrices on the last two axes; NaN where a variance is not positive."""
    variance = np.diagonal(covariance, axis1=-2, axis2=-1)
    variance = np.where(variance > 0, variance, np.nan)
    result = covariance / np.sqrt(variance[..., :, None] * variance[..., None, :])
    # Only rounding is hidden: an estimator that is not PSD may truly exceed 1.
    return np.clip(result, -1, 1, out=result, where=np.abs(result) < 1 + 1e-12)


def estimate_files(
    files: Sequence[Path], options: Options, method: Method, settings: Mapping[str, Any]
) -> Iterator[DayEstimate]:
    """Each day in `files`, in order. The first day's notes start with those of the reading."""
    bind(method, settings)
    check_files(list(files))
    with closing(Intake(options)) as intake:
        for path in files:
            sum(intake.add_file(path))
        for index, day in enumerate(estimate_days(intake, method, settings)):
            if index == 0:
                day.notes[:0] = intake.account.warnings()
            yield day


def estimate_days(
    intake: Intake, method: Method, settings: Mapping[str, Any]
) -> Iterator[DayEstimate]:
    """Each day that has trades, in order. Every day lists the assets of all days."""
    names = intake.symbols.names()
    if not intake.spool.counts:
        remarks = [*intake.account.warnings(), *intake.account.summary()]
        raise NoTradesError(" ".join(["No trades are left to estimate from.", *remarks]))
    if len(intake.spool.counts) > 1 and not intake.options.hours:
        intake.account.state(
            "Each day is scaled to its own span; --hours puts days of unequal length on one scale."
        )
    return (_estimate(intake, day, names, method, settings) for day in sorted(intake.spool.counts))


def with_some_estimate(days: Iterable[DayEstimate]) -> Iterator[DayEstimate]:
    """`days`, but an error before any is passed on if all are wholly missing."""
    waiting: list[DayEstimate] = []
    days = iter(days)
    for day in days:
        waiting.append(day)
        if not np.isnan(day.covariance).all():
            del day
            while waiting:
                yield waiting.pop(0)
            yield from days
            return
    raise InputError(" ".join([f"Nothing could be estimated. {day.day}:", *day.notes]))


def _estimate(
    intake: Intake, day: int, names: dict[int, str], method: Method, settings: Mapping[str, Any]
) -> DayEstimate:
    options, notes = intake.options, []
    found = {code: merged(*trades) for code, trades in intake.spool.take(day).items()}
    if iso_date(day) in options.early_close:
        close = closing_stamp(day, options)
        found = {code: each.where(each.stamps <= close) for code, each in found.items()}
    session, cut = session_of(day, found.values(), len(names), options)
    if cut:
        notes.append(
            f"Trades cover only {session.hours}, so this is estimated as a short day, on the "
            "scale of a full one. If that is wrong, check --hours and --timezone."
        )
    series = {name: found.pop(code, None) for code, name in names.items()}
    usable = usable_series(series, session, options, notes)
    assets = list(series)
    shape = (len(session.grid), len(assets), len(assets))
    covariance = np.broadcast_to(np.nan, shape)
    used: dict[str, Any] = {}
    if not len(session.grid):
        notes.append(f"No time of --every {options.every} falls in {session.hours}.")
    elif usable:
        try:
            covariance, used = _fit(list(usable.values()), session, options, method, settings)
        except InputError as error:
            notes.append(f"No estimate for {some(list(usable))}: {error}")
        else:
            covariance = masked(covariance, usable, assets, session, notes)
    count = sum(len(each) for each in usable.values())
    times = session.wall(session.grid)
    return DayEstimate(iso_date(day), times, assets, covariance, used, notes, session.hours, count)


def _fit(
    series: list[Series],
    session: Session,
    options: Options,
    method: Method,
    settings: Mapping[str, Any],
) -> tuple[Array, dict[str, Any]]:
    span = session.end - session.start
    if method == "sts":  # Its block and window are in seconds.
        settings = {"day": span / SECOND, **settings}
    ticks = Ticks(
        [session.fraction(each.stamps) for each in series], [each.log_prices for each in series]
    )
    fit = bind(method, settings)(ticks, session.fraction(session.grid))
    scale = session.full / span * (options.days_per_year if options.annualise else 1)
    return fit.covariance * scale, fit.settings
