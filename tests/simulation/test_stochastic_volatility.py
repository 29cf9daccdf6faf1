"""The paper's four models against literal Euler loops and their theoretical moments."""

import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pdfpipe.errors import InputError
from pdfpipe.simulation.shocks import leveraged_shocks, price_shocks
from pdfpipe.simulation.streams import stream
from tests.simulation.days import RHO, correlations, day, settings, variances


def literal_heston(dz, dt, mu, gamma, theta, nu, v0, **_):
    v = [v0]
    for move in dz[0]:
        plus = max(v[-1], 0)
        v.append(v[-1] + gamma * (theta - plus) * dt + nu * math.sqrt(plus) * move)
    plus = np.maximum(v, 0)
    return plus, mu - plus / 2


def literal_sv1f(dz, dt, mu, beta0, beta1, alpha, **_):
    tau = [0.0]
    for move in dz[0]:
        tau.append(tau[-1] + alpha * tau[-1] * dt + move)
    return np.exp(beta0 + beta1 * np.array(tau)) ** 2, np.full(len(tau), mu)


def literal_sv2f(dz, dt, mu, beta0, beta1, beta2, alpha1, alpha2, beta_v, **_):
    def s_exp(x):
        x0 = math.log(1.5)
        return math.exp(x) if x <= x0 else math.exp(x0) * math.sqrt((x0 - x0**2 + x**2) / x0)

    one, two, volatility = 0.0, 0.0, [s_exp(beta0)]
    for first, second in dz.T:
        one += alpha1 * one * dt + first
        two += alpha2 * two * dt + (1 + beta_v * two) * second
        volatility.append(s_exp(beta0 + beta1 * one + beta2 * two))
    return np.square(volatility), np.full(len(volatility), mu)


def literal_rough_heston(dz, dt, theta, gamma, nu, hurst, v0, **_):
    v = np.full(dz.shape[1] + 1, v0)
    for i in range(1, v.size):
        kernel = ((i - np.arange(i)) * dt) ** (hurst - 0.5) / math.gamma(hurst + 0.5)
        increments = (theta - gamma * v[:i]) * dt + nu * np.sqrt(v[:i]) * dz[0, :i]
        v[i] = max(v0 + kernel @ increments, 0)
    return v, -v / 2


@pytest.mark.parametrize(
    ("literal", "steps", "changes"),
    [
        (literal_heston, 500, {}),
        (literal_heston, 500, {"nu": 2.0, "gamma": 3.0}),
        (literal_sv1f, 500, {}),
        (literal_sv2f, 500, {}),
        (literal_sv2f, 500, {"beta0": 0.4}),
        (literal_rough_heston, 2700, {}),
        (literal_rough_heston, 700, {"nu": 0.5}),
        *((literal_rough_heston, steps, {}) for steps in (3, 511, 512, 513)),
    ],
)
def test_a_model_equals_its_literal_euler_loop(literal, steps, changes):
    name = literal.__name__.removeprefix("literal_")
    given = settings(name, **changes)
    shock, drivers = leveraged_shocks(
        partial(stream, 1), 2, steps, RHO, given["leverage"], 2 if name == "sv2f" else 1
    )
    log_price, _, truth = day(name, 2, steps, **changes)
    truncated = "nu" in changes
    tolerance = 1e-9 if truncated else 1e-13  # near zero, the square root magnifies rounding
    for asset in range(2):
        variance, drift = literal(np.array(drivers)[:, asset] / steps**0.5, 1 / steps, **given)
        returns = drift[:-1] / steps + np.sqrt(variance[:-1] / steps) * shock[asset]
        assert_allclose(variances(truth)[asset], variance, rtol=tolerance, atol=tolerance)
        assert_allclose(np.diff(log_price[asset]), returns, rtol=0, atol=tolerance)
    assert (variances(truth) == 0).any() == truncated


@pytest.mark.parametrize(("factors", "leverage"), [(1, -0.7), (2, -0.3)])
def test_a_volatility_shock_is_correlated_with_its_own_price_alone(factors, leverage):
    shock, drivers = leveraged_shocks(partial(stream, 1), 3, 100_000, RHO, leverage, factors)
    expected = np.eye(3 * (1 + factors))
    expected[:3, :3] = RHO + (1 - RHO) * np.eye(3)
    expected[3:, :3] = np.tile(leverage * np.eye(3), (factors, 1))
    expected[:3, 3:] = expected[3:, :3].T
    assert_allclose(np.cov(np.vstack([shock, *drivers])), expected, atol=0.018)


def test_correlation_may_take_all_the_room_that_leverage_leaves():
    assert_allclose(correlations(day("sv1f", 2, 10, correlation=0.91)[2])[:, 0, 1], 0.91)


def test_no_common_factor_gives_a_negative_correlation():
    with pytest.raises(InputError, match="from 0 to 1"):
        price_shocks(partial(stream, 1), 2, 10, -0.1)


def closing_variances(name, steps, **changes):
    """A thousand independent draws of V(1)."""
    return variances(day(name, 1000, steps, [1], **changes)[2])[:, 0]


def assert_moments(draws, mean, variance):
    for sample, expected in ((draws, mean), ((draws - mean) ** 2, variance)):
        assert abs(sample.mean() - expected) < 4 * sample.std() / np.sqrt(sample.size)


def test_hestons_variance_has_the_moments_of_a_square_root_process():
    gamma, theta, nu, v0 = 2.0, 0.1, 0.3, 0.3
    left = math.exp(-gamma)
    assert_moments(
        closing_variances("heston", 200, gamma=gamma, theta=theta, nu=nu, v0=v0),
        theta + (v0 - theta) * left,
        nu**2 / gamma * (v0 * (left - left**2) + theta / 2 * (1 - left) ** 2),
    )


def test_sv1f_has_the_log_volatility_of_an_ornstein_uhlenbeck_process():
    log_volatility = np.log(closing_variances("sv1f", 200, alpha=-2.0)) / 2
    assert_moments(log_volatility, -2.5, 0.125**2 * (1 - math.exp(-4)) / 4)


def test_sv2f_has_the_log_volatility_of_its_two_factors():
    slow, fast = (math.expm1(rate) / rate for rate in (2 * -0.003, 2 * -0.6 + 0.25**2))
    log_volatility = np.log(closing_variances("sv2f", 200)) / 2
    assert_moments(log_volatility, -1.1, 0.04**2 * slow + 0.3**2 * fast)


def test_rough_hestons_mean_variance_is_a_mittag_leffler_function():
    left = sum((-0.3) ** k / math.gamma(0.6 * k + 1) for k in range(40))
    mean = 0.2 / 0.3 + (0.2 - 0.2 / 0.3) * left
    assert day("rough_heston", 1, 11_700, [1], nu=0.0)[2].item() == pytest.approx(mean, rel=2e-3)
    draws = closing_variances("rough_heston", 500)
    assert abs(draws.mean() - mean) < 4 * draws.std() / np.sqrt(draws.size)


def test_prices_that_overflow_are_refused():
    with pytest.raises(InputError, match="overflow"):
        day("sv1f", 2, 10, beta0=1000.0)
