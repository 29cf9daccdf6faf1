"""The arguments of `pdfpipe estimate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

_WHEN, _COLUMNS, _CELLS, _ROWS = "Hours and units", "Layout", "Times and numbers", "Cleaning"


def _option(panel: str | None, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def estimate(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="CSV or TSV (plain, gzip or zip), Parquet or xlsx; - is standard input.",
        ),
    ],
    method: Annotated[
        str, _option(None, "NAME", "adaptive (the default), pdf, fourier, lmm, sts or constant.")
    ] = "adaptive",
    settings: Annotated[
        list[str] | None, _option(None, "NAME=VALUE", "A setting of the method; repeat.", "--set")
    ] = None,
    out: Annotated[
        Path | None, _option(None, "PATH", "Write .csv, .csv.gz, .parquet or .zarr, not stdout.")
    ] = None,
    plot: Annotated[
        Path | None, _option(None, "PATH", "Draw volatilities and correlations: .png, .pdf, .svg.")
    ] = None,
    hours: Annotated[
        str | None, _option(_WHEN, "09:30-16:00", "The trading day. Default: first to last trade.")
    ] = None,
    every: Annotated[
        str | None, _option(_WHEN, "15min", "The step between estimates, counted from the open.")
    ] = None,
    early_close: Annotated[
        list[str] | None, _option(_WHEN, "DATE=13:00", "The close of a half day; repeat.")
    ] = None,
    timezone: Annotated[
        str | None, _option(_WHEN, "ZONE", "The market's zone, such as America/New_York.")
    ] = None,
    source_timezone: Annotated[
        str | None, _option(_WHEN, "ZONE", "The zone of times that give none, if not the market's.")
    ] = None,
    annualise: Annotated[
        bool, _option(_WHEN, None, "Covariances per year, not per trading day.", "--annualise")
    ] = False,
    days_per_year: Annotated[
        float | None, _option(_WHEN, "252", "The trading days in a year.")
    ] = None,
    columns: Annotated[
        str | None, _option(_COLUMNS, "time,price", "Names, in order, for a file with no header.")
    ] = None,
    time_column: Annotated[str | None, _option(_COLUMNS, "NAME", "The times.")] = None,
    date_column: Annotated[str | None, _option(_COLUMNS, "NAME", "The dates, if apart.")] = None,
    symbol_column: Annotated[str | None, _option(_COLUMNS, "NAME", "The tickers.")] = None,
    price_column: Annotated[
        str | None, _option(_COLUMNS, "NAME", "The prices; or A,B,C, a column for each asset.")
    ] = None,
    bid_column: Annotated[str | None, _option(_COLUMNS, "NAME", "The bids.")] = None,
    ask_column: Annotated[str | None, _option(_COLUMNS, "NAME", "The asks.")] = None,
    name_pattern: Annotated[
        str | None, _option(_COLUMNS, "PATTERN", "The ticker in a file's name: '*_{symbol}.csv'.")
    ] = None,
    sheet: Annotated[str | None, _option(_COLUMNS, "NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[
        str | None, _option(_COLUMNS, "NAME", "A code page, such as cp1250.")
    ] = None,
    date: Annotated[
        str | None, _option(_CELLS, "2024-03-15", "The date of times that have none.")
    ] = None,
    date_order: Annotated[
        str | None, _option(_CELLS, "ORDER", "dmy, mdy or ymd: how to read 01/02/03.")
    ] = None,
    time_unit: Annotated[
        str | None, _option(_CELLS, "UNIT", "Of numeric times: s, ms, us, ns, days or hhmmss.")
    ] = None,
    decimal: Annotated[str | None, _option(_CELLS, "MARK", "The decimal mark: . or ,")] = None,
    log_prices: Annotated[
        bool, _option(_CELLS, None, "The prices are natural logarithms.", "--log-prices")
    ] = False,
    keep: Annotated[
        list[str] | None, _option(_ROWS, "COLUMN=A,B", "Only rows with these values; repeat.")
    ] = None,
    drop_wild: Annotated[
        bool, _option(_ROWS, None, "Remove isolated wild prints.", "--drop-wild")
    ] = False,
    min_trades: Annotated[
        int | None, _option(_ROWS, "10", "With fewer in a day, an asset is missing.")
    ] = None,
) -> None:
    """Estimate covariances through the day from files of trades.

    Prints time,asset_a,asset_b,covariance,correlation, with covariances per trading day.
    An estimate looks both ways in time, so it is no signal for a backtest.
    """
    from pdfpipe.marketdata.options import Options, checked_options

    options = checked_options({name: context.params[name] for name in Options.model_fields})

    from pdfpipe.cli.estimate_run import run

    run(files, options, method, settings or [], out, plot)
