import numpy as np
import pytest

from pdfpipe.simulation import ziggurat
from pdfpipe.simulation.streams import stream


@pytest.mark.parametrize("new", [lambda: stream(1, "a"), lambda: np.random.default_rng(1)])
def test_the_normal_numbers_are_numpys_and_the_generator_goes_on_as_after_them(new):
    ours, theirs, found = new(), new(), np.empty(3_000_000)
    ziggurat.fill_normal(ours, found)
    np.testing.assert_array_equal(found, theirs.standard_normal(len(found)))
    assert ours.random() == theirs.random()


def test_the_quick_loop_is_in_use():
    assert ziggurat._is_numpys()
