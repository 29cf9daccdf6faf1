import pytest

from pdfpipe import InputError, estimate
from tests.estimators import literal
from tests.estimators.days import AT, assert_close, random_day


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize(
    "chosen",
    [
        {"block": 20, "window": 4800, "K": 3, "J": 1},
        {"block": 195, "window": 7000, "K": 5, "J": 2},
        {"block": 700, "window": 1e9, "K": 2, "J": 1},
        {"block": 600, "window": 20000, "K": 3, "J": 2, "day": 86400},
    ],
)
def test_sts_equals_its_formula(chosen, grid):
    ticks = random_day(grid=grid)
    assert_close(estimate(ticks, AT, "sts", **chosen), literal.sts(ticks, AT, **chosen))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"K": 2, "J": 2}, "larger than J"),
        ({"window": 200}, "Lengthen"),
        ({"block": 1e9}, "need 8"),
    ],
)
def test_scales_that_do_not_fit_are_refused(bad, message):
    with pytest.raises(InputError, match=message):
        estimate(random_day(), AT, "sts", **bad)
