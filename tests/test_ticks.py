import pickle

import numpy as np
import pytest

from pdfpipe import InputError, Ticks

GOOD = [0, 0.5, 1]


@pytest.mark.parametrize(
    ("times", "log_prices", "message"),
    [
        ([GOOD, [0, 0.6, 0.5]], [GOOD, GOOD], "Asset 1, tick 2: .* sorted"),
        ([GOOD, [np.nan, 0.5, 1]], [GOOD, GOOD], "Asset 1, tick 0: the time nan is not finite"),
        ([[0, 0.5, 34200]], [GOOD], r"tick 2: the time 34200.0 is outside \[0, 1\]"),
        ([[-0.1, 0.5, 1]], [GOOD], "outside"),
        ([GOOD], [[0, None, 1]], "tick 1: the log price nan is not finite"),
        ([GOOD], [[0, -np.inf, 1]], "zero or negative"),
        ([GOOD], [np.ma.array(GOOD, mask=[0, 1, 0])], "tick 1: .* not finite"),
        ([GOOD], [[0, 1e200, 1]], "too large"),
        ([GOOD], [[0, 1]], "3 times but 2 log prices"),
        ([GOOD, GOOD], [GOOD], "2 assets but log_prices has 1"),
        ([GOOD, [0.5]], [GOOD, [1]], "Asset 1 has 1 tick"),
        ([[]], [[]], "Asset 0 has 0 tick"),
        ([], [], "empty"),
        (GOOD, GOOD, r"write \[times\]"),
        (None, None, "one 1-D array for each asset"),
        ({"A": GOOD}, {"A": GOOD}, "not a dict"),
        ([["9:30", "9:31"]], [[0, 1]], "real numbers"),
        ([np.array([0, 1], dtype="datetime64[s]")], [[0, 1]], "datetime64"),
        ([GOOD], [[0, 1j, 1]], "complex"),
    ],
)
def test_bad_ticks_are_refused_with_the_place_and_the_cause(times, log_prices, message):
    with pytest.raises(InputError, match=message):
        Ticks(times, log_prices)


def test_ticks_may_share_a_time():
    assert Ticks([[0.5, 0.5, 0.5]], [[1, 2, 3]]).fewest_returns == 2


def test_the_callers_arrays_are_neither_shared_nor_frozen():
    times, prices = np.array([GOOD]), np.array([[1.0, 2, 3]])
    ticks = Ticks(times, prices)
    times[:], prices[:] = 9, 9
    assert (ticks.times[0].tolist(), ticks.log_prices[0].tolist()) == (GOOD, [1, 2, 3])


def test_ticks_are_read_only_even_after_pickling():
    ticks = Ticks([GOOD], [[1, 2, 3]])
    for each in (ticks, ticks.first(1), pickle.loads(pickle.dumps(ticks))):
        assert each.log_prices[0].tolist() == [1, 2, 3]
        assert not (each.times[0].flags.writeable or each.log_prices[0].flags.writeable)


def test_ticks_on_a_grid_lose_their_padding():
    index = np.array([[0, 4, -1], [0, 1, 4]], dtype=np.int32)
    ticks = Ticks.on_grid(index, np.array([[1, 2, np.nan], [3, 4, 5]]), 4)
    assert [each.tolist() for each in ticks.times] == [[0, 1], [0, 0.25, 1]]
    assert [each.tolist() for each in ticks.log_prices] == [[1, 2], [3, 4, 5]]
    with pytest.raises(InputError, match="outside"):
        Ticks.on_grid(index, np.ones((2, 3)), 3)


def test_the_first_assets_are_ticks_of_their_own():
    ticks = Ticks([GOOD, [0, 1]], [[1, 2, 3], [4, 5]])
    assert (len(ticks.first(1)), ticks.first(1).fewest_returns) == (1, 2)
    for impossible in (0, 3):
        with pytest.raises(InputError, match="choose 1 to 2"):
            ticks.first(impossible)


def test_work_on_an_asset_is_done_once_unless_more_is_needed():
    ticks, calls = Ticks([GOOD] * 3, [[1, 0, 0], [2, 0, 0], [3, 0, 0]]), []

    def powers(part, width):
        calls.append((len(part), width))
        return np.array([x[0] ** np.arange(width) for x in part.log_prices])

    assert ticks.first(2).per_asset("powers", 3, powers).tolist() == [[1, 1, 1], [1, 2, 4]]
    assert ticks.per_asset("powers", 2, powers).tolist() == [[1, 1], [1, 2], [1, 3]]
    assert ticks.first(1).per_asset("powers", 3, powers).tolist() == [[1, 1, 1]]
    assert ticks.per_asset("powers", 4, powers)[2].tolist() == [1, 3, 9, 27]
    assert calls == [(2, 3), (1, 3), (3, 4)]
