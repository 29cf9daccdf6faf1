"""What the pipeline costs, as ratios within one run: ``python -m benchmarks.study``.

It runs real Snakemake on slices of the paper, in temporary folders, and takes about five minutes on
two cores. With --whole it runs the whole paper once instead. docs/performance.md has the method.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import pdfpipe
from benchmarks.turns import Run, take_turns
from pdfpipe.bundled import ROOT
from pdfpipe.cluster.queue_options import WORKER_ENVIRONMENT
from pdfpipe.study.job import Job
from pdfpipe.study.planning.config import defaults, merged
from pdfpipe.study.planning.plan import plan_study
from pdfpipe.study.stores.housekeeping import disk_use

RELEASE = "a12ba0e"
PAPER_PATHS, SCENARIOS = 500, 64
NOISY = ["heston-iid-2", "heston-heteroskedastic-3"]
"""Like most scenarios, these do not score bands."""
CUBE = "results/cube.zarr"

Config = dict[str, Any]


def paper_slice(paths: int) -> Config:
    """A thirtieth of a paper of so many `paths`, with each experiment in about its true share.

    One path in 16 is without noise, and only such paths are in `dimension` and `sampling`.
    """
    return {
        "paths": paths,
        "select": ["heston-none", *NOISY],
        "overrides": {"heston-none": {"paths": max(1, round(2 * paths / 15))}},
        "auxiliary": {"paths": max(2, paths // 25)},
        "asynchronicity": {"days_per_path": 1},
    }


def snakemake(
    folder: Path, target: str, cores: int, config: Config, turn: float = 1, code: Path = ROOT
) -> Run:
    """A run in a new study folder, of the pdfpipe whose source is in `code`."""
    environment = {"PYTHONPATH": str(code)}
    init = [sys.executable, "-P", "-c", "from pdfpipe.cli.main import main; main()", "init", folder]
    subprocess.run(init, env=os.environ | environment, check=True, capture_output=True)
    (folder / "bench.json").write_text(json.dumps(config))
    arguments = [target, f"--cores={cores}", "--configfile=bench.json"]
    return Run([sys.executable, "-m", "snakemake", *arguments], folder, turn, environment)


def bare(folder: Path, config: Config, turn: float) -> Run:
    folder.mkdir()
    command = [sys.executable, "-m", "benchmarks.bare_loop", json.dumps(config), "mise.npy"]
    environment = {k: str(v) for k, v in WORKER_ENVIRONMENT.items()} | {"PYTHONPATH": str(ROOT)}
    return Run(command, folder, turn, environment)


def scaled(part: float, start_up: float, times: float) -> float:
    """The minutes of a run that does so many `times` the work of a slice, and starts up once."""
    return (start_up + times * (part - start_up)) / 60


def against_the_release(root: Path, paths: int) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs a git clone that has the commit {RELEASE}.")
    (release := root / "code").mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=release, check=True)

    def both(name: str, cores: int, config: Config, turn: float = 1) -> list[Run]:
        return [
            snakemake(root / f"{name}-release", "paper", cores, config, turn, release),
            snakemake(root / f"{name}-today", "paper", cores, config, turn),
        ]

    with ThreadPoolExecutor() as pool:  # these compile the loops, side by side
        list(pool.map(take_turns, ([each] for each in both("warm", 1, paper_slice(1)))))
    config = paper_slice(max(1, paths // 2))
    starts, runs = both("start", 2, paper_slice(1), 0.5), both("slice", 2, config)
    take_turns([*starts, *runs])
    cubes = [pdfpipe.open_results(run.folder / "results", "rivals") for run in runs]
    xr.testing.assert_allclose(  # but for adaptive, which has changed on purpose
        *(each.mise.drop_sel(estimator="adaptive") for each in cubes), rtol=1e-9, atol=0
    )
    before, now = (scaled(a.seconds, b.seconds, 60) for a, b in zip(runs, starts, strict=True))
    show(f"paper: time of {RELEASE} over today's", before, now, "min", ">=", 1.8)
    show("  the slice as it ran", runs[0].seconds, runs[1].seconds, "s")
    disk = _whole_disk(runs[1].folder, config)
    show("paper: disk at the end, over 12 GB", disk, 12, "GB", "<=", 1)


def against_the_numerics(root: Path, paths: int) -> None:
    config, least = {"select": NOISY, "paths": paths}, {"select": NOISY[1], "paths": 1}
    one, two = snakemake(root / "1", CUBE, 1, config), snakemake(root / "2", CUBE, 2, config, 0.55)
    few = snakemake(root / "few", CUBE, 2, config | {"paths": max(1, paths // 10)}, 0.3)
    start = snakemake(root / "start", CUBE, 2, least, 0.3)
    loop, loop_start = bare(root / "bare", config, 0.85), bare(root / "bare-start", least, 0.3)
    take_turns([one, two, few, start, loop, loop_start])
    # The stores hold prices in single precision, and the loop in double.
    mise = pdfpipe.open_results(two.folder / "results")["mise"].values
    np.testing.assert_allclose(np.load(loop.folder / "mise.npy").reshape(mise.shape), mise, 0.01)

    times = SCENARIOS / len(NOISY)
    piped = scaled(two.cpu_seconds, start.cpu_seconds, times)
    plain = scaled(loop.cpu_seconds, loop_start.cpu_seconds, times)
    show("comparison: CPU over the bare numerics'", piped, plain, "min", "<=", 1.25)
    show("  the slice as it ran", two.cpu_seconds, loop.cpu_seconds, "s")
    alone, shared = (scaled(each.seconds, start.seconds, times) for each in (one, two))
    show("comparison: one worker's time over two's", alone, shared, "min", ">=", 1.8)
    show("  the slice as it ran", one.seconds, two.seconds, "s")
    show("ten times the paths: time", two.seconds, few.seconds, "s", "<=", 11)
    show("ten times the paths: memory", two.memory / 1e9, few.memory / 1e9, "GB", "<=", 1.3)


def whole_paper(folder: Path, paths: int) -> None:
    run = snakemake(folder, "paper", 2, {"paths": paths}, turn=3)
    take_turns([run])
    results = run.folder / "results"
    show("paper: disk at the peak, over 12 GB", run.disk / 1e9, 12, "GB", "<=", 1)
    print(
        f"\nThe paper at {paths} paths took {run.seconds / 60:.1f} minutes and "
        f"{run.memory / 1e9:.1f} GB of memory. It left {disk_use(results) / 1e9:.1f} GB in "
        f"{sum(each.is_file() for each in results.rglob('*')):,} files."
    )


def _whole_disk(folder: Path, config: Config) -> float:
    """The paper's GB, from the bytes a row of each kind of store in the slice."""

    def jobs(changes: Config) -> list[Job]:
        plan = plan_study(merged(defaults(), changes), folder)
        return plan.ledger.upstream(plan.cubes_of(["paper"]))

    def kind(job: Job) -> tuple[str, ...]:
        return (job.stage, *Path(job.name).parts[2:]) if "/" in job.name else (job.name,)

    stored: Counter[tuple[str, ...]] = Counter()
    rows: Counter[tuple[str, ...]] = Counter()
    for job in jobs(config):
        stored[kind(job)] += disk_use(job.store)
        rows[kind(job)] += job.rows
    whole = jobs({"paths": PAPER_PATHS})
    return sum(job.rows * stored[kind(job)] / rows[kind(job)] for job in whole) / 1e9


def show(
    what: str, top: float, bottom: float, unit: str, sign: str = "", target: float = 0
) -> None:
    ratio = top / bottom
    met = "met" if (ratio <= target if sign == "<=" else ratio >= target) else "NOT met"
    measured, verdict = f"{top:.1f} / {bottom:.1f} {unit}", f"{sign} {target}: {met}" * bool(sign)
    print(f"| {what:<42} | {measured:>16} | {ratio:5.2f} | {verdict:<16} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=PAPER_PATHS, help="fewer only try the script")
    parser.add_argument(
        "--whole", nargs="?", const="", metavar="FOLDER", help="run the paper once; FOLDER keeps it"
    )
    given = parser.parse_args()
    print(f"| {'what':<42} | {'measured':>16} | ratio | {'target':<16} |")
    print(f"|{'-' * 44}|{'-' * 17}:|------:|{'-' * 18}|")
    with tempfile.TemporaryDirectory() as scratch:
        if given.whole is None:
            against_the_release(Path(scratch), given.paths)
            against_the_numerics(Path(scratch), given.paths)
        else:
            whole_paper(Path(given.whole or scratch).absolute(), given.paths)


if __name__ == "__main__":
    main()
