"""How the loops are compiled."""

from numba import njit

# Regrouping a sum lets it vectorise. The rest of fast-math, which assumes away NaN, stays off.
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
