"""`spot_covariance`: from a frame of trades to a labelled array."""

import re
import warnings
from collections.abc import Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pdfpipe.errors import InputError, unknown
from pdfpipe.estimators.contract import bind, function_of
from pdfpipe.marketdata.days import Method, estimate_days, with_some_estimate
from pdfpipe.marketdata.options import Options, checked_options, flag
from pdfpipe.marketdata.output import description, history, labelled
from pdfpipe.marketdata.reading.files import check_files
from pdfpipe.marketdata.reading.frames import table_of, zone_of
from pdfpipe.marketdata.reading.intake import Intake
from pdfpipe.settings import parameters


def spot_covariance(
    trades: Any,
    *,
    method: Method = "adaptive",
    hours: str | None = None,
    every: str = "15min",
    timezone: str | None = None,
    annualise: bool = False,
    **keywords: Any,
) -> xr.DataArray:
    """Estimate the covariance matrix through each day of `trades`.

    An estimate uses trades before and after its time, so it is no signal for a backtest.

    Parameters
    ----------
    trades
        A pandas or polars frame, long (time, symbol, price) or wide (a column for each asset); a
        dict of frames or pandas series by symbol; or a path, or a list of paths, of files. The
        time may be a pandas index.
    method
        An estimator's name, or a function ``f(ticks, at, **settings)``.
    hours
        The trading day, such as ``"09:30-16:00"``. By default, each day's first to last trade.
    every
        The step between estimates, counted from the open.
    timezone
        The market's zone, such as ``"America/New_York"``. By default, that of the times.
    annualise
        Give covariances per year, not per trading day.
    **keywords
        The other options of ``pdfpipe estimate`` (``--price-column`` is `price_column`), and the
        method's settings, such as ``N=200``.

    Returns
    -------
    xarray.DataArray
        Covariances of log returns, (time, asset_a, asset_b), NaN where an asset is missing. Times
        are on the market's wall clock. ``attrs`` holds the `units`, the `notes`, and under `days`
        each day's hours and settings as JSON.

    Warns
    -----
    UserWarning
        Once, with all notes: rows skipped, assets missing, readings that could be wrong.

    Raises
    ------
    InputError
        If the trades or a keyword cannot be used.
    """
    given = {name: keywords.pop(name) for name in Options.model_fields if name in keywords}
    given |= {"hours": hours, "every": every, "timezone": timezone, "annualise": annualise}
    try:
        result = _estimate(trades, given, method, keywords)
    except InputError as error:
        raise InputError(_in_keywords(str(error))) from None
    if result.attrs["notes"]:
        warnings.warn(result.attrs["notes"], stacklevel=2)
    return result


def _estimate(
    trades: Any, given: dict[str, Any], method: Method, settings: dict[str, Any]
) -> xr.DataArray:
    if isinstance(method, str):
        known = [*parameters(function_of(method)), *Options.model_fields]
        if strange := [name for name in settings if name not in known]:
            raise unknown(f"keyword for the method {method}:", strange[0], known)
    bind(method, settings)
    files, tables = [], {}
    if isinstance(trades, Mapping):
        tables = {str(name): table_of(each, f"trades[{name!r}]") for name, each in trades.items()}
    else:
        paths = trades if isinstance(trades, list | tuple) else [trades]
        if all(isinstance(each, str | PathLike) for each in paths):
            check_files(files := [Path(each) for each in paths])
        else:
            name = trades.name if isinstance(trades, pd.Series) else None
            tables = {"" if name is None else str(name): table_of(trades, "the frame")}
    if not given["timezone"] and len(zones := {zone_of(each) for each in tables.values()}) == 1:
        given["timezone"] = zones.pop()
    options = checked_options(given)
    with closing(Intake(options)) as intake:
        for path in files:
            sum(intake.add_file(path))
        for symbol, table in tables.items():
            sum(intake.add_table(table, symbol))
        days = list(with_some_estimate(estimate_days(intake, method, settings)))
    notes = intake.account.warnings() + [f"{day.day}: {n}" for day in days for n in day.notes]
    return xr.concat([labelled(day) for day in days], "time").assign_attrs(
        description(options, method),
        notes=_in_keywords("\n".join(notes)),
        **history((day.day, day.hours, day.settings, day.notes) for day in days),
    )


def _in_keywords(message: str) -> str:
    """A message that names flags, with Python's keywords in their place."""
    keywords = {flag(name): f"`{name}`" for name in Options.model_fields}
    return re.sub(r"--[a-z-]+", lambda found: keywords.get(found[0], found[0]), message)
