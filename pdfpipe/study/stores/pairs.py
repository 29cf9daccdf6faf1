"""The `pair` dimension: the entries of a matrix in a row, labelled "1-2" with assets from 1."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pdfpipe.ticks import Array

Indices = tuple[NDArray[np.intp], NDArray[np.intp]]


def pair_indices(assets: int, *, symmetric: bool = False) -> Indices:
    """Rows and columns of all entries, or of the upper triangle."""
    rows, columns = np.triu_indices(assets, 0 if symmetric else -assets)
    return rows, columns


def pair_labels(indices: Indices) -> list[str]:
    return [f"{a + 1}-{b + 1}" for a, b in zip(*indices, strict=True)]


def as_matrices(values: Array, labels: Iterable[str]) -> Array:
    """From (..., pair) to (..., asset, asset). An entry that is absent mirrors its opposite."""
    a, b = np.array([each.split("-") for each in labels], dtype=int).T - 1
    matrices = np.empty((*values.shape[:-1], a.max() + 1, a.max() + 1))
    matrices[..., b, a] = values
    matrices[..., a, b] = values
    return matrices
