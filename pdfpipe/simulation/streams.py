"""Random streams keyed by name, so that no draw depends on what else is drawn, or in what order."""

from collections.abc import Callable
from hashlib import shake_128
from operator import index
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

Random = Callable[..., np.random.Generator]
"""One day's streams: ``random("price", 3)`` is the generator of that name."""


class _HashedKey(ISeedSequence):
    # numpy's SeedSequence would mix the digest again, at several times the cost of the rest.
    def __init__(self, key: bytes) -> None:
        self._key = key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        word = np.dtype(dtype)
        digest = shake_128(self._key).digest(n_words * word.itemsize)
        return np.frombuffer(digest, word.newbyteorder("<")).astype(word)


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """A fresh generator that depends on `seed` and `names` alone, in any process."""
    key = [str(each) if isinstance(each, str) else index(each) for each in (seed, *names)]
    # Any ISeedSequence will do, though the type stubs name SeedSequence alone.
    hashed: Any = _HashedKey(ascii(key).encode())
    return np.random.Generator(np.random.SFC64(hashed))
