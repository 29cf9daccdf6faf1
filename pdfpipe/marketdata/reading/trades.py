"""From a table's rows to trades, with a count of the rows that are at fault."""

from dataclasses import dataclass

import polars as pl

from pdfpipe.errors import InputError
from pdfpipe.marketdata.account import LINE, Account, quoted
from pdfpipe.marketdata.clock import Clock
from pdfpipe.marketdata.reading.layout import NO_TRADE, Layout
from pdfpipe.marketdata.reading.prices import PriceReader
from pdfpipe.marketdata.reading.stamps import StampReader
from pdfpipe.marketdata.reading.symbols import Symbols
from pdfpipe.marketdata.reading.table import Table


@dataclass(frozen=True)
class TradeReader:
    """Reads the chunks of one table. `symbol` is its asset, if it has only one."""

    table: Table
    layout: Layout
    account: Account
    stamps: StampReader
    clock: Clock
    symbols: Symbols
    symbol: str | None
    prices: PriceReader

    def read(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The columns `day`, `stamp`, `asset` and `price`, unless no row is left."""
        for step in (self._timed, self._with_assets, self._priced):
            rows = step(rows) if len(rows) else rows
        return rows

    def _timed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows inside the hours, with their `stamp` and `day`."""
        time, date = self.layout.time, self.layout.date
        times = self.stamps.read(rows[time], rows[date] if date else None)
        if times["wall"].has_nulls():
            faulty = times["wall"].is_null()
            self._skip_times(rows.filter(faulty), among=len(rows))
            rows, times = rows.filter(~faulty), times.filter(~faulty)
        if rows.is_empty():
            return rows
        rows = rows.hstack(self.clock.place(times))
        if not rows["inside"].all():
            self.account.leave_out("outside --hours", len(rows) - int(rows["inside"].sum()))
            rows = rows.filter("inside")
        if rows["stamp"].has_nulls():
            lost = rows.filter(pl.col("stamp").is_null())
            fault = "a time that daylight saving repeats or skips, and no offset"
            self.account.skip(fault, lost[LINE], lost[time])
            rows = rows.drop_nulls("stamp")
        return rows

    def _skip_times(self, faulty: pl.DataFrame, among: int) -> None:
        """Count unreadable times. If they are most rows, it is the reading that is at fault."""
        cells, date = faulty[self.layout.time], self.layout.date
        if date and cells.dtype == faulty[date].dtype == pl.String:
            cells = faulty[date].fill_null("") + " " + cells.fill_null("")
        if len(faulty) > max(among / 2, 5):
            raise InputError(
                f"Most times cannot be read (first: {self.table.row_word} {faulty[LINE][0]}: "
                f"{quoted(cells[0])}). See --time-column, --date-order and --time-unit; a zone "
                "must be Z, UTC or an offset such as -05:00."
            )
        self.account.skip("a time that cannot be read", faulty[LINE], cells)

    def _with_assets(self, rows: pl.DataFrame) -> pl.DataFrame:
        """One row for each trade, with its `asset`. A wide table's price is then in `price`."""
        layout = self.layout
        if layout.wide:
            typed = all(rows[each].dtype.is_numeric() for each in layout.prices)
            rows = rows.cast(dict.fromkeys(layout.prices, pl.Float64 if typed else pl.String))
            rows = rows.unpivot(layout.prices, index=[LINE, "stamp", "day"], value_name="price")
            rows = rows.drop_nulls("price")
            empty = rows["price"].is_nan() if typed else _is_blank(rows["price"])
            codes = {each: self.symbols.code(self.table.name(each)) for each in layout.prices}
            asset = pl.col("variable").replace_strict(codes, return_dtype=pl.UInt16)
            return rows.filter(~empty).with_columns(asset=asset)
        if not layout.symbol:
            return rows.with_columns(asset=pl.lit(self.symbols.code(self.symbol or ""), pl.UInt16))
        rows = rows.with_columns(asset=self.symbols.codes(rows[layout.symbol]))
        if rows["asset"].has_nulls():
            self.account.skip("no symbol", rows[LINE].filter(rows["asset"].is_null()))
            rows = rows.drop_nulls("asset")
        return rows

    def _priced(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that have a positive price: the trade's, or the middle of bid and ask."""
        sides, sound = [], pl.repeat(True, len(rows), eager=True)
        for column in ["price"] if self.layout.wide else self.layout.prices:
            price = self.prices.read(rows[column], rows[LINE])
            price = price.exp() if self.layout.log_prices else price
            usable = (price.is_finite() & (price > 0)).fill_null(False)
            if not usable.all():
                faulty = rows.select(LINE, cell=column, price=price).filter(sound & ~usable)
                self._skip_prices(faulty, among=len(rows))
            sides.append(price)
            sound &= usable
        price = sides[0] if len(sides) == 1 else (sides[0] + sides[1]) / 2
        trades = pl.DataFrame([rows["day"], rows["stamp"], rows["asset"], price.alias("price")])
        return trades if sound.all() else trades.filter(sound)

    def _skip_prices(self, faulty: pl.DataFrame, among: int) -> None:
        blank, low = _is_blank(faulty["cell"]), (faulty["price"] <= 0).fill_null(False)
        self.account.skip("an empty price", faulty[LINE].filter(blank))
        for fault, where in (
            ("a zero or negative price", low),
            ("a price that is not a number", ~blank & ~low),
        ):
            self.account.skip(fault, faulty[LINE].filter(where), faulty["cell"].filter(where))
        if (faulty["price"] < 0).sum() > max(among / 10, 5):
            self.account.doubt("Many prices are negative. If they are logs, give --log-prices.")


def _is_blank(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).fill_null("").str.strip_chars().str.to_lowercase().is_in(NO_TRADE)
