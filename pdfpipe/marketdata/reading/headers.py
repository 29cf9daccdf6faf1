"""The usual names of columns, and the row that holds them."""

import re
import unicodedata
from collections.abc import Sequence

from pdfpipe.errors import InputError
from pdfpipe.marketdata.options import Options

_USUAL = {
    "time": "timestamp datetime time tradetime transacttime exchangetime eventtime tsevent "
    "siptimestamp timem localtime gmttime utctime timeutc timestamputc datetimeutc timeofday "
    "timestampms timestampus timestampns timems unixtime epoch unix dt ts zeit uhrzeit heure",
    "date": "date tradedate tradingday day datum",
    "symbol": "symbol ticker sym symroot asset instrument security ric stock isin permno secid "
    "tickersymbol instrumentid securityid contract pair product code name",
    "price": "price tradeprice lastprice last px lastpx mid midprice close logprice "
    "prc preis kurs prix",
    "bid": "bid bidprice bestbid bidpx bestbidprice bidpx00",
    "ask": "ask askprice bestask askpx bestaskprice askpx00 offer ofr offerprice",
    "size": "size volume qty quantity amount shares",
}
USUAL = {role: names.split() for role, names in _USUAL.items()}
"""For each role, the names that it goes by, the likeliest first."""
VAGUE = ("code", "name", "product")
"""Names that are taken only with a note."""

STAMP = re.compile(r"\d:\d\d|\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d{4}|^\d{9,19}(\.\d+)?$")
"""Matches text that holds a time or a date."""


def plain(name: str) -> str:
    """A name without its case, spacing, punctuation or a unit in brackets."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", name)


def has_stamp(row: Sequence[str]) -> bool:
    return any(STAMP.search(cell.strip()) for cell in row)


def _find_header(rows: Sequence[Sequence[str]], options: Options) -> int | None:
    """Which of a table's first rows names its columns. Titles may stand above it."""
    times = {*USUAL["time"], *USUAL["date"], plain(options.time_column or "time")}
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    stamped = [has_stamp(row) for row in rows]
    named = [
        index
        for index, row in enumerate(rows)
        if widths[index] > 1 and not stamped[index] and times & {plain(cell) for cell in row}
    ]
    if named:
        return max(named, key=lambda index: widths[index])
    for index in range(len(rows) - 1):
        if stamped[index + 1] and not stamped[index] and len(rows[index]) == len(rows[-1]):
            numbers = [re.fullmatch(r"[-\d.,]+", cell.strip()) for cell in rows[index]]
            if widths[index] and not all(numbers):
                return index
    return None


def split_header(rows: Sequence[Sequence[str]], options: Options) -> tuple[list[str], int]:
    """The names of the columns, and how many rows stand before the data."""
    if options.columns:
        width = max(len(row) for row in rows)
        if len(options.columns) > width:
            raise InputError(f"--columns has {len(options.columns)} names for {width} columns.")
        return [*options.columns, *[""] * (width - len(options.columns))], 0
    index = _find_header(rows, options)
    if index is None:
        first = next((row for row in rows if any(row)), [])
        raise InputError(
            f"Found no header with a time column; the first row is {' | '.join(first)[:100]!r}. "
            "If there is no header, name the columns in order, as in --columns time,price. "
            "If there is one, name the times with --time-column."
        )
    return [cell.strip() for cell in rows[index]], index + 1
