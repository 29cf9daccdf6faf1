"""Delimited text: its encoding, its separator, and its rows with their line numbers."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from pdfpipe.errors import InputError
from pdfpipe.marketdata import limits
from pdfpipe.marketdata.account import LINE, Account
from pdfpipe.marketdata.options import Options
from pdfpipe.marketdata.overlap import overlapped
from pdfpipe.marketdata.reading.headers import split_header
from pdfpipe.marketdata.reading.table import SAMPLE_ROWS, Table

BLOCK = 3_000_000  # Small enough that memory is reused, and not mapped afresh for each.
_SEPARATORS = "\t;|,"  # A comma comes last, since it may be a decimal mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""From Python's escapes for bytes that are not UTF-8."""


def read_delimited(
    stream: IO[bytes], label: str, path: Path, options: Options, account: Account
) -> Table | None:
    """The table in `stream`, or None if it is blank. Every cell is text."""
    blocks = _blocks(stream, options, account)
    first = next(blocks, b"")
    lines = [line.decode() for line in islice(io.BytesIO(first), SAMPLE_ROWS)]
    if not first.strip():
        return None
    separator = _separator(lines)
    rows = [_cells(line, separator) for line in lines]
    header, above = split_header(rows, options)
    width = len(header)
    start = sum(len(line.encode()) for line in lines[:above])

    def parsings(columns: list[str]) -> Iterator[Callable[[], pl.DataFrame]]:
        line = above + 1
        for block in filter(None, chain([first[start:]], blocks)):
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            yield partial(_parse, block, separator, width, columns, line, count)
            line += count

    def chunks(columns: list[str]) -> Iterator[pl.DataFrame]:
        for chunk in overlapped(parsings(columns)):
            yield _without_long_rows(chunk, str(width), account)

    sample = _frame(rows[above:], width)
    return Table(label, header, sample, chunks, path, "line", decimal_point=separator == ",")


def _encoding(start: bytes, options: Options) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if options.encoding:
        return options.encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    if sum(byte < ord("\t") for byte in start.rstrip(b"\0")) > 4:
        raise InputError("This is not CSV, TSV, Parquet or xlsx. Save it as one of those.")
    return "utf-8"


def _blocks(stream: IO[bytes], options: Options, account: Account) -> Iterator[bytes]:
    """Whole lines as UTF-8, each ended by a line feed."""
    buffered = io.BufferedReader(stream)  # type: ignore[type-var]
    encoding = _encoding(buffered.peek(512)[:512], options)
    text = io.TextIOWrapper(buffered, encoding, "strict" if options.encoding else "surrogateescape")
    try:
        while block := text.read(BLOCK):
            block += _rest_of_line(text)
            if '"' in block and block.count('"') % 2:  # The block may end inside a quoted cell.
                for _ in range(SAMPLE_ROWS):
                    block += (line := _rest_of_line(text))
                    if line.count('"') % 2:
                        break
            block = block.replace("\ufeff", "").rstrip("\x1a\0")
            yield _as_utf8(block if block.endswith("\n") else block + "\n", account)
    except UnicodeError:
        raise InputError(
            f"The text is not {encoding}. Name its encoding with --encoding."
        ) from None
    finally:
        text.close()


def _rest_of_line(text: io.TextIOWrapper) -> str:
    line = text.readline(limits.LINE_LENGTH)
    if len(line) == limits.LINE_LENGTH:
        raise InputError(f"A line is past the limit of {limits.LINE_LENGTH:,} characters.")
    return line


def _as_utf8(block: str, account: Account) -> bytes:
    try:
        return block.encode()
    except UnicodeEncodeError:
        account.doubt("Text that is not UTF-8 was read as Windows-1252; --encoding names another.")
        return block.translate(_WINDOWS).encode(errors="replace")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"This is not a table of trades: {error}.") from None


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines into the same number of cells."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return declared[1]

    def agreement(separator: str) -> int:
        widths = Counter(len(_cells(line, separator)) for line in lines if separator in line)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_SEPARATORS, key=agreement)
    if not agreement(best):
        raise InputError(
            f"Found no commas, semicolons, tabs or bars between columns in {lines[0][:80]!r}."
        )
    return best


def _frame(rows: list[list[str]], width: int) -> pl.DataFrame:
    cells = [[cell or None for cell in row[:width]] + [None] * (width - len(row)) for row in rows]
    return pl.DataFrame(cells, {str(each): pl.String for each in range(width)}, orient="row")


def _parse(
    block: bytes, separator: str, width: int, columns: list[str], line: int, count: int
) -> pl.DataFrame:
    """The wanted columns of `count` lines, and one past the header's last."""
    wanted = [*columns, str(width)]
    names = [str(each) for each in range(width + 1)]
    quoted = b'"' in block
    if not (quoted and b' "' in block):
        try:
            chunk = pl.scan_csv(
                separator.join(names).encode() + b"\n" + block,
                separator=separator,
                quote_char='"' if quoted else None,
                infer_schema=False,
                truncate_ragged_lines=True,
            )
            if len(fast := chunk.select(wanted).collect()) == count:
                return fast.with_row_index(LINE, line)
        except pl.exceptions.PolarsError:
            pass
    # Padded or stray quotes, or line breaks in cells: slower, but it knows where each row began.
    reader = csv.reader(io.StringIO(block.decode()), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [line]
    try:
        for row in reader:
            if line + reader.line_num - starts[-1] > 1 and _swallows_rows(row, separator, width):
                raise csv.Error
            rows.append(row)
            starts.append(line + reader.line_num)
    except csv.Error:
        raise InputError(f"The quote that opens on line {starts[-1]} is not closed.") from None
    return _frame(rows, width + 1).select(*wanted, pl.Series(LINE, starts[:-1], pl.UInt32))


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    inner = [line for cell in row for line in cell.split("\n")[1:]]
    return any(line.count(separator) == width - 1 and re.search(r"\d\d", line) for line in inner)


def _without_long_rows(chunk: pl.DataFrame, extra: str, account: Account) -> pl.DataFrame:
    """Drop rows with more cells than the header: an unquoted 1,234.5 would be read as 1."""
    if chunk[extra].null_count() < len(chunk):
        long = chunk[extra].str.strip_chars().fill_null("") != ""
        if long.sum() > len(chunk) / 2:
            raise InputError(
                f"Line {chunk[LINE].filter(long)[0]} has more cells than the header, as most do. "
                "Numbers that hold the separator must be in quotes, and every column needs a name."
            )
        account.skip("more cells than the header", chunk[LINE].filter(long))
        chunk = chunk.filter(~long)
    return chunk.drop(extra)
