"""The plan of a study: from its config to every job, before anything runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdfpipe.errors import InputError
from pdfpipe.study.job import Job
from pdfpipe.study.planning.config import parse_config
from pdfpipe.study.planning.experiments import cube_jobs
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.planning.market_jobs import NO_HOURS, NoFilesError, market_jobs
from pdfpipe.study.planning.scenarios import require_matches, selected_scenarios
from pdfpipe.study.stores import manifest
from pdfpipe.study.stores.layout import PAPER, scenario_folder

_ONLY_STRESS = "only stress scenarios are chosen, which run under the target `stress`"
_WHY_EMPTY = {
    "comparison": f"no estimator is on, or {_ONLY_STRESS}",
    "tuning": _ONLY_STRESS,
    "dimension": "no chosen scenario matches dimension.select",
    "sampling": "no chosen scenario matches sampling.select",
    "rivals": f"no estimator has a `tune` grid, or {_ONLY_STRESS}",
    "stress": "no stress scenario is chosen",
}


@dataclass(frozen=True)
class Plan:
    ledger: Ledger
    cubes: dict[str, Job]
    """The last job of each experiment that has something to run."""
    why_no_market: str
    replays: list[Job]
    """The chain of jobs behind the target `backtest`."""

    def why_empty(self, experiment: str) -> str:
        return _WHY_EMPTY.get(experiment, self.why_no_market)

    def require_backtest(self) -> None:
        if not self.replays:
            why = self.why_no_market or NO_HOURS
            raise InputError(f"The target 'backtest' has nothing to run: {why}.")

    def left_out_of(self, target: str) -> dict[str, str]:
        """The experiments of `paper` that have nothing to run, with the reasons."""
        return {k: self.why_empty(k) for k in PAPER if target == "paper" and k not in self.cubes}

    def cubes_of(self, targets: Iterable[str]) -> list[Job]:
        """The cubes behind targets: experiments' names, or `paper`."""
        names: list[str] = []
        for target in targets:
            if target == "paper":
                names += [name for name in PAPER if name in self.cubes]
            elif target in self.cubes:
                names.append(target)
            else:
                why = self.why_empty(target)
                raise InputError(f"The target '{target}' has nothing to run: {why}.")
        cubes = [self.cubes[name] for name in dict.fromkeys(names)]
        for cube in cubes:
            require_no_loss(cube)
        return cubes


def plan_study(given: Mapping[str, Any], folder: Path) -> Plan:
    """Plan the study of a config. The user's own files are relative to `folder`."""
    config = parse_config(given)
    scenarios = selected_scenarios(config)
    require_matches("scenario", [config.scenario] if config.scenario else [], scenarios)
    ledger = Ledger(config, folder)
    cubes = cube_jobs(ledger, scenarios)
    try:
        market, replays = market_jobs(ledger)
    except NoFilesError as error:  # no reason to stop a simulation
        return Plan(ledger, cubes, str(error), [])
    return Plan(ledger, cubes | {"market": market}, "", replays)


def require_no_loss(cube: Job) -> None:
    """A run of one scenario must not take the results of another out of the cube."""
    if not cube.remarks.get("left_out") or manifest.fingerprint_of(cube.store) is None:
        return
    stored = manifest.nested(cube.store, "settings")["scenarios"]
    for name in (each["id"] for each in stored if each["id"] in cube.remarks["left_out"]):
        if (cube.results / scenario_folder(name)).exists():
            raise InputError(
                f"Running one scenario would take {name} out of {cube.store}, since it lacks an "
                "estimator, or has other sizes or times. Run without `scenario` first."
            )
