"""Values from other implementations, on a day of real trades, in units of 1e-4 a day."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from pdfpipe import Ticks, estimate
from pdfpipe.estimators import lmm

TRADES = Path(__file__).parents[3] / "shared/ticks/etf_and_two_stocks/sampleMultiTradeData.csv"


@pytest.fixture(scope="module")
def ticks():
    if not TRADES.exists():
        pytest.skip("needs the R package highfrequency's sampleMultiTradeData, not shipped here")
    trades = pl.read_csv(TRADES, try_parse_dates=True)
    assets = [trades.filter(SYMBOL=name) for name in ("AAA", "BBB", "ETF")]
    opening, day = np.datetime64("2014-09-17T09:30"), np.timedelta64(390, "m")
    times = [(each["DT"].to_numpy() - opening) / day for each in assets]
    return Ticks(times, [each["PRICE"].log() for each in assets])


def assert_known(actual, rows):
    np.testing.assert_allclose(1e4 * actual, rows, rtol=0, atol=6e-9)


def test_pdf_equals_the_formula_summed_directly(ticks):
    rows = [
        [3.47213553, 2.11801091, 2.14238680],
        [2.11801091, 2.10863552, 1.85600187],
        [2.14238680, 1.85600187, 1.88636502],
    ]
    assert_known(estimate(ticks, 0.5, "pdf", N=200, M=400)[0], rows)


def test_fourier_equals_the_formula_summed_directly(ticks):
    rows = [
        [3.23722708, 1.89067456, 1.99405577],
        [1.85642143, 1.79210912, 1.60269101],
        [1.94306277, 1.60429382, 1.69889727],
    ]
    assert_known(estimate(ticks, 0.5, "fourier", N=200, M=14)[0], rows)


def test_fourier_equals_fsda_when_returns_are_stamped_at_their_start(ticks):
    rows = [
        [3.15162608, 1.87511398, 1.99505253],
        [1.88379022, 1.84270035, 1.66409535],
        [2.02036574, 1.66820765, 1.73663019],
    ]
    early = Ticks([np.r_[t[0], t[:-1]] for t in ticks.times], ticks.log_prices)
    assert_known(estimate(early, 0.5, "fourier", N=200, M=14)[0], rows)


def test_the_mean_of_lmms_block_estimates_equals_yuima(ticks, monkeypatch):
    rows = [
        [4.96325826, 3.16368690, 2.97363699],
        [3.16368690, 3.46425615, 2.88266306],
        [2.97363699, 2.88266306, 2.74136215],
    ]
    blocks, compute = [], lmm._block_estimates

    def recorded(*arguments):
        blocks.append(compute(*arguments))
        return blocks[-1]

    monkeypatch.setattr(lmm, "_block_estimates", recorded)
    estimate(ticks, 0.5, "lmm", B=20, J=50, Jp=10, K=4, noise_variance=[2e-8, 1e-9, 5e-9])
    assert_known(np.concatenate(blocks).mean(axis=0), rows)
