import numpy as np
import pytest

from pdfpipe import InputError, Ticks, estimate
from tests.estimators import literal
from tests.estimators.days import AT, assert_close, random_day


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize(
    "chosen",
    [
        {"B": 8, "J": 12, "Jp": 5, "K": 2},
        {"B": 8, "J": 3, "Jp": 6, "K": 0, "R": 2},
        {"B": 19, "J": 7, "Jp": 2, "K": 3},
        {"B": 1, "J": 1, "Jp": 1, "K": 10**12},
        {"B": 5, "J": 40, "Jp": 3, "K": 1, "noise_variance": [1e-3, 2e-2, 5e-3]},
        {"B": 5, "J": 6, "Jp": 3, "K": 1, "noise_variance": 1e-3},
    ],
)
def test_lmm_equals_its_formula_with_kronecker_products(chosen, grid):
    ticks = random_day(grid=grid, noise=0.1)
    assert_close(estimate(ticks, AT, "lmm", **chosen), literal.lmm(ticks, AT, **chosen))


def test_lmm_equals_its_formula_when_some_noise_variances_are_floored():
    ticks, chosen = random_day(noise=0, seed=1), {"B": 6, "J": 10, "Jp": 5, "K": 2}
    V, used = estimate(ticks, AT, "lmm", details=True, **chosen)
    assert min(used["noise_variance"]) < 1e-7 < max(used["noise_variance"])
    assert_close(V, literal.lmm(ticks, AT, **chosen))


def test_lmm_equals_its_formula_when_an_asset_has_empty_blocks():
    ticks, chosen = random_day((150, 9, 60), noise=0.3), {"B": 16, "J": 6, "Jp": 3, "K": 2}
    assert not literal.squared_gaps(ticks.times[1], 16).all()
    assert_close(estimate(ticks, AT, "lmm", **chosen), literal.lmm(ticks, AT, **chosen))


def test_lags_recover_the_long_run_variance_of_autocorrelated_noise():
    shocks = np.random.default_rng(0).normal(size=200_001)
    noise = Ticks([np.linspace(0, 1, 200_000)], [shocks[1:] + 0.5 * shocks[:-1]])
    _, used = estimate(noise, 0.5, "lmm", R=1, details=True)
    assert used["noise_variance"] == pytest.approx([1.5**2], rel=0.03)


def test_the_defaults_for_a_tick_every_ten_seconds():
    _, used = estimate(random_day(), AT, "lmm", n=2340, details=True)
    assert [used[name] for name in ("B", "J", "Jp", "K", "R")] == [41, 46, 5, 14, 0]


def test_noise_variances_must_match_the_assets():
    with pytest.raises(InputError, match="2 values for 3 assets"):
        estimate(random_day(), AT, "lmm", noise_variance=[1, 2])
