"""What the pipeline costs, as ratios within one run: ``python -m benchmarks.study``.

It runs real Snakemake in temporary folders, and takes about twenty minutes on two cores.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import pdfpipe
from benchmarks.bare_loop import bare_loop
from pdfpipe.study.planning.plan import plan_study
from pdfpipe.study.scaffold import make_study

# A quarter of the comparison: one model's 16 scenarios, which share their paths as in the whole.
SELECT = ["heston-*"]


@dataclass(frozen=True)
class Run:
    seconds: float
    memory: float
    """The peak of the resident bytes of all its processes together."""
    serial: dict[str, float]
    """The CPU seconds of Snakemake and of the side process, which no worker can take over."""


def snakemake(folder: Path, cores: int, **config: Any) -> Run:
    make_study(folder)
    (folder / "bench.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", f"--cores={cores}", "--configfile=bench.json"]
    started, memory, serial = time.perf_counter(), 0, {}
    with (folder / "output.txt").open("w") as output:
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while True:
            with suppress(psutil.TimeoutExpired):
                if process.wait(0.5):
                    sys.exit((folder / "output.txt").read_text())
                return Run(time.perf_counter() - started, memory, serial)
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                memory = max(memory, sum(each.memory_info().rss for each in family))
                serial["Snakemake"] = sum(process.cpu_times()[:2])
                for each in family:
                    if "pdfpipe.cluster.server" in each.cmdline():
                        serial["the side process"] = sum(each.cpu_times()[:2])


def bare(folder: Path, **config: Any) -> float:
    """The seconds of the bare loop, which must find what the pipeline in `folder` found."""
    with threadpool_limits(1):
        bare_loop(plan_study(config | {"paths": 1}, folder))  # loads the compiled loops
        started = time.perf_counter()
        found = bare_loop(plan_study(config, folder))
        seconds = time.perf_counter() - started
    mise = pdfpipe.open_results(folder / "results")["mise"].values
    # The stores hold prices in single precision, which now and then changes a rounded price or
    # tips one of adaptive's choices.
    gap = np.abs(np.reshape(list(found.values()), mise.shape) / mise - 1)
    np.testing.assert_array_less([np.median(gap), gap.max()], [1e-4, 0.05])
    return seconds


def show(what: str, top: float, bottom: float, unit: str, sign: str, target: float) -> None:
    ratio = top / bottom
    met = "yes" if (ratio <= target if sign == "<=" else ratio >= target) else "NO"
    measured = f"{top:.1f} / {bottom:.1f} {unit}"
    print(f"| {what:<46} | {measured:>16} | {ratio:5.2f} | {sign} {target:<4} | {met:<3} |")


def main() -> None:
    print(f"| {'what':<46} | {'measured':>16} | ratio | target  | met |")
    print(f"|{'-' * 48}|{'-' * 17}:|------:|---------|-----|")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        snakemake(root / "warm", 2, select=SELECT, paths=1)  # compiles the loops
        default, idle = snakemake(root / "default", 2), snakemake(root / "default", 2)
        show("nothing to do, over the default run", idle.seconds, default.seconds, "s", "<=", 0.05)
        few = snakemake(root / "few", 2, select=SELECT, paths=50)
        two = snakemake(root / "two", 2, select=SELECT, paths=500)
        show("500 paths over 50: time", two.seconds, few.seconds, "s", "<=", 11)
        show("500 paths over 50: memory", two.memory / 1e9, few.memory / 1e9, "GB", "<=", 1.3)
        loop = 10 * bare(root / "few", select=SELECT, paths=50)  # it has no cost but its paths'
        show("500 paths: time x cores, over the bare loop", 2 * two.seconds, loop, "s", "<=", 1.4)
        one = snakemake(root / "one", 1, select=SELECT, paths=500)
        show("500 paths: one worker's time over two's", one.seconds, two.seconds, "s", ">=", 1.7)
        plan = plan_study({}, root)
        jobs = len(plan.ledger.upstream([plan.cubes["comparison"]]))
    for name, seconds in default.serial.items():
        print(f"Of the default run's {jobs} jobs, each costs {name} {1e3 * seconds / jobs:.0f} ms.")


if __name__ == "__main__":
    main()
