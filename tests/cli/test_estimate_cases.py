"""Files in vendors' forms, written apart from the reader, give their known results."""

import numpy as np
import pytest

import pdfpipe
from tests.cli.test_estimate import REAL, table

CASES = REAL.parent / "cases"
HOURS = {
    "lunch_break.csv": "09:30-11:30,13:00-15:00",
    "session_dates.csv": "18:00-17:00",
    "midnight_close.csv": "00:00-24:00",
}
TWINS = {
    "thirty_seconds.csv": "thirty_seconds_clean.csv",
    "session_dates.csv": "session_dates_clean.csv",
    "unit_change.csv": "clean.csv",
    "cut_line.csv": "clean.csv",
    "packed_times.csv": "clean.csv",
    "EQY_US_ALL_TRADE_20240314": "clean.csv",
    "spaces.txt": "clean.csv",
    "currency_code.csv": "clean.csv",
}
NOTES = {
    "halt_and_gap.csv": "AAA 11:49:32-12:00:09 (-7.34%)",
    "venue_quotes.csv": "best bid",
    "log_prices.csv": "--log-prices",
    "cut_line.csv": "cut off",
}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CASES.is_dir(), reason="these files are not distributed"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


@pytest.mark.parametrize(
    "name", sorted({*HOURS, *TWINS, *NOTES, "monthly", "terminal", "three_header_rows.csv"})
)
def test_the_command_and_python_give_the_known_result(command, name):
    path, hours = CASES / name, HOURS.get(name, "09:30-16:00")
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    printed = command(*files, "--hours", hours)
    found = pdfpipe.spot_covariance(files, hours=hours)
    np.testing.assert_allclose(table(printed).covariance, found.values.ravel())
    assert found.sizes["asset_a"] == 2
    assert f"on {'2 days' if name == 'monthly' else '1 day'} " in printed.err
    assert NOTES.get(name, "") in printed.err
    if name in TWINS:
        twin = pdfpipe.spot_covariance(CASES / TWINS[name], hours=hours)
        np.testing.assert_allclose(found, twin, rtol=1e-6)
        np.testing.assert_array_equal(found.time, twin.time)
    elif name != "log_prices.csv":
        volatility = np.sqrt(np.diagonal(found, axis1=1, axis2=2))
        assert 0.008 < volatility.min() <= volatility.max() < 0.0125
