import numpy as np
import pytest

import pdfpipe
from pdfpipe.study.stages.aggregate_asynchronicity import (
    midday_covariances,
    returns_on_grid,
    tick_points,
)
from tests.studies import build


@pytest.mark.parametrize("sampling", ["synchronous", "shifted"])
def test_the_running_sums_are_pdf_at_every_N(sampling):
    n = 30
    walks = np.random.default_rng(0).standard_normal((2, 1, 2 * n + 1)).cumsum(axis=-1)
    points = [tick_points(n, "synchronous"), tick_points(n, sampling)]
    found = midday_covariances(*map(returns_on_grid, walks, points), beta=0.9)[0]
    ticks = pdfpipe.Ticks(
        [each / (2 * n) for each in points], [w[0, p] for w, p in zip(walks, points, strict=True)]
    )
    expected = [pdfpipe.estimate(ticks, 0.5, "pdf", N=N, M=max(N, 1) ** 0.9) for N in range(n + 1)]
    np.testing.assert_allclose(found, np.array(expected)[:, 0, 0, 1], rtol=1e-9, atol=1e-9)


def test_the_bias_under_a_half_step_shift_is_the_mean_cosine_for_every_correlation(tmp_path):
    n = 500
    results = build(tmp_path, "asynchronicity", paths=100, asynchronicity={"returns": n})
    cube = pdfpipe.open_results(results, "asynchronicity")
    closed = [np.cos(np.pi * np.arange(-N, N + 1) / n).mean() - 1 for N in range(n + 1)]
    expected = np.array([np.zeros(n + 1), closed])
    np.testing.assert_allclose(cube.expected_bias, expected, atol=1e-12)
    distance = abs(cube.relative_bias - cube.expected_bias)
    assert (distance < 4 * cube.relative_bias_se + 1 / n).all()
    assert cube.relative_bias_se.sel(N=250).max() < 0.01
    assert cube.relative_bias.sel(sampling="shifted", correlation=1, N=250) == pytest.approx(
        2 / np.pi - 1, abs=0.01
    )
