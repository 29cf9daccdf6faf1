import numpy as np

from pdfpipe.simulation.streams import stream


def test_a_stream_is_the_same_in_every_process():
    assert stream(1, "price", 3).bit_generator.random_raw() == 10774992740071142637


def test_numpy_scalars_name_the_same_stream_as_pythons():
    assert stream(np.int64(1), np.str_("a"), np.int32(2)).random() == stream(1, "a", 2).random()


def test_different_keys_give_different_streams():
    keys = [(1,), (-1,), (2**70,), (1, 1), (11,), (1, "1"), (1, "a", "b"), (1, "ab"), (1, "b", "a")]
    assert len({stream(*key).random() for key in keys}) == len(keys)


def test_neighbouring_streams_are_independent_from_their_first_draw():
    draws = np.array([stream(1, "path", path).standard_normal(2) for path in range(5001)])
    neighbours = np.hstack([draws[1:], draws[:-1]])
    assert np.abs(np.cov(neighbours.T) - np.eye(4)).max() < 0.08
