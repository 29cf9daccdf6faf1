"""`adaptive` against five-minute returns, on real trades that are not shipped here."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pdfpipe import Ticks, estimate

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "ticks"
OPEN, CLOSE, MIDNIGHT = 34_200, 57_600, 86_400
OTHER_DAYS = ["etf", "20131007", "20131008", "bitcoin"]

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the real trades are not here")


def seconds(stamps):
    stamps = pd.to_datetime(stamps)
    return (stamps - stamps.dt.normalize()).dt.total_seconds()


@cache
def trades(name):
    """A day's ticks, and its length in seconds."""
    start, stop = OPEN, CLOSE
    if name == "etf":
        table = pd.read_csv(FOLDER / "etf_and_two_stocks" / "sampleMultiTradeData.csv")
        assets = [(seconds(each.DT), each.PRICE) for _, each in table.groupby("SYMBOL")]
    elif name == "bitcoin":
        start, stop = 0, MIDNIGHT
        tables = map(pd.read_csv, sorted(FOLDER.glob("bitcoin_two_venues/*.csv")))
        assets = [(seconds(each["date"]), each["last"]) for each in tables]
    else:
        files = sorted(FOLDER.glob(f"us_equities/{name}_*"))
        assets = [
            (each[0] / 1000, each[1]) for each in (pd.read_csv(f, header=None) for f in files)
        ]
    series = [price.groupby(clock * 1.0).median().loc[start:stop] for clock, price in assets]
    times = [(each.index.to_numpy() - start) / (stop - start) for each in series]
    return Ticks(times, [np.log(each.to_numpy()) for each in series]), stop - start


def returns_over(step, ticks, length):
    """From the last price at every `step` seconds, (asset, return)."""
    grid = np.linspace(0, 1, length // step + 1)
    pairs = zip(ticks.times, ticks.log_prices, strict=True)
    return np.diff([x[np.maximum(np.searchsorted(t, grid, "right") - 1, 0)] for t, x in pairs])


def volatility_and_correlation(covariance):
    volatility = np.sqrt(covariance.diagonal())
    return volatility, covariance / np.outer(volatility, volatility)


@pytest.mark.parametrize("every", [60, 900])
@pytest.mark.parametrize("name", OTHER_DAYS)
def test_the_days_mean_agrees_with_five_minute_returns(name, every):
    ticks, length = trades(name)
    returns = returns_over(300, ticks, length)
    volatility, correlation = volatility_and_correlation(returns @ returns.T)
    covariance = estimate(ticks, np.arange(every, length, every) / length)
    np.linalg.cholesky(covariance)
    found = volatility_and_correlation(covariance.mean(axis=0))
    np.testing.assert_allclose(found[0], volatility, rtol=0.25)
    np.testing.assert_allclose(found[1], correlation, atol=0.15)


def test_the_etfs_open_is_busier_than_its_midday():
    early, midday = np.sqrt(estimate(trades("etf")[0], [15 / 390, 0.5])[:, 2, 2])
    assert early > 1.2 * midday


@cache
def indian_days():
    """Each day's ticks from 09:15 to 15:20, and its length in seconds."""
    table, length = pd.read_parquet(FOLDER / "mumbai" / "trades.parquet"), 365 * 60
    table["clock"] = (seconds(table.time) - 555 * 60) / length
    table = table[table.clock.between(0, 1)].sort_values("time")
    days = []
    for _, day in table.groupby(table.time.dt.normalize()):
        assets = [each for _, each in day.groupby("asset", observed=True)]
        ticks = Ticks([a.clock for a in assets], [np.log(a.price.astype(float)) for a in assets])
        days.append((ticks, length))
    return days


def every_day():
    return [*map(trades, OTHER_DAYS), *indian_days()]


def by_minute(ticks, length):
    """The estimated variance of each minute's return, (asset, minute)."""
    minutes = length // 60
    return estimate(ticks, (np.arange(minutes) + 0.5) / minutes).diagonal(0, 1, 2).T / minutes


def test_next_to_no_day_is_under_half_of_its_five_minute_variance():
    """A few returns hold much of a day's sum, so the truth itself is under half on 2 of 287."""
    shares = np.concatenate(
        [by_minute(*day).sum(axis=1) / (returns_over(300, *day) ** 2).sum(1) for day in every_day()]
    )
    assert len(shares) == 287
    assert np.sum(shares < 0.5) <= 2
    assert shares.min() > 0.4


def thinned(ticks, count, random):
    kept = [np.sort(random.choice(len(each), count, replace=False)) for each in ticks.times]
    return Ticks(*(map(np.take, series, kept) for series in (ticks.times, ticks.log_prices)))


@pytest.mark.parametrize(("count", "most"), [(300, 0.002), (60, 0.01)])
def test_next_to_no_half_hour_of_a_thinned_day_is_under_a_fifth(count, most):
    """Against the one-minute returns of all the trades."""
    random, shares = np.random.default_rng(90_000), []
    for ticks, length in every_day():
        minutes = by_minute(thinned(ticks, count, random), length)
        found, plain = (
            each[:, : length // 1800 * 30].reshape(-1, 30).sum(axis=1)
            for each in (minutes, returns_over(60, ticks, length) ** 2)
        )
        shares.extend(found / plain)
    assert np.mean(np.array(shares) < 0.2) <= most
