"""Small random days, and what is asserted about the estimates on them."""

import numpy as np
from hypothesis import strategies as st

from pdfpipe import Ticks

AT = np.array([0.5, 0, 0.013, 0.25, 0.871, 1])
STEPS = 240


def random_day(counts=(150, 90, 211), grid=False, seed=0, noise=0.02):
    """Noisy Brownian motions with unit variance and correlation 1/2, at times of their own."""
    random = np.random.default_rng(seed)
    if grid:
        inner = [1 + random.choice(STEPS - 1, n - 2, replace=False) for n in counts]
        times = [np.r_[0, np.sort(each), STEPS] / STEPS for each in inner]
    else:
        times = [np.sort(random.random(n)) for n in counts]
    union = np.unique(np.concatenate(times))
    shocks = random.normal(size=(len(counts) + 1, len(union)))
    paths = np.cumsum(shocks * np.sqrt(np.diff(union, prepend=0) / 2), axis=1)
    prices = [
        4.6 + (paths[j] + paths[-1])[np.searchsorted(union, t)] + random.normal(0, noise, len(t))
        for j, t in enumerate(times)
    ]
    return Ticks(times, prices)


@st.composite
def any_ticks(draw):
    """Up to 6 assets of up to 12 ticks, with shared times and flat stretches among them."""
    time = st.floats(0, 1) | st.sampled_from([0, 0.25, 0.5, 1])
    price = st.integers(-(10**6), 10**6).map(lambda k: k / 10**5)
    asset = st.lists(st.tuples(time, price), min_size=2, max_size=12).map(sorted).map(np.array)
    assets = draw(st.lists(asset, min_size=1, max_size=6))
    return Ticks([each[:, 0] for each in assets], [each[:, 1] for each in assets])


def assert_close(actual, expected, tolerance=1e-9):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def assert_symmetric_psd(covariance):
    np.testing.assert_array_equal(covariance, covariance.mT)
    values = np.linalg.eigvalsh(covariance)
    assert (values[:, 0] >= -1e-13 * values[:, -1]).all()
