import numpy as np
import pandas as pd

import pdfpipe
from tests.workflow.driver import Study

OPTIONS = {"hours": "09:30-16:00", "every": "1h"}


def test_the_market_cube_is_spot_covariance_by_day_and_a_new_day_runs_alone(tmp_path):
    estimators = {"adaptive": None, "pdf": {"N": 40}, "fourier": {}}
    market = {"files": ["trades/*.csv"], "options": OPTIONS, "estimators": estimators}
    study = Study(tmp_path, market=market)
    example = pd.read_csv(tmp_path / "data/trades.csv")
    (tmp_path / "trades").mkdir()

    def add_day(day, trades):
        trades = trades.assign(time=day + trades["time"].str[10:])
        trades.to_csv(tmp_path / f"trades/{day}.csv", index=False)
        return trades

    add_day("2024-03-04", example)
    add_day("2024-03-05", example[:0])  # a holiday
    assert study.run("market") == {"market/2024-03-04", "market/2024-03-05", "market"}
    absent, a, b = sorted(example["symbol"].unique())[:3]
    trades = add_day("2024-03-06", example[example["symbol"] != absent][::2])
    assert study.run("market") == {"market/2024-03-06", "market"}

    cube = pdfpipe.open_results(study.results, "market")
    assert cube.covariance.dims == ("day", "estimator", "time", "pair")
    assert cube.day.dt.day.values.tolist() == [4, 6]
    assert cube.time.values[:2].tolist() == ["09:30:00", "10:30:00"]
    for method, settings in (("pdf", {"N": 40}), ("fourier", {})):
        expected = pdfpipe.spot_covariance(trades, method=method, **settings, **OPTIONS)
        found = cube.covariance.sel(day="2024-03-06", estimator=method)
        np.testing.assert_allclose(found.sel(pair=f"{b}|{a}"), expected.sel(asset_a=b, asset_b=a))
        assert found.sel(pair=f"{absent}|{a}").isnull().all()
    variances = [cube.covariance.sel(pair=f"{each}|{each}") for each in (a, b)]
    np.testing.assert_allclose(
        cube.correlation.sel(pair=f"{a}|{b}"),
        cube.covariance.sel(pair=f"{a}|{b}") / np.sqrt(variances[0] * variances[1]),
    )
