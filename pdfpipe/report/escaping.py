"""Keeping users' labels text: in a terminal, a spreadsheet and LaTeX."""

import re
from math import isnan
from typing import Any

from pdfpipe.marketdata.spreadsheet import without_formula

_LATEX = {
    **{each: f"\\{each}" for each in "&%$#_{}"},
    # After the \\ that ends a row, [ and * would be read as its arguments.
    **{each: f"{{{each}}}" for each in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r'\texttt{"}',
    "–": "--",
    "±": r"$\pm$",
    "×": r"$\times$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "ρ": r"$\rho$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}
# What pdflatex sets with no further package.
_ACCENTED = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"


def printable(text: str) -> str:
    """With control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def for_spreadsheet(value: Any) -> Any:
    """A CSV cell: empty for NaN, and with an apostrophe before text that would run as a formula."""
    if isinstance(value, str):
        return without_formula(value)
    return "" if isinstance(value, float) and isnan(value) else value


def for_latex(text: str) -> str:
    """A character that pdflatex cannot set is given by its code point."""
    return "".join(map(_latex_character, re.sub("-(?=-)", "-\0", printable(text))))


def _latex_character(character: str) -> str:
    if character == "\0":  # between hyphens, which would join into a dash
        return "{}"
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii() or character in _ACCENTED:
        return character
    return f"{{[U+{ord(character):04X}]}}"
