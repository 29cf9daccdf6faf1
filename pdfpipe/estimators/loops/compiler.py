"""How the loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Regrouping a sum lets it vectorise. The rest of fast-math, which assumes away NaN, stays off.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, compiled on its first call and kept on disk for later processes."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder to keep it in, as in a read-only container
        return njit(**_OPTIONS)(function)
