"""The rule for a time that lies on the edge between two blocks of the day."""

EDGE = 1e-9
"""Added before rounding down, in blocks: such a time belongs to the later block, however its
floating-point value was rounded. Ticks on a grid meet edges all the time."""
