"""From tables to checked trades, kept by day."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pdfpipe.errors import InputError
from pdfpipe.marketdata.account import LINE, Account
from pdfpipe.marketdata.clock import Clock
from pdfpipe.marketdata.filenames import date_in_name, symbol_in_name
from pdfpipe.marketdata.files import DAMAGE, tables_in
from pdfpipe.marketdata.layout import NO_TRADE, Layout, find_layout
from pdfpipe.marketdata.options import Options
from pdfpipe.marketdata.prices import PriceReader
from pdfpipe.marketdata.rows import check_one_asset, kept_rows, without_filler
from pdfpipe.marketdata.spool import Spool
from pdfpipe.marketdata.stamps import StampReader
from pdfpipe.marketdata.symbols import Symbols
from pdfpipe.marketdata.table import Table


class Intake:
    """Collects the trades of any number of tables. Use it in ``contextlib.closing``."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.account = Account()
        self.symbols = Symbols(self.account)
        self.spool = Spool()
        self._clock = Clock(options, self.account)
        self._named: dict[tuple[str, str | None], Path] = {}

    def close(self) -> None:
        self.spool.close()

    def add_file(self, path: Path) -> Iterator[int]:
        """Read a file, yielding the number of rows in each chunk as it goes."""
        with _blamed_on(path):
            for table in tables_in(path, self.options, self.account):
                yield from self.add_table(table)

    def add_table(self, table: Table, symbol: str | None = None) -> Iterator[int]:
        """As `add_file`. `symbol` names the asset of a table that does not."""
        options, account = self.options, self.account
        account.place = f"{table.label}, {table.row_word}"
        layout = find_layout(table, options, account)
        named = date_in_name(table.path) if table.path else None
        stamps = StampReader(options, account, named, dated=layout.date is not None)
        prices = PriceReader(account, options.decimal, table.decimal_point)
        if not layout.wide and not layout.symbol:
            symbol = symbol or self._symbol_of(table, layout, named)
            check_one_asset(table, layout)
        rows = 0
        for chunk in table.chunks(layout.columns):
            chunk = without_filler(chunk, table, layout)
            rows += (count := len(chunk))
            chunk = kept_rows(chunk, layout, account)
            for step in (
                lambda rows: self._timed(rows, layout, stamps),
                lambda rows: self._with_assets(rows, table, layout, symbol),
                lambda rows: self._priced(rows, layout, prices),
            ):
                chunk = step(chunk) if len(chunk) else chunk
            if len(chunk):
                self.spool.add(chunk)
            yield count
        if not rows:
            account.doubt(f"{table.label} has a header and no rows.")

    def _symbol_of(self, table: Table, layout: Layout, day: str | None) -> str:
        if not table.path or str(table.path) == "-":
            return table.name(layout.prices[0])
        symbol = symbol_in_name(table.path, self.options.name_pattern)
        other = self._named.setdefault((symbol, day), table.path)
        if other != table.path and not self.options.name_pattern:
            raise InputError(
                f"This file and {other} would both be the asset '{symbol}'. Say where the ticker "
                "stands with --name-pattern, as in '*_{symbol}.csv' or '{symbol}/*'."
            )
        return symbol

    def _timed(self, rows: pl.DataFrame, layout: Layout, reader: StampReader) -> pl.DataFrame:
        """The rows inside the hours, with their `stamp` and `day`."""
        times = reader.read(rows[layout.time], rows[layout.date] if layout.date else None)
        if times["wall"].has_nulls():
            faulty = times["wall"].is_null()
            cells = rows[layout.time]
            if layout.date and cells.dtype == rows[layout.date].dtype == pl.String:
                cells = rows[layout.date].fill_null("") + " " + cells.fill_null("")
            self._skip("a time that cannot be read", rows, faulty, cells, "--time-column")
            rows, times = rows.filter(~faulty), times.filter(~faulty)
        if rows.is_empty():
            return rows
        rows = rows.hstack(self._clock.place(times))
        if not rows["inside"].all():
            self.account.leave_out("outside --hours", len(rows) - int(rows["inside"].sum()))
            rows = rows.filter("inside")
        if rows["stamp"].has_nulls():
            lost = rows.filter(pl.col("stamp").is_null())
            fault = "a time that daylight saving repeats or skips, and no offset"
            self.account.skip(fault, lost[LINE], lost[layout.time])
            rows = rows.drop_nulls("stamp")
        return rows

    def _with_assets(
        self, rows: pl.DataFrame, table: Table, layout: Layout, symbol: str | None
    ) -> pl.DataFrame:
        """One row for each trade, with its `asset`. A wide table's price is then in `price`."""
        if layout.wide:
            typed = all(rows[each].dtype.is_numeric() for each in layout.prices)
            rows = rows.cast(dict.fromkeys(layout.prices, pl.Float64 if typed else pl.String))
            rows = rows.unpivot(layout.prices, index=[LINE, "stamp", "day"], value_name="price")
            price = pl.col("price")
            empty = price.is_nan() if typed else _is_blank(price)
            codes = {each: self.symbols.code(table.name(each)) for each in layout.prices}
            asset = pl.col("variable").replace_strict(codes, return_dtype=pl.UInt16)
            return rows.drop_nulls("price").filter(~empty).with_columns(asset=asset)
        if not layout.symbol:
            return rows.with_columns(asset=pl.lit(self.symbols.code(symbol or ""), pl.UInt16))
        rows = rows.with_columns(asset=self.symbols.codes(rows[layout.symbol]))
        if rows["asset"].has_nulls():
            self.account.skip("no symbol", rows[LINE].filter(rows["asset"].is_null()))
            rows = rows.drop_nulls("asset")
        return rows

    def _priced(self, rows: pl.DataFrame, layout: Layout, reader: PriceReader) -> pl.DataFrame:
        """The rows that have a positive `price`: the trade's, or the middle of bid and ask."""
        sides, sound = [], pl.repeat(True, len(rows), eager=True)
        for column in ["price"] if layout.wide else layout.prices:
            cells = rows[column]
            price = reader.read(cells, rows[LINE])
            price = price.exp() if layout.log_prices else price
            usable = (price.is_finite() & (price > 0)).fill_null(False)
            if not usable.all():
                blank = pl.select(_is_blank(pl.lit(cells.cast(pl.String)))).to_series()
                low = (price <= 0).fill_null(False)
                self.account.skip("an empty price", rows[LINE].filter(sound & blank))
                self._skip("a zero or negative price", rows, sound & low, cells, "--log-prices")
                odd = sound & ~usable & ~blank & ~low
                self._skip("a price that is not a number", rows, odd, cells, "--price-column")
            sides.append(price)
            sound &= usable
        price = sides[0] if len(sides) == 1 else (sides[0] + sides[1]) / 2
        trades = pl.DataFrame([rows["day"], rows["stamp"], rows["asset"], price.alias("price")])
        return trades if sound.all() else trades.filter(sound)

    def _skip(
        self, fault: str, rows: pl.DataFrame, where: pl.Series, cells: pl.Series, flag: str
    ) -> None:
        """Count faulty rows. If they are most rows, it is the reading that is at fault."""
        lines, cells = rows[LINE].filter(where), cells.filter(where)
        if len(lines) > max(len(rows) / 2, 5):
            raise InputError(
                f"Most rows have {fault} (first: {self.account.place} {lines[0]}: "
                f"{str(cells[0])[:40]!r}). See {flag}, and docs/your-data.md for the forms read."
            )
        self.account.skip(fault, lines, cells)


def _is_blank(cells: pl.Expr) -> pl.Expr:
    return cells.fill_null("").str.strip_chars().str.to_lowercase().is_in(NO_TRADE)


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except PermissionError:
        raise InputError(f"{path}: No permission to read the file.") from None
    except DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: The file is damaged or cut short ({cause}).") from None
