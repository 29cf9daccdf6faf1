"""Eigenvectors of many small symmetric matrices, which are most of the cost of `lmm`.

The algorithm is the standard one: Householder reflections, then QL sweeps with Wilkinson's
shift. LAPACK runs the same, but at these sizes spends most of its time between subroutines.
"""

import numpy as np

from pdfpipe.compiler import compiled
from pdfpipe.ticks import Array

_LARGEST = 64
_MOST_SWEEPS = 50


def eigh(matrices: Array) -> tuple[Array, Array]:
    """As `numpy.linalg.eigh` on a stack of matrices, but with the eigenvalues in no order."""
    if matrices.shape[-1] <= _LARGEST:
        values, rows = small_eigh(matrices)
        if np.isfinite(values).all():
            return values, rows.mT
    return np.linalg.eigh(matrices)


@compiled
def small_eigh(matrices: Array) -> tuple[Array, Array]:
    """Eigenvalues, and eigenvectors as rows. A matrix that fails gets values that are NaN."""
    count, size, _ = matrices.shape
    values, rows = np.empty((count, size)), np.zeros((count, size, size))
    A, beside = np.empty((size, size)), np.zeros(size)
    for k in range(count):
        largest = 1e-300
        for entry in matrices[k].flat:
            largest = max(largest, abs(entry))
        for i in range(size):
            rows[k, i, i] = 1.0
            for j in range(size):
                A[i, j] = matrices[k, i, j] / largest
        _tridiagonalise(A, beside, rows[k])
        for i in range(size):
            values[k, i] = A[i, i]
        for i in range(size):
            _isolate(i, values[k], beside, rows[k])
        for i in range(size):
            values[k, i] *= largest
    return values, rows


@compiled
def _tridiagonalise(A: Array, beside: Array, rows: Array) -> None:
    """Reflect `A` until only its diagonal and the entries `beside` it matter; `rows` follow."""
    size = len(A)
    v, w = np.empty(size), np.empty(size)
    beside[size - 1] = 0.0
    for k in range(size - 1, 0, -1):
        square = 0.0
        for j in range(k):
            v[j] = A[k, j]
            square += v[j] * v[j]
        beside[k - 1] = -np.copysign(np.sqrt(square), v[k - 1])
        if square < 1e-60:
            continue
        factor = 1 / (square - beside[k - 1] * v[k - 1])  # the reflection is I - factor v vᵀ
        v[k - 1] -= beside[k - 1]
        overlap = 0.0
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += A[i, j] * v[j]
            w[i] = factor * total
            overlap += w[i] * v[i]
        for i in range(k):
            w[i] -= factor * overlap / 2 * v[i]
        for i in range(k):
            vi, wi = v[i], w[i]
            for j in range(k):
                A[i, j] -= vi * w[j] + wi * v[j]
        w[:] = 0.0
        for i in range(k):
            vi = factor * v[i]
            for j in range(size):
                w[j] += vi * rows[i, j]
        for i in range(k):
            vi = v[i]
            for j in range(size):
                rows[i, j] -= vi * w[j]


@compiled
def _isolate(top: int, diagonal: Array, beside: Array, rows: Array) -> None:
    """Rotate a tridiagonal matrix until ``diagonal[top]`` is an eigenvalue; `rows` follow."""
    for _ in range(_MOST_SWEEPS):
        end = top
        while end < len(diagonal) - 1 and abs(beside[end]) > 1e-16 * (
            abs(diagonal[end]) + abs(diagonal[end + 1]) + 1e-8
        ):
            end += 1
        if end == top:
            return
        tilt = (diagonal[top + 1] - diagonal[top]) / (2 * beside[top])
        shift = diagonal[top] - beside[top] / (tilt + np.copysign(np.sqrt(tilt * tilt + 1), tilt))
        lead = diagonal[end] - shift
        sin, cos, moved = 1.0, 1.0, 0.0
        for i in range(end - 1, top - 1, -1):
            bulge, rest = sin * beside[i], cos * beside[i]
            length = np.sqrt(bulge * bulge + lead * lead)
            beside[i + 1] = length
            sin, cos = bulge / length, lead / length
            lower = diagonal[i + 1] - moved
            turn = (diagonal[i] - lower) * sin + 2 * cos * rest
            moved = sin * turn
            diagonal[i + 1] = lower + moved
            lead = cos * turn - rest
            a, b = np.uint64(i), np.uint64(i + 1)  # unsigned indices need no test for wrapping
            for j in range(len(rows)):
                x, y = rows[a, j], rows[b, j]
                rows[a, j], rows[b, j] = cos * x - sin * y, sin * x + cos * y
        diagonal[top] -= moved
        beside[top], beside[end] = lead, 0.0
    diagonal[top] = np.nan
