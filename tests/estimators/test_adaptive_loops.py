"""Each compiled loop of `adaptive` against dense algebra, and all against their plain Python."""

import sys

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from pdfpipe import Ticks, estimate
from pdfpipe.estimators.adaptive import assemble
from pdfpipe.estimators.adaptive_steps import scales as adaptive_scales
from pdfpipe.estimators.adaptive_steps import smoother as adaptive_smoother
from pdfpipe.estimators.adaptive_steps.algebra import error_overlap
from pdfpipe.estimators.adaptive_steps.correlation import falling
from pdfpipe.estimators.adaptive_steps.noise import fit_blocks, fit_day
from pdfpipe.estimators.adaptive_steps.returns import moves
from pdfpipe.estimators.adaptive_steps.scales import BLOCKS, MEMORIES, noise_gains, scale_table
from pdfpipe.estimators.adaptive_steps.shocks import smoothed_shocks
from pdfpipe.estimators.adaptive_steps.smoother import break_chances, doubted, kalman
from tests.estimators.days import AT, assert_close, random_day


def overlaps(ends, parts):
    """The share of each interval that lies in each equal part of the day, (interval, part)."""
    passed = (np.linspace(0, 1, parts + 1) - ends[:-1, None]) / np.diff(ends)[:, None]
    return np.diff(np.clip(passed, 0, 1))


def test_the_loops_give_the_same_estimate_when_they_are_not_compiled(monkeypatch):
    day = random_day((400, 5, 90), noise=0.08)
    times, prices = [t.copy() for t in day.times], [x.copy() for x in day.log_prices]
    times[0][[0, -1]], times[1][2] = (0, 1), times[1][1]
    prices[0][300:] += 9 * (prices[0][300:] - prices[0][300])
    prices[0][100:] += 5
    expected, found = estimate(Ticks(times, prices), AT, details=True)
    assert found["jumps_removed"]
    for name, module in list(sys.modules.items()):
        if name.startswith("pdfpipe.estimators.adaptive"):
            for key, value in list(vars(module).items()):
                if hasattr(value, "py_func"):
                    monkeypatch.setattr(module, key, value.py_func)
    assert_close(estimate(Ticks(times, prices), AT), expected)


def test_moves_average_a_shared_stamp_and_skip_a_repeated_price():
    ends, returns = moves(np.array([0, 0.2, 0.2, 0.4, 0.7, 1]), np.array([1.0, 2, 4, 3, 5, 5]))
    assert (ends.tolist(), returns.tolist()) == ([0, 0.2, 0.7, 1], [2, 2, 0])


@pytest.mark.parametrize("count", [8, 77, 500])
def test_the_table_of_scales_is_that_of_the_wavelets_matrices(count):
    random = np.random.default_rng(count)
    ends, x = np.sort(random.random(count + 1)), random.normal(size=count)
    table, gaps = scale_table(ends, x), np.diff(ends)
    for sums in table.swapaxes(0, 1):
        n = len(x)
        mirror = np.vstack([-np.eye(n)[3::-1], np.eye(n), -np.eye(n)[:-5:-1]])
        windows = np.lib.stride_tricks.sliding_window_view(mirror, 8, axis=0)
        high, low = np.array(adaptive_scales._HIGH), np.array(adaptive_scales._LOW)
        wavelet = windows[:n] @ high
        wavelet[[0, -1]] /= np.linalg.norm(wavelet[[0, -1]], axis=1, keepdims=True)
        expected = np.abs(windows[:n]) @ high**2 @ gaps
        terms = np.array([(wavelet @ x) ** 2, expected, np.ones(n), expected**2])
        assert_close(sums, terms @ overlaps(ends, BLOCKS))
        coarse = windows[2::2][: n // 2]
        x, gaps = coarse @ low @ x, np.abs(coarse) @ low**2 @ gaps
        ends = np.append(ends[:-1:2][: n // 2], ends[-1])


@pytest.mark.parametrize("memory", [0, 3, 8])
def test_the_noise_gains_are_the_variances_of_filtered_noise(memory):
    phi = np.exp(-1 / MEMORIES[memory]) if memory else 0
    smooth = np.array([1.0, -1.0])
    for scale in range(5):
        low, high = (
            np.convolve(smooth, np.kron(taps, np.eye(2**scale)[0]))
            for taps in (adaptive_scales._LOW, adaptive_scales._HIGH)
        )
        lag = np.abs(np.arange(len(high))[:, None] - np.arange(len(high)))
        variance = high @ phi**lag @ high * (1 - phi) / (1 + phi)
        assert noise_gains()[memory, scale] == pytest.approx(variance, rel=0.01)
        smooth = low


def expected_table(variance, noise, memory, count=2**20):
    """What `scale_table` gives on average for evenly spaced ticks."""
    number = np.outer(count / BLOCKS / 2 ** np.arange(12), np.ones(BLOCKS))
    energy = number * (variance / count + noise * noise_gains()[memory, :12, None])
    return np.array([energy, number / count, number, number / count**2])


@pytest.mark.parametrize(("noise", "memory"), [(0, 0), (1e-5, 0), (1e-5, 4), (-1e-7, 0)])
def test_the_day_fit_recovers_an_exact_spectrum(noise, memory):
    _, *best = fit_day(expected_table(3.0, noise, memory), noise_gains())
    assert best == pytest.approx([3, noise, memory, 0], rel=1e-6)


def test_the_day_fit_leaves_out_scales_that_no_noise_explains():
    table = expected_table(3.0, 0, 0)
    table[0, 1] *= 2
    assert fit_day(table, noise_gains())[1:] == pytest.approx((3, 0, 0, 2))


def test_the_block_fit_tells_a_moving_noise_from_a_moving_variance():
    time = np.linspace(0, 1, BLOCKS)
    variance, noise = 0.5 + time, 1e-5 * (1.1 + np.cos(2 * np.pi * time))
    paths = fit_blocks(expected_table(variance, noise, 0), noise_gains()[0], noise.mean(), 0)
    np.testing.assert_allclose(paths[0], variance, rtol=0.01)
    np.testing.assert_allclose(paths[3], noise, atol=1e-6)


def test_the_kalman_smoother_is_the_gaussian_posterior():
    random, n = np.random.default_rng(0), 25
    y, weights, pace = random.normal(size=n), random.uniform(1, 9, n), random.uniform(0.5, 2, n)
    y[12:] += 4
    breaks = np.eye(n)[7] / 2
    rough, bend, scatter = 2.0, 40.0, 0.1
    speed, since = (pace[1:] + pace[:-1]) / 2, np.arange(n)[:, None] - np.arange(n)
    steps, ramps = 1.0 * (since >= 0), np.maximum(since, 0)
    level = np.append(adaptive_smoother._DIFFUSE, rough / n * speed) + breaks
    drift = np.append(n / 3, speed) * bend / n**3 + breaks * adaptive_smoother._BREAK_DRIFT / n**2
    prior = steps * level @ steps.T + ramps * drift @ ramps.T
    total = prior + np.diag(1 / weights + scatter)
    inverse = np.linalg.inv(total)

    def log_likelihood(covariance):
        return -(y @ np.linalg.solve(covariance, y) + np.linalg.slogdet(covariance)[1]) / 2

    priors = np.array([[rough], [bend], [scatter]])
    evidence, means, scores, precisions = kalman(y[None], weights[None], breaks[None], pace, priors)
    assert evidence[0, 0] == pytest.approx(log_likelihood(total) - np.log(weights).sum() / 2)
    assert_close(means[0, :, 0], prior @ inverse @ y)
    assert_close(scores[0, :, 0], y @ inverse @ steps)
    assert_close(precisions[0, :, 0], np.diag(steps.T @ inverse @ steps))
    chance = break_chances(scores, precisions, np.ones((1, 1)))[0]
    gain = log_likelihood(total + np.outer(steps[:, 12], steps[:, 12])) - log_likelihood(total)
    odds = np.exp(gain) * adaptive_smoother._BREAK_ODDS / n
    assert chance[12] / (1 - chance.sum()) == pytest.approx(odds)


def test_the_smoothed_shocks_are_the_gaussian_posterior():
    random, n, cells = np.random.default_rng(1), 60, 160
    ends, returns = np.sort(random.uniform(0.1, 0.9, n + 1)), random.normal(size=n)
    variance, noise = random.uniform(0.5, 2, (2, BLOCKS)) * [[1], [0.02]]
    brownian, white = random.normal(size=102), random.normal(size=n + 1)
    block = ((ends[1:] + ends[:-1]) / 2 * BLOCKS).astype(int)
    at_tick, gaps = noise[np.append(int(ends[0] * BLOCKS), block)], np.diff(ends)
    difference = np.diff(np.eye(n + 1), axis=0)
    inverse = np.linalg.inv(np.diag(variance[block] * gaps) + difference * at_tick @ difference.T)
    walk = np.diff(np.interp(ends * 100, np.arange(102), brownian)) * np.sqrt(variance[block])
    lanes = np.array([returns, walk, np.diff(np.sqrt(at_tick) * white)])
    grid = smoothed_shocks(ends, returns, variance, noise, 0.0, brownian, white, cells)
    emphasis = variance[block] ** 0.75
    assert_close(grid[:3], lanes @ inverse * emphasis * gaps @ overlaps(ends, cells))
    assert_close(grid[3], emphasis**2 * gaps * np.diag(inverse) @ overlaps(ends, cells))


def test_assembly_interpolates_between_the_middles_of_the_parts():
    random = np.random.default_rng(2)
    volatility, correlation = random.random((8, 3)), random.random((5, 3, 3))

    def at_times(path):
        middles = (np.arange(len(path)) + 0.5) / len(path)
        return np.apply_along_axis(lambda values: np.interp(AT, middles, values), 0, path)

    result, scale = np.empty((len(AT), 3, 3)), at_times(volatility)
    assemble(volatility, correlation, AT, result)
    assert_close(result, scale[:, :, None] * at_times(correlation) * scale[:, None, :])


def test_the_overlap_of_errors_is_that_of_sample_correlations():
    draws = np.random.default_rng(3).normal(size=(4000, 5, 150))
    x = draws[:, :4] + draws[:, 4:]
    x /= np.linalg.norm(x, axis=2, keepdims=True)
    errors = np.corrcoef((x @ x.mT)[:, [0, 0, 2], [1, 2, 3]].T)
    assert errors[0, 1:] == pytest.approx(error_overlap(0.5), abs=0.04)


def test_a_doubted_coefficient_is_the_mean_of_its_posterior():
    value, step = np.linspace(-3, 3, 6001, retstep=True)
    slab = np.exp(9 * value - 20 * value**2 / 2 - value**2 / 0.18) * step / np.sqrt(0.18 * np.pi)
    assert doubted(9, 20, 0.3) == pytest.approx(slab @ value / (1 + slab.sum()))


@pytest.mark.parametrize("length", [1, 2, 7, 20])
def test_the_spectrum_of_pairs_movements_is_the_nearest_that_never_rises(length):
    values = np.random.default_rng(length).standard_normal(length)
    assert_close(falling(values), isotonic_regression(values, increasing=False).x)
