"""The jobs of one scenario: simulate → sample → add_noise → estimate or sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Annotated, Any

from pydantic import Field

from pdfpipe.estimators.contract import NESTED
from pdfpipe.settings import Number
from pdfpipe.simulation.sampling import mean_gaps
from pdfpipe.study.job import Job, digest, slug
from pdfpipe.study.planning.config import Section, validated
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.planning.methods import Method, estimator_of, method_of
from pdfpipe.study.planning.scenarios import Scenario, active
from pdfpipe.study.stores.layout import estimates_store, scenario_folder

_PRICES_IN_A_BATCH = 12_000_000
_ESTIMATES_IN_A_BATCH = 2_000_000
_NOISE_SCALE_SECONDS = 10


class _Liquidity(Section):
    liquidity_ratio: Annotated[Number, Field(ge=1, le=10_000)]


@dataclass(frozen=True)
class Variant:
    """How an experiment departs from a scenario's own days, and the subfolder that it uses."""

    folder: str = ""
    sizes: tuple[int, ...] | None = None
    mean_gap: float | None = None
    paths: int | None = None
    own_streams: bool = False


def simulation(ledger: Ledger, name: str, title: str, model: Method, **settings: Any) -> Job:
    """The job that simulates `paths` days of `assets` assets."""
    prices = settings["assets"] * settings["steps"]
    truths = settings["assets"] ** 2 * len(settings["times"])
    batch = min(max(1, _PRICES_IN_A_BATCH // max(prices, truths)), 1_000)
    return ledger.add(
        "simulate",
        name,
        title,
        model.settings | settings,
        model.sources,
        rows=settings["paths"],
        batch=batch,
        disk=settings["paths"] * (7 * prices + 8 * truths),
        memory=(min(batch, settings["paths"]) * 20 + 100) * (prices + truths),
    )


class Chain:
    """Each job is added to the ledger when it is first asked for."""

    def __init__(self, ledger: Ledger, scenario: Scenario, variant: Variant) -> None:
        self.ledger, self.scenario, self.variant = ledger, scenario, variant
        self.day = ledger.config.day
        self.sizes = list(variant.sizes or ledger.config.assets)
        self.mean_gap = variant.mean_gap or scenario.conditions.mean_gap
        self.folder = scenario_folder(scenario.id, variant.folder)
        self.title = f"{scenario.id} {variant.folder}".strip()
        self.design = {
            "seed": scenario.conditions.seed,
            "stream": [scenario.model, *["auxiliary"] * variant.own_streams],
            "paths": variant.paths or scenario.conditions.paths,
            "assets": self.sizes[-1],
            "steps": self.day.steps,
        }

    @cached_property
    def gaps(self) -> list[float]:
        """Each asset's mean gap."""
        name = self.scenario.model
        given = active(self.scenario.conditions.models)[name].get("liquidity_ratio", 1)
        ratio = validated(_Liquidity, {"liquidity_ratio": given}, "models", name).liquidity_ratio
        return mean_gaps(self.mean_gap, ratio, self.sizes[-1]).tolist()

    @cached_property
    def simulate(self) -> Job:
        name, conditions = self.scenario.model, self.scenario.conditions
        model = self.ledger.model(name, conditions)
        # Scenarios share a model's paths, but for those whose overrides change them.
        own, shared = (
            [each.seed, self.variant.paths or each.paths, each.correlation, each.models[name]]
            for each in (conditions, self.ledger.shared)
        )
        folder = f"models/{slug(name)}" + f"@{digest(own)[:8]}" * (own != shared)
        if self.variant.sizes:
            folder += f"/{self.variant.folder}"
        settings = self.design | {"times": self.day.times}
        return simulation(self.ledger, f"{folder}/paths.zarr", name, model, **settings)

    @cached_property
    def sample(self) -> Job:
        keep = [self.day.step / gap for gap in self.gaps]
        expected = max(keep) * self.day.steps
        settings = self.design | {
            "times": self.day.times,
            "keep": keep,
            # Eight standard deviations of the count, which no run will see.
            "most_ticks": min(int(expected + 8 * expected**0.5 + 20), self.day.steps + 1),
            "scale_stride": min(
                max(1, round(_NOISE_SCALE_SECONDS / self.day.step)), self.day.steps // 5
            ),
        }
        name = self.simulate.name.replace("paths.zarr", f"sampled-{self.mean_gap:.12g}.zarr")
        truths = len(self.day.times) * self.sizes[-1] ** 2
        inputs = {"paths": self.simulate}
        title = f"{self.scenario.model} at a mean gap of {self.mean_gap:g} s"
        return self._ticks("sample", name, title, settings, {}, inputs, truths)

    @cached_property
    def add_noise(self) -> Job:
        name = self.scenario.noise
        entry = active(self.scenario.conditions.noises)[name]
        noise = method_of("noise", name, entry, self.ledger.folder)
        settings = self.design | noise.settings | {"level": self.scenario.level}
        settings["most_ticks"] = self.sample.settings["most_ticks"]
        inputs = {"paths": self.simulate, "sampled": self.sample}
        store = f"{self.folder}/ticks.zarr"
        return self._ticks("add_noise", store, self.title, settings, noise.sources, inputs, 0)

    def estimator(self, label: str, entry: Mapping[str, Any]) -> Method:
        design = {"n": max(10, round(self.day.length / max(self.gaps))), "day": self.day.length}
        return estimator_of(label, entry, self.scenario, design, self.ledger.folder)

    def estimate(self, label: str) -> Job:
        entry = active(self.scenario.conditions.estimators)[label]
        method, inputs = self.estimator(label, entry), {}
        if method.grid:
            aside = self.ledger.config.auxiliary
            variant = Variant("auxiliary", (aside.assets,), paths=aside.paths, own_streams=True)
            inputs["sweep"] = Chain(self.ledger, self.scenario, variant).sweep(
                label, method, aside.assets
            )
        symmetric = method.symmetric
        settings = {"sizes": self.sizes, "nested": method.name in NESTED, "symmetric": symmetric}
        entries = len(self.day.times) * self.sizes[-1] ** 2
        chunks = max(1, _ESTIMATES_IN_A_BATCH // (entries * self.simulate.batch))
        return self._on_ticks(
            "estimate",
            estimates_store(self.scenario.id, label, self.variant.folder),
            label,
            method,
            settings,
            inputs,
            batch=min(chunks, 5) * self.simulate.batch,
            each_path=(4.2 if symmetric else 8) * entries,
        )

    def sweep(self, label: str, method: Method, assets: int) -> Job:
        weight = self.ledger.config.tuning.variance_weight
        return self._on_ticks(
            "sweep",
            f"{self.folder}/sweeps/{slug(label)}.zarr",
            label,
            method,
            {"grid": method.grid, "assets": assets, "variance_weight": weight},
            {},
            batch=5 * self.simulate.batch,
            each_path=24 * prod(map(len, method.grid.values())),
        )

    def _ticks(
        self,
        stage: str,
        name: str,
        title: str,
        settings: dict[str, Any],
        sources: dict[str, str],
        inputs: dict[str, Job],
        truths: int,
    ) -> Job:
        """A job that writes ticks, in the batches of the paths."""
        paths, ticks = self.simulate, self.day.length * sum(1 / gap for gap in self.gaps)
        return self.ledger.add(
            stage,
            name,
            title,
            settings,
            sources,
            inputs,
            rows=paths.rows,
            batch=paths.batch,
            disk=paths.rows * (5 * ticks + 8 * truths),
            memory=paths.memory,
        )

    def _on_ticks(
        self,
        stage: str,
        name: str,
        label: str,
        method: Method,
        settings: dict[str, Any],
        inputs: dict[str, Job],
        batch: int,
        each_path: float,
    ) -> Job:
        """A job that runs an estimator, and stores `each_path` bytes for a path."""
        common = {key: self.design[key] for key in ("seed", "paths", "steps")}
        rows = self.simulate.rows
        return self.ledger.add(
            stage,
            name,
            f"{self.title} {label}",
            common | {"times": self.day.times} | method.settings | settings,
            method.sources,
            {"ticks": self.add_noise, "sampled": self.sample} | inputs,
            rows=rows,
            batch=batch,
            disk=rows * each_path,
            memory=self.simulate.memory + each_path * (3 * min(batch, rows) + 20 * min(10, rows)),
        )
