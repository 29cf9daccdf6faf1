"""The estimators' compiled loops.

Assets lie end to end as in `Ticks`. No loop checks bounds: each relies on times being sorted in
[0, 1].
"""
