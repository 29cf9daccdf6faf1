import pytest

from pdfpipe import estimate
from tests.estimators import literal
from tests.estimators.days import AT, assert_close, random_day


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize(("N", "M"), [(0, 0), (0, 3), (25, 0), (25, 5), (4, 30), (260, 2)])
def test_fourier_equals_its_formula(N, M, grid):
    ticks = random_day(grid=grid)
    assert_close(estimate(ticks, AT, "fourier", N=N, M=M), literal.fourier(ticks, AT, N, M), 1e-11)


def test_fourier_is_left_asymmetric():
    V = estimate(random_day(), AT, "fourier")
    assert abs(V - V.mT).max() > 0.01


def test_the_default_order_is_the_root_of_the_cutting_frequency():
    _, used = estimate(random_day(), AT, "fourier", n=2340, details=True)
    assert used == {"N": 168, "M": 12, "n": 2340}
