"""The loops over every tick, compiled.

Importing numba is slow, so an estimator imports its loops only when it first needs them. Assets
lie end to end as in `Ticks`. No loop checks bounds: each relies on times being sorted in [0, 1].
"""
