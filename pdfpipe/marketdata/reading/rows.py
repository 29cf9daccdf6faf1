"""Which rows of a table are trades that the user wants."""

import polars as pl

from pdfpipe.errors import InputError
from pdfpipe.marketdata.account import LINE, Account
from pdfpipe.marketdata.reading.headers import plain
from pdfpipe.marketdata.reading.layout import Layout
from pdfpipe.marketdata.reading.table import Table


def without_filler(chunk: pl.DataFrame, table: Table, layout: Layout) -> pl.DataFrame:
    """Drop blank rows, and the header where files were joined."""
    times = chunk[layout.time]
    if times.dtype != pl.String:
        return chunk.filter(~pl.all_horizontal(pl.col(layout.columns).is_null()))
    if not times.has_nulls() and str(times.min())[:1].isdigit() and str(times.max())[:1].isdigit():
        return chunk
    suspects = chunk.filter((~times.str.contains("[0-9]")).fill_null(True))
    text = pl.col(layout.columns).cast(pl.String).fill_null("").str.strip_chars()
    blank = suspects.select(pl.all_horizontal(text == "")).to_series()
    filler = suspects[LINE].filter(blank).to_list()
    name = table.name(layout.time).lower()
    again = pl.col(layout.time).fill_null("").str.strip_chars().str.to_lowercase() == name
    for row in suspects.filter(~blank).filter(again).iter_rows(named=True):
        if all(plain(str(row[each] or "")) == plain(table.name(each)) for each in layout.columns):
            filler.append(row[LINE])
        elif name:
            raise InputError(
                f"The header comes again with other columns ({table.row_word} {row[LINE]}). "
                "Give the parts as separate files."
            )
    return chunk.filter(~pl.col(LINE).is_in(filler))


def kept_rows(chunk: pl.DataFrame, layout: Layout, account: Account) -> pl.DataFrame:
    """The rows that --keep asks for, whatever their case or padding."""
    before = len(chunk)
    for column, values in layout.keep.items():
        wanted = pl.Series([each.strip().lower() for each in values], dtype=pl.String)
        cells = chunk[column].cast(pl.String).fill_null("").str.strip_chars().str.to_lowercase()
        match = cells.is_in(wanted.to_list())
        if chunk[column].dtype.is_float():
            numbers = wanted.cast(chunk[column].dtype, strict=False).to_list()
            match |= chunk[column].is_in(numbers).fill_null(False)
        chunk = chunk.filter(match)
    account.leave_out("by --keep", before - len(chunk))
    return chunk


def check_one_asset(table: Table, layout: Layout) -> None:
    """Refuse to take a table for one asset if a column of words sorts its prices into levels."""
    text = table.sample.select(pl.col(pl.String, pl.Categorical).cast(pl.String))
    price = table.sample[layout.prices[0]]
    if price.dtype == pl.String:
        price = price.str.replace(",", ".", literal=True)
    elif not price.dtype.is_numeric():
        return
    price = price.cast(pl.Float64, strict=False)
    level = price if layout.log_prices else price.log()
    for column in text:
        if column.name in layout.columns or not column.str.contains(r"^\s*\p{L}").all():
            continue
        rows = pl.DataFrame({"word": column, "level": level}).filter(level.is_finite())
        groups = rows.group_by("word").agg(mean=pl.col("level").mean(), sd=pl.col("level").std())
        groups = groups.drop_nulls()
        apart = pl.col("mean").std() > (10 * pl.col("sd").max()).clip(lower_bound=0.005)
        if groups.select(apart).item():
            raise InputError(
                f"The column '{table.name(column.name)}' seems to tell assets apart. "
                "Name it with --symbol-column."
            )
