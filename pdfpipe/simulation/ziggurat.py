"""numpy's standard normal numbers, bit for bit, in a quarter of its time.

The method is numpy's: Marsaglia and Tsang's ziggurat on the generator SFC64. Here the generator's
state stays in registers, and the sign of a number takes no branch, which would miss half the time.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pdfpipe.compiler import compiled_in_order
from pdfpipe.ticks import Array

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_LAYERS = 256
_TAIL, _ONE_OVER_TAIL = 3.6541528853610087963519472518, 0.27366123732975827203338247596


def fill_normal(generator: np.random.Generator, out: Array) -> None:
    """``generator.standard_normal(out=out)``, for a flat `out`."""
    if isinstance(generator.bit_generator, np.random.SFC64) and _is_numpys():
        _fill(generator, out)
    else:
        generator.standard_normal(out=out)


def _fill(generator: np.random.Generator, out: Array) -> None:
    state = generator.bit_generator.state
    _draw(state["state"]["state"], *_layers(), out)
    generator.bit_generator.state = state


@cache
def _is_numpys() -> bool:
    """numpy does not promise to keep its method. Should it change, its new numbers are taken."""
    ours, theirs = (np.random.Generator(np.random.SFC64(0)) for _ in range(2))
    _fill(ours, found := np.empty(10_000))
    return np.array_equal(found, theirs.standard_normal(len(found)))


@cache
def _layers() -> tuple[Array, Array, Array]:
    """Each layer's width, the width up to which it lies under the density, and its lower edge."""
    generator = np.random.Generator(np.random.SFC64(0))
    state, width = generator.bit_generator.state, np.empty(_LAYERS)
    # numpy's table is not public, so ask for the first step of 2⁵² across each layer.
    for layer in range(_LAYERS):
        state["state"]["state"][:] = [1 << 9 | layer, 0, 0, 0]
        generator.bit_generator.state = state
        width[layer] = generator.standard_normal() * 2.0**52
    inside = np.array([_TAIL, 0, *width[1:-1]])
    return width, inside, np.array([1, *np.exp(-(width[1:] ** 2) / 2)])


@compiled_in_order
def _draw(
    words: NDArray[np.uint64], width: Array, inside: Array, height: Array, out: Array
) -> None:
    """Fill `out`, and move the generator's `words` on."""
    state = words[0], words[1], words[2], words[3]
    for i in range(len(out)):
        while True:
            bits, state = _next(state)
            layer, steps = bits & np.uint64(_LAYERS - 1), np.int64(bits >> np.uint64(9)) % 2**52
            x, sign = steps * 2.0**-52 * width[layer], 1.0 - 2.0 * (np.int64(bits) >> 8 & 1)
            if x < inside[layer]:
                break
            if layer == 0:
                x, state = _from_tail(state)
                sign = 1.0 - 2.0 * (steps >> 8 & 1)
                break
            uniform, state = _uniform(state)
            low, high = height[layer], height[np.int64(layer) - 1]
            if low + (high - low) * uniform < np.exp(-0.5 * x * x):
                break
        out[i] = sign * x
    words[0], words[1], words[2], words[3] = state


@compiled_in_order
def _from_tail(state: State) -> tuple[float, State]:
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        beyond = -_ONE_OVER_TAIL * np.log1p(-first)
        if -2 * np.log1p(-second) > beyond * beyond:
            return _TAIL + beyond, state


@compiled_in_order
def _uniform(state: State) -> tuple[float, State]:
    bits, state = _next(state)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53, state


@compiled_in_order
def _next(state: State) -> tuple[np.uint64, State]:
    """One step of SFC64."""
    a, b, c, counter = state
    bits, turned = a + b + counter, c << np.uint64(24) | c >> np.uint64(40)
    following = b ^ b >> np.uint64(11), c + (c << np.uint64(3)), turned + bits
    return bits, (*following, counter + np.uint64(1))
