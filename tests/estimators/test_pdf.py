import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdfpipe import InputError, Ticks, estimate
from tests.estimators import literal
from tests.estimators.days import AT, any_ticks, assert_close, assert_symmetric_psd, random_day


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("kernel", ["gaussian", "fejer"])
@pytest.mark.parametrize(
    ("N", "M"),
    [(0, 1e-9), (0, 50), (1, 1), (20, 3.8), (20, 1e-9), (40, 400), (7, 400), (9, 1e300), (260, 9)],
)
def test_pdf_equals_its_formula(N, M, kernel, grid):
    ticks = random_day(grid=grid)
    expected = literal.pdf(ticks, AT, N, getattr(literal, kernel)(M))
    assert_close(estimate(ticks, AT, "pdf", N=N, M=M, kernel=kernel), expected, 1e-11)


@pytest.mark.parametrize("N", [0, 1, 30])
@pytest.mark.parametrize(("method", "more"), [("constant", {}), ("pdf", {"M": 0})])
def test_constant_and_a_kernel_of_no_width_keep_only_lag_zero(N, method, more):
    ticks = random_day()
    expected = literal.pdf(ticks, AT, N, lambda k: k == 0)
    assert_close(estimate(ticks, AT, method, N=N, **more), expected)


def test_with_no_frequencies_the_estimate_is_the_square_of_the_days_return():
    ticks = Ticks([[0, 0.3, 1], [0.2, 0.9]], [[0, 5, 2], [1, -2]])
    assert_close(estimate(ticks, 0.4, "pdf", N=0), [[[4, -6], [-6, 9]]])


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    any_ticks(),
    st.integers(0, 60),
    st.floats(0, 30) | st.floats(0, 1e300),
    st.sampled_from(["gaussian", "fejer"]),
)
def test_pdf_is_symmetric_and_psd_for_any_ticks_and_settings(ticks, N, M, kernel):
    assert_symmetric_psd(estimate(ticks, AT, "pdf", N=N, M=M, kernel=kernel))


def test_a_quiet_asset_keeps_its_digits_beside_a_wild_one():
    ticks, scale = random_day(), np.array([1e-7, 1, 1e5])
    scaled = Ticks(ticks.times, [s * x for s, x in zip(scale, ticks.log_prices, strict=True)])
    for M in (5, 1e4):
        actual = estimate(scaled, AT, "pdf", N=10, M=M) / np.outer(scale, scale)
        assert_close(actual, estimate(ticks, AT, "pdf", N=10, M=M))


def test_the_defaults_follow_the_papers_rule():
    ticks = random_day()
    _, used = estimate(ticks, AT, "pdf", n=2340, details=True)
    assert used == {"N": 168, "M": 168 ** (4 / 9), "kernel": "gaussian", "n": 2340}
    assert estimate(ticks, AT, "pdf", details=True)[1]["n"] == 89
    _, used = estimate(ticks, AT, "pdf", n=1000, alpha="1/3", beta=2, details=True)
    assert (used["N"], used["M"]) == (5, 25)


@pytest.mark.parametrize(
    "c",
    [
        lambda k: np.exp(-np.abs(k) / 3),
        lambda k: math.exp(-abs(k) / 40),
        lambda k: np.cos(0.3 * k),
        lambda k: np.exp(0.7j * k - k**2 / 500),
        lambda k: 1,
    ],
    ids=["exponential", "one lag at a time", "singular", "complex", "flat"],
)
def test_a_users_kernel_gives_the_formula_and_psd_matrices(c):
    ticks = random_day()
    actual = estimate(ticks, AT, "pdf", N=25, kernel=c)
    assert_close(actual, literal.pdf(ticks, AT, 25, np.vectorize(c)))
    assert_symmetric_psd(actual)


def test_a_listed_kernel_is_zero_beyond_its_end():
    ticks = random_day()
    actual = estimate(ticks, AT, "pdf", N=25, kernel=np.array([1, 0.75, 0.5, 0.25]))
    assert_close(actual, literal.pdf(ticks, AT, 25, literal.fejer(3)))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.floats(-0.7, 0.7), max_size=5), st.integers(1, 5))
def test_a_kernel_is_accepted_just_if_its_toeplitz_matrix_is_psd(tail, N):
    c, u = np.r_[1, tail, np.zeros(10)], np.arange(2 * N + 1)
    least = np.linalg.eigvalsh(c[abs(u[:, None] - u)])[0]
    ticks = Ticks([[0, 0.4, 1]], [[0, 1, 3]])
    if least > -1e-13:
        assert_symmetric_psd(estimate(ticks, AT, "pdf", N=N, kernel=c))
    elif least < -1e-9:
        with pytest.raises(InputError, match="not positive semi-definite"):
            estimate(ticks, AT, "pdf", N=N, kernel=c)


def test_a_window_is_the_kernel_with_its_fourier_coefficients():
    ticks = random_day()
    actual = estimate(ticks, AT, "pdf", N=30, window=lambda y: 7 * np.exp(-400 * y**2 / 2))
    assert_close(actual, literal.pdf(ticks, AT, 30, literal.gaussian(400)))


def test_a_window_on_positive_lags_weighs_the_past():
    one_jump = Ticks([[0, 0.5, 1]], [[0, 1, 1]])
    V = estimate(one_jump, [0.4, 0.6], "pdf", N=200, window=lambda y: 0 < y < 0.2)
    np.testing.assert_allclose(V.ravel(), [0, 1 / 0.2], atol=0.02)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"kernel": lambda k: abs(k) <= 3}, "not positive semi-definite"),
        ({"kernel": lambda k: np.exp(-k)}, r"abs\(k\)"),
        ({"kernel": [1, 2]}, "not positive semi-definite"),
        ({"kernel": [0.0]}, r"c\(0\) > 0"),
        ({"kernel": [1, np.nan]}, "finite"),
        ({"kernel": lambda k: None}, "one finite number"),
        ({"kernel": "gauss"}, "'gaussian', 'fejer'"),
        ({"kernel": []}, "a list"),
        ({"kernel": [1], "M": 3}, "M has no effect"),
        ({"window": np.sin}, "non-negative"),
        ({"window": lambda y: 0}, "positive on"),
        ({"window": np.cos, "kernel": "fejer"}, "not both"),
        ({"window": 3}, "callable"),
    ],
)
def test_an_invalid_kernel_is_refused(bad, message):
    with pytest.raises(InputError, match=message):
        estimate(random_day(), AT, "pdf", N=10, **bad)


def test_many_times_at_once_equal_each_time_alone():
    ticks, at = random_day(), np.linspace(0, 1, 4001)
    together = estimate(ticks, at, "pdf", N=300)
    assert_close(together[::1000], estimate(ticks, at[::1000], "pdf", N=300), 1e-12)
