"""The numerics of a comparison in one plain loop: no stores, no Dask and no Snakemake.

``python -m benchmarks.bare_loop CONFIG_AS_JSON MISE.npy``. All estimators get the same `Ticks`, and
so share the work that those keep.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np

from pdfpipe.estimators.contract import bind
from pdfpipe.scores import score
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.simulation.sampling import activity_of, return_scale, sample
from pdfpipe.simulation.streams import stream
from pdfpipe.study.functions import function_of
from pdfpipe.study.job import Job
from pdfpipe.study.planning.plan import Plan, plan_study
from pdfpipe.study.settings import AddNoise, Estimate, Sample, Simulate
from pdfpipe.ticks import Array, Ticks, unchecked

_SCORED_AT_ONCE = 10

Day = tuple[list[SampledAsset], Array]


def bare_loop(plan: Plan) -> dict[str, Array]:
    """The MISE by size of each store of estimates that the comparison has."""
    jobs = plan.ledger.upstream([plan.cubes["comparison"]])

    def reading(job: Job, stage: str, role: str) -> list[Job]:
        return [each for each in jobs if each.stage == stage and each.inputs[role] == job.link]

    mise: dict[str, Array] = {}
    for model in (job for job in jobs if job.stage == "simulate"):
        (sampling,) = reading(model, "sample", "paths")
        for start in range(0, model.rows, _SCORED_AT_ONCE):
            paths = range(start, min(start + _SCORED_AT_ONCE, model.rows))
            days = [_day(model, sampling.settings, path) for path in paths]
            truth = np.array([day[1] for day in days])
            for noise in reading(model, "add_noise", "paths"):
                observed = [_noisy(noise, day[0], k) for k, day in zip(paths, days, strict=True)]
                for job in reading(noise, "estimate", "ticks"):
                    share = _losses(job.settings, observed, truth).sum(axis=1) / model.rows
                    mise[job.name] = mise.get(job.name, 0) + share
    return mise


def _day(model: Job[Simulate], sampling: Sample, path: int) -> Day:
    s = model.settings
    random = partial(stream, s.seed, "simulate", *s.stream, path)
    day = function_of("model", s.method, model.folder)(
        random, s.assets, s.steps, np.array(s.times), **s.parameters
    )
    (log_price, shock, truth), activity, assets = day[:3], activity_of(day), []
    for j, scale in enumerate(return_scale(log_price, sampling.scale_stride)):
        generator = stream(s.seed, "sample", *s.stream, path, j)
        kept = sample(generator, s.steps, sampling.keep[j], activity[j])
        assets.append(SampledAsset(kept, log_price[j, kept], scale, s.steps, shock[j].view))
    return assets, truth


def _noisy(job: Job[AddNoise], assets: list[SampledAsset], path: int) -> Ticks:
    s = job.settings
    noise = function_of("noise", s.method, job.folder)
    log_prices = [
        noise(asset, stream(s.seed, "add_noise", *s.stream, path, j), s.level, **s.parameters)
        for j, asset in enumerate(assets)
    ]
    times, offsets = [each.times for each in assets], np.cumsum([0, *map(len, log_prices)])
    return unchecked(np.concatenate(times), np.concatenate(log_prices), offsets)


def _losses(s: Estimate, observed: list[Ticks], truth: Array) -> Array:
    """Each path's MISE, (size, path), along with the other scores, which are dropped."""
    estimator, at = bind(s.method, s.parameters), np.array(s.times)
    found: dict[int, list[Array]] = {size: [] for size in s.sizes}
    for ticks in observed:
        matrices = None
        for size in reversed(s.sizes):
            if matrices is None or not s.nested:
                matrices = estimator(ticks.first(size), at).covariance
            found[size].append(matrices[:, :size, :size])
    return np.array([score(np.array(found[k]), truth)[:, 0] for k in s.sizes])


if __name__ == "__main__":
    np.save(sys.argv[2], list(bare_loop(plan_study(json.loads(sys.argv[1]), Path.cwd())).values()))
