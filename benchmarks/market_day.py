"""The cost of a large day of trades: ``python -m benchmarks.market_day [SHARE]``.

It writes a CSV of 500 assets and 10 million trades (or SHARE of each), and runs `pandas.read_csv`
and `pdfpipe estimate`, CSV in and CSV out, each in a process of its own. Cost is the CPU time of
the whole process on one thread, the less of two runs; memory is its peak resident size. Then
it compares the memory for many smaller daily files with that for one of them.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

ASSETS, TRADES = 500, 10_000_000
DAILY_FILES = 20
COST_TARGET, MEMORY_TARGET, GROWTH_TARGET = 3, 4e9, 1.3
READINGS = {"times parsed": ", parse_dates=['time']", "times left as text": ""}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"], "1")
ESTIMATE = ["-c", "from pdfpipe.cli.main import main; main()", "estimate", "--hours", "09:30-16:00"]


def write_day(path: Path, day: int, assets: int, trades: int) -> None:
    """A one-factor market in cents, in order of time, with liquidity that varies tenfold."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(day)
    length = 23_400_000_000  # microseconds
    market = np.cumsum(random.normal(0, 0.01 / 23_400**0.5, 23_401))
    liquidity = np.geomspace(1, 10, assets)
    frames = []
    for asset, count in enumerate(random.multinomial(trades, liquidity / liquidity.sum())):
        since_open = np.sort(random.integers(length, size=count))
        own = np.cumsum(random.normal(0, 0.01 * np.sqrt(np.diff(since_open, prepend=0) / length)))
        price = random.uniform(20, 300) * np.exp(own + market[since_open // 10**6])
        columns = {
            "time": np.datetime64("2024-01-01T09:30", "us") + day * 86_400_000_000 + since_open,
            "symbol": f"S{asset:03}",
            "price": price + random.choice([-0.005, 0.005], count),
            "size": random.integers(1, 1000, count),
        }
        frames.append(pl.DataFrame(columns))
    table = pl.concat(frames).sort("time")
    table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S%.6f", float_precision=2)


def measured(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and peak bytes of a Python process."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stderr=log, env=os.environ | ONE_THREAD
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak


def best(*arguments: object) -> tuple[float, float]:
    return min(measured(*arguments) for _ in range(2))


def report(what: str, value: float, target: float, detail: str) -> None:
    met = "met" if value <= target else "NOT met"
    print(f"{what:<52}{value:6.2f}   target at most {target:<4g} {met:<8} ({detail})", flush=True)


def main(share: float = 1) -> None:
    assets, trades = round(ASSETS * share), round(TRADES * share)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        large, out = folder / "large.csv", folder / "out.csv"
        days = [folder / f"day{day}.csv" for day in range(DAILY_FILES)]
        # A child's peak memory starts at its parent's, so this process has to stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as writer:
            writer.submit(write_day, large, 0, assets, trades).result()
            for day, path in enumerate(days):
                writer.submit(write_day, path, day, assets // 20, trades // 20).result()
        _, one = measured(*ESTIMATE, days[0], "--out", out)  # This also compiles the kernels.

        print(f"{assets} assets, {trades:,} trades, {large.stat().st_size / 1e6:.0f} MB of CSV")
        readings = {
            how: best("-c", f"import pandas, sys; pandas.read_csv(sys.argv[1]{more})", large)[0]
            for how, more in READINGS.items()
        }
        for method in ("adaptive", "pdf"):
            cost, peak = best(*ESTIMATE, large, "--method", method, "--out", out)
            for how, reading in readings.items():
                detail = f"{cost:.1f} s against {reading:.1f} s"
                report(f"{method}: cost over read_csv, {how}", cost / reading, COST_TARGET, detail)
            report(f"{method}: peak memory in GB", peak / 1e9, MEMORY_TARGET / 1e9, "resident")

        _, many = measured(*ESTIMATE, *days, "--out", out)
        detail = f"{many / 1e9:.2f} GB against {one / 1e9:.2f} GB"
        report(f"memory of {DAILY_FILES} daily files over one", many / one, GROWTH_TARGET, detail)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
