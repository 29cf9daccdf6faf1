"""The date and the ticker in a file's name."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

from pdfpipe.errors import InputError

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_ENDINGS = re.compile(r"(\.(csv|tsv|tab|txt|dat|parquet|pq|xlsx|gz|bz2|xz|zip))+$", re.IGNORECASE)
_FILLER = re.compile(
    r"(?:^|[-_. ])(?:trades?|ticks?|quotes?|prices?|data)(?=$|[-_. ])", re.IGNORECASE
)


def date_in_name(path: Path) -> str | None:
    """The ISO date in a file's name, or else in its folder's; none if that holds several."""
    for name in (path.name, path.parent.name):
        dates = set()
        for year, _, month, day in _DATE.findall(name):
            try:
                dates.add(datetime.date(int(year), int(month), int(day)).isoformat())
            except ValueError:
                continue
        if dates:
            return dates.pop() if len(dates) == 1 else None
    return None


def group_by_day(files: Sequence[Path]) -> dict[str, list[Path]]:
    """Files by the date in their names, in order; those with none are under ``"undated"``."""
    groups: dict[str, list[Path]] = {}
    for path in sorted(files):
        groups.setdefault(date_in_name(path) or "undated", []).append(path)
    return dict(sorted(groups.items()))


def symbol_in_name(path: Path, pattern: str | None = None) -> str:
    """The ticker of a file that holds one asset.

    It is the text before the date, or else after it, without words such as "trades". A name with
    nothing but a date leaves the ticker to its folder. It never depends on the other files, so a
    day gets the same tickers alone as among others.
    """
    if pattern:
        return _by_pattern(path, pattern)
    stem = _ENDINGS.sub("", path.name)
    parts = _DATE.sub("/", stem).split("/")
    for part in parts:
        if symbol := _FILLER.sub("", part).strip("-_. "):
            return symbol
    return stem if len(parts) == 1 else path.absolute().parent.name or stem


def _by_pattern(path: Path, pattern: str) -> str:
    before, after = (re.escape(each).replace(r"\*", "[^/]*?") for each in pattern.split("{symbol}"))
    found = re.search(f"(?:^|/){before}([^/]+?){after}$", path.absolute().as_posix())
    if not found:
        raise InputError(f"The name does not match --name-pattern '{pattern}'.")
    return found[1]
