"""The last step of the Fourier estimators."""

import numpy as np

from pdfpipe.compiler import compiled_in_order
from pdfpipe.lanes.vectors import LANES, across, in_lanes
from pdfpipe.ticks import Array

_TIMES = 5
"""Those that share one pass over a product. Their sums fit in the registers."""


def padded(rows: Array) -> Array:
    """(row, vector, lane): each row in whole vectors, with zeros at its end."""
    count, length = rows.shape
    result = np.zeros((count, length + -length % LANES))
    result[:, :length] = rows
    return result.reshape(count, -1, LANES)


def weighted_products(weights: Array, left: Array, right: Array, same: bool, out: Array) -> None:
    """``out[t, i, j] = Σ_p weights[t, p] left[i, p] right[j, p]``, for `padded` weights."""
    first = padded(left)
    _products(weights, first, first if same else padded(right), same, out)


@compiled_in_order
def _products(weights: Array, left: Array, right: Array, symmetric: bool, out: Array) -> None:
    w, x, y, last = in_lanes(weights), in_lanes(left), in_lanes(right), len(weights) - 1
    for t in range(0, len(w), _TIMES):
        t1, t2, t3, t4 = min(t + 1, last), min(t + 2, last), min(t + 3, last), min(t + 4, last)
        for i in range(len(x)):
            for j in range(i + 1 if symmetric else len(y)):
                a = b = c = d = e = 0.0
                for p in range(w.shape[1]):
                    both = x[i, p] * y[j, p]
                    a, b, c = a + w[t, p] * both, b + w[t1, p] * both, c + w[t2, p] * both
                    d, e = d + w[t3, p] * both, e + w[t4, p] * both
                out[t, i, j], out[t1, i, j], out[t2, i, j] = across(a), across(b), across(c)
                out[t3, i, j], out[t4, i, j] = across(d), across(e)
    if symmetric:
        for matrix in out:
            for i in range(len(x)):
                for j in range(i):
                    matrix[j, i] = matrix[i, j]
