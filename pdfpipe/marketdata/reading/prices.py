"""Numbers as people write them."""

from dataclasses import dataclass

import polars as pl

from pdfpipe.errors import InputError
from pdfpipe.marketdata.account import Account

_EITHER = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def _written_with(mark: str) -> str:
    """Numbers with this decimal mark, and thousands in threes or in the Indian way."""
    group = "," if mark == "." else r"\."
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
    return rf"^[-+]?{whole}([{mark}]\d*)?([eE][-+]?\d+)?$"


@dataclass
class PriceReader:
    """Reads one table's prices, all with the same decimal mark."""

    account: Account
    mark: str | None
    """The mark that the user named."""
    point_by_default: bool
    _found: str | None = None

    def read(self, cells: pl.Series, lines: pl.Series) -> pl.Series:
        """Floats; null where a cell is empty or is no number."""
        if cells.dtype.is_numeric() or cells.dtype == pl.Null:
            return cells.cast(pl.Float64)
        cells = cells.cast(pl.String)
        if (self.mark or self._found or ("." if self.point_by_default else None)) == ".":
            numbers = cells.cast(pl.Float64, strict=False)
            if numbers.null_count() == cells.null_count():
                return numbers
        text = (
            cells.str.normalize("NFKC")
            .str.replace_all(r"[\s'’\p{Sc}]", "")
            .str.replace("−", "-", literal=True)
        )
        mark = self.mark or self._infer(text, lines)
        digits = text.str.replace_all("," if mark == "." else ".", "", literal=True)
        numbers = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return pl.select(pl.when(text.str.contains(_written_with(mark))).then(numbers)).to_series()

    def _infer(self, text: pl.Series, lines: pl.Series) -> str:
        def example(where: pl.Series) -> str:
            return f"'{text.filter(where)[0]}' ({self.account.place} {lines.filter(where)[0]})"

        point, comma = (text.str.contains(_written_with(mark)) for mark in ".,")
        proofs = {".": point & ~comma, ",": comma & ~point}
        proven = [mark for mark, where in proofs.items() if where.any()]
        if len({*proven, self._found} - {None}) > 1:
            raise InputError(
                f"Prices have both decimal points and decimal commas, as in "
                f"{' and '.join(example(proofs[mark]) for mark in proven)}. Give --decimal."
            )
        if mark := self._found or next(iter(proven), None):
            self._found = mark
            return mark
        either = text.str.contains(_EITHER)
        if not either.any():
            return "."
        if not self.point_by_default and (point & ~either & (text != "")).any():
            raise InputError(
                f"The price {example(either)} may have a decimal mark or a thousands separator. "
                "Give --decimal . or --decimal ,"
            )
        # If every price has this form, the other reading scales them all and changes no return.
        commas = text.filter(either).str.contains(",", literal=True).any()
        self._found = "," if commas and not self.point_by_default else "."
        if commas:
            role = "a decimal mark" if self._found == "," else "a thousands separator"
            self.account.doubt(f"The comma in prices was read as {role}; --decimal settles it.")
        return self._found
