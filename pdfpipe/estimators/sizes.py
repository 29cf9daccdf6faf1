"""Bounds on the size of an estimate's work, so that a slip of the keyboard fails at once."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from pdfpipe.errors import InputError
from pdfpipe.settings import Number

Returns = Annotated[Number, Field(ge=1, le=1e15)]
"""The setting `n`: the number of returns from which an estimator derives its defaults."""

_MOST_NUMBERS = 2**30  # 8 GiB of floats
_BATCH_NUMBERS = 2**21


def require_room(numbers: float, cause: str) -> None:
    """Refuse work that holds that many `numbers` at once; `cause` is what the user asked for."""
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"Too large: {cause} would take more than {_MOST_NUMBERS * 8 // 2**30} GiB of "
            "memory. Ask for less."
        )


def batches(count: int, numbers_each: int) -> Iterator[slice]:
    """Slices of ``range(count)`` whose temporary arrays stay at some tens of megabytes."""
    step = max(1, _BATCH_NUMBERS // numbers_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
