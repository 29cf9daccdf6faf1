"""The numerics of a study in one plain loop: no stores, no Dask and no Snakemake."""

from functools import partial

import numpy as np

from pdfpipe.estimators.contract import bind
from pdfpipe.scores import score
from pdfpipe.simulation.sampled import SampledAsset
from pdfpipe.simulation.sampling import return_scale, sample
from pdfpipe.simulation.streams import stream
from pdfpipe.study.functions import function_of
from pdfpipe.study.job import Job
from pdfpipe.study.planning.plan import Plan
from pdfpipe.ticks import Array, Ticks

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
            days = [_day(model, sampling, path) for path in paths]
            truth = np.array([day[1] for day in days])
            for noise in reading(model, "add_noise", "paths"):
                observed = [_noisy(noise, day[0], k) for k, day in zip(paths, days, strict=True)]
                for job in reading(noise, "estimate", "ticks"):
                    share = _losses(job, observed, truth).sum(axis=1) / model.rows
                    mise[job.name] = mise.get(job.name, 0) + share
    return mise


def _day(model: Job, sampling: Job, path: int) -> Day:
    s = model.settings | sampling.settings
    random = partial(stream, s["seed"], "simulate", *s["stream"], path)
    log_price, shock, truth = function_of("model", s["method"], model.folder)(
        random, s["assets"], s["steps"], np.array(s["times"]), **s["parameters"]
    )
    assets = []
    for j, scale in enumerate(return_scale(log_price, s["scale_stride"])):
        kept = sample(stream(s["seed"], "sample", *s["stream"], path, j), s["steps"], s["keep"][j])
        assets.append(SampledAsset(kept, log_price[j, kept], scale, s["steps"], shock[j].view))
    return assets, truth


def _noisy(job: Job, assets: list[SampledAsset], path: int) -> tuple[Array, Array, int]:
    s = job.settings
    noise = function_of("noise", s["method"], job.folder)
    index = np.full((len(assets), s["most_ticks"]), -1, np.int32)
    log_price = np.full(index.shape, np.nan)
    for j, asset in enumerate(assets):
        random = stream(s["seed"], "add_noise", *s["stream"], path, j)
        index[j, : len(asset.index)] = asset.index
        log_price[j, : len(asset.index)] = noise(asset, random, s["level"], **s["parameters"])
    return index, log_price, s["steps"]


def _losses(job: Job, observed: list[tuple[Array, Array, int]], truth: Array) -> Array:
    """Each path's MISE, (size, path), along with the other scores, which are dropped."""
    s = job.settings
    estimator, at = bind(s["method"], s["parameters"]), np.array(s["times"])
    found: dict[int, list[Array]] = {size: [] for size in s["sizes"]}
    for day in observed:
        ticks, matrices = Ticks.on_grid(*day), None
        for size in reversed(s["sizes"]):
            if matrices is None or not s["nested"]:
                matrices = estimator(ticks.first(size), at).covariance
            found[size].append(matrices[:, :size, :size])
    return np.array([score(np.array(found[k]), truth[..., :k, :k])[:, 0] for k in s["sizes"]])
