"""Each stress model has the feature that it is named for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.simulation.days import RHO, STRESS, correlations, day, variances


@pytest.mark.parametrize("name", STRESS)
def test_the_days_variance_is_a_tenth_and_no_covariance_is_near_zero(name):
    truth = day(name, 12, 200)[2]
    assert variances(truth)[:, :-1].mean() == pytest.approx(0.1)
    assert np.abs(correlations(truth)).min() > 0.1


@pytest.mark.parametrize("name", STRESS)
@pytest.mark.parametrize("correlation", [0, RHO, 1])
def test_any_shared_correlation_is_valid_for_many_assets(name, correlation):
    log_price, _, truth = day(name, 60, 10, correlation=correlation)
    assert np.isfinite(log_price).all()
    assert np.linalg.eigvalsh(truth).min() > -1e-13


def test_a_u_shaped_day_is_busiest_at_the_open_and_then_at_the_close():
    volatility = np.sqrt(variances(day("u_shape", 1, 100, [0, 0.5, 1])[2])[0])
    assert_allclose(volatility / volatility[1], [2.5, 1, 1.6], rtol=0.03)


def test_news_triples_volatility_and_the_excess_then_halves():
    volatility = np.sqrt(variances(day("news_jump", 1, 100, [0, 0.68, 0.69, 0.79, 0.89])[2])[0])
    assert_allclose(volatility / volatility[0], [1, 1, 3, 2, 1.5])


def test_the_odds_of_a_moving_correlation_swing_about_midday():
    moving = correlations(day("moving_correlation", 2, 100, [0, 0.5, 1])[2])[:, 0, 1]
    assert_allclose(moving / (1 - moving), RHO / (1 - RHO) * np.array([1 / 4, 1, 4]))


def test_sectors_are_static_with_unequal_volatilities_and_one_against_the_market():
    truth = day("sectors", 6, 10)[2]
    assert (truth == truth[0]).all()
    within = RHO + 0.4 * (1 - RHO)
    assert_allclose(correlations(truth)[0, 0], [1, RHO, -RHO, within, RHO, -RHO])
    assert_allclose(correlations(truth)[0, 2], [-RHO, -RHO, 1, -RHO, -RHO, within])
    assert variances(truth).max() / variances(truth).min() == pytest.approx(9)


def test_a_calm_day_has_one_covariance_matrix():
    assert_allclose(day("calm", 2, 10)[2], [[[0.1, 0.1 * RHO], [0.1 * RHO, 0.1]]] * 11)
