"""The experiments: which scenarios and estimators each takes, and the job that makes its cube."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from pdfpipe.scores import METRICS
from pdfpipe.study.job import Job, Link, member
from pdfpipe.study.planning.chain import Chain, Variant, simulation
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.planning.methods import method_of
from pdfpipe.study.planning.scenarios import Scenario, active
from pdfpipe.study.settings import (
    Aggregate,
    AggregateTuning,
    Asynchronicity,
    Cube,
    Days,
    ScenarioLabel,
)
from pdfpipe.study.stores import manifest
from pdfpipe.study.stores.layout import CUBES, gap_variant

Members = dict[str, Job | Link]


def cube_jobs(ledger: Ledger, scenarios: Sequence[Scenario]) -> dict[str, Job]:
    """The job of each experiment that has something to run."""
    config = ledger.config
    every = active(config.estimators)
    fixed = [name for name, entry in every.items() if not entry.get("tune")]
    stressed = [*active(ledger.shared.estimators)]
    papers = [each for each in scenarios if not each.stress]
    own = {None: Variant()}
    wide = {None: Variant("dimension", sizes=tuple(config.dimension.assets))}
    sparse = {gap: Variant(gap_variant(gap), mean_gap=gap) for gap in config.sampling.mean_gaps}

    def matching(patterns: list[str]) -> list[Scenario]:
        return [each for each in papers if each.matches(patterns)]

    jobs = {
        "comparison": _scores(ledger, "comparison", papers, fixed, own),
        "tuning": _tuning(ledger, papers),
        "dimension": _scores(ledger, "dimension", matching(config.dimension.select), fixed, wide),
        "sampling": _scores(ledger, "sampling", matching(config.sampling.select), fixed, sparse),
        "asynchronicity": _asynchronicity(ledger),
        "rivals": _scores(ledger, "rivals", papers if fixed != [*every] else [], [*every], own),
        "stress": _scores(ledger, "stress", [s for s in scenarios if s.stress], stressed, own),
    }
    return {name: job for name, job in jobs.items() if job}


def _scores(
    ledger: Ledger,
    experiment: str,
    scenarios: Sequence[Scenario],
    estimators: list[str],
    variants: Mapping[Any, Variant],
) -> Job | None:
    if not scenarios or not estimators:
        return None
    members = {}
    for scenario in scenarios:
        chains = {gap: Chain(ledger, scenario, variant) for gap, variant in variants.items()}
        members[scenario.id] = {
            member(scenario.id, gap, name): chain.estimate(name)
            for gap, chain in chains.items()
            for name in estimators
        }
    sizes, day = next(iter(chains.values())).sizes, ledger.config.day
    gaps = [gap for gap in variants if gap]
    bands = max(
        (job.settings.band_metrics for own in members.values() for job in own.values()), key=len
    )
    settings = partial(
        Aggregate,
        estimators=estimators,
        band_metrics=bands,
        mean_gaps=gaps,
        sizes=sizes,
        times=day.times,
        day=day.length,
    )
    paths = max(each.conditions.paths for each in scenarios)
    each_store = 32 * len(day.times) * sizes[-1] ** 2 + 8 * len(METRICS) * len(sizes) * paths
    each_scenario = each_store * len(variants) * len(estimators)
    return _cube(ledger, experiment, "aggregate", scenarios, members, settings, each_scenario)


def _tuning(ledger: Ledger, scenarios: Sequence[Scenario]) -> Job | None:
    grid = {"alpha": ledger.config.tuning.alpha, "beta": ledger.config.tuning.beta}
    members = {}
    for scenario in scenarios:
        chain = Chain(ledger, scenario, Variant())
        sweep = chain.sweep("pdf", chain.estimator("pdf", {"tune": grid}), assets=2)
        members[scenario.id] = {member(scenario.id): sweep}
    each_scenario = 8 * len(grid["alpha"]) * len(grid["beta"]) * ledger.config.paths
    settings = partial(AggregateTuning, grid=grid)
    return _cube(ledger, "tuning", "aggregate_tuning", scenarios, members, settings, each_scenario)


def _asynchronicity(ledger: Ledger) -> Job:
    config, design = ledger.config, ledger.config.asynchronicity
    days = Days(
        seed=config.seed,
        stream=("asynchronicity",),
        paths=config.paths * design.days_per_path,
        assets=2,
        steps=2 * design.returns,
        times=[0.5],
    )
    model = method_of("model", "brownian", {}, ledger.folder)
    name = "models/@asynchronicity/paths.zarr"
    paths = simulation(ledger, name, "two Brownian motions", model, days)
    return ledger.add(
        "aggregate_asynchronicity",
        CUBES["asynchronicity"],
        "asynchronicity",
        Asynchronicity(seed=config.seed, **design.model_dump(exclude={"days_per_path"})),
        inputs={"paths": paths},
        rows=paths.rows,
        batch=paths.batch,
        memory=4 * paths.memory,
        remarks=_remarks(ledger),
    )


def _cube(
    ledger: Ledger,
    experiment: str,
    stage: str,
    scenarios: Sequence[Scenario],
    members: Mapping[str, Mapping[str, Job]],
    settings: Callable[..., Cube],
    each_scenario: float,
) -> Job | None:
    inputs: Members = {}
    labels, left_out, stale = [], [], []
    for scenario in scenarios:
        links: Mapping[str, Job | Link] = members[scenario.id]
        paths = scenario.conditions.paths
        if not scenario.matches([ledger.config.scenario or "*"]):
            links, paths = _as_stored(members[scenario.id])
            if any(
                links[role].fingerprint != members[scenario.id][role].fingerprint for role in links
            ):
                stale.append(scenario.id)
        if links:
            inputs.update(links)
            names = {key: getattr(scenario, key) for key in ("id", "model", "noise", "level")}
            labels.append(ScenarioLabel(**names, paths=paths))
        else:
            left_out.append(scenario.id)
    if not any(each.matches([ledger.config.scenario or "*"]) for each in scenarios):
        return None
    return ledger.add(
        stage,
        CUBES[experiment],
        experiment,
        settings(scenarios=labels, seed=ledger.config.seed),
        inputs=inputs,
        rows=len(labels),
        batch=4,
        disk=len(labels) * each_scenario,
        memory=4 * each_scenario,
        remarks=_remarks(ledger) | {"left_out": left_out, "stale": stale},
    )


def _as_stored(members: Mapping[str, Job]) -> tuple[dict[str, Link], int]:
    """A scenario that is not to be run: its stores, if all are whole and fit the cube."""
    links, paths = {}, 0
    for role, job in members.items():
        if (fingerprint := manifest.fingerprint_of(job.store)) is None:
            return {}, 0
        stored = manifest.nested(job.store, "settings")
        if any(stored.get(key) != job.record.get(key) for key in ("sizes", "times", "grid")):
            return {}, 0
        links[role] = Link(job.name, fingerprint, planned=False)
        paths = max(paths, stored["paths"])
    return links, paths


def _remarks(ledger: Ledger) -> dict[str, Any]:
    about_the_run = {"results", "cluster", "scenario", "market"}
    return {"config": ledger.config.model_dump(mode="json", exclude=about_the_run)}
