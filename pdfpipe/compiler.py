"""Decorators that compile a loop on its first call, and keep it on disk for later processes.

numba is loaded only then, so that checking a config or planning a study does not wait for it.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

Loop = Callable[..., Any]


def compiled(function: Loop) -> Loop:
    """Sums may be regrouped, so that they vectorise. NaN and infinity keep their meaning."""
    return _Deferred(function, {"contract", "reassoc"})


def compiled_in_order(function: Loop) -> Loop:
    """Sums are taken as they are written."""
    return _Deferred(function, {"contract"})


class _Deferred:
    def __init__(self, function: Loop, liberties: set[str]) -> None:
        self.py_func, self._liberties = function, liberties

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this loop when another one calls it."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        from numba import njit

        options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        try:
            return njit(cache=True, fastmath=self._liberties, **options)(self.py_func)
        except RuntimeError:  # no folder to keep it in, as in a read-only container
            return njit(fastmath=self._liberties, **options)(self.py_func)
