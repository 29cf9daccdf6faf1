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
from pdfpipe.study.planning.market_jobs import market_cube
from pdfpipe.study.planning.scenarios import require_matches, selected_scenarios
from pdfpipe.study.stores.layout import PAPER

_WHY_EMPTY = {
    "comparison": "`select` or `scenario` matches only stress scenarios, or no estimator is on",
    "dimension": "no selected scenario matches dimension.select",
    "sampling": "no selected scenario matches sampling.select",
    "rivals": "no estimator has a `tune` grid, or only stress scenarios are selected",
    "stress": "no stress scenario is selected",
    "market": 'market.files is empty. Set it to your trade files, e.g. ["trades/*.csv"]',
}


@dataclass(frozen=True)
class Plan:
    ledger: Ledger
    cubes: dict[str, Job]
    """The last job of each experiment that has something to run."""

    def cubes_of(self, targets: Iterable[str]) -> list[Job]:
        """The cubes behind targets: experiments' names, or `paper`."""
        names: list[str] = []
        for target in targets:
            if target == "paper":
                names += [name for name in PAPER if name in self.cubes]
            elif target in self.cubes:
                names.append(target)
            else:
                why = _WHY_EMPTY.get(target, _WHY_EMPTY["comparison"])
                raise InputError(f"The target '{target}' has nothing to run: {why}.")
        return [self.cubes[name] for name in dict.fromkeys(names)]


def plan_study(given: Mapping[str, Any], folder: Path) -> Plan:
    """Plan the study of a config. The user's own files are relative to `folder`."""
    config = parse_config(given)
    scenarios = selected_scenarios(config)
    require_matches("scenario", [config.scenario] if config.scenario else [], scenarios)
    ledger = Ledger(config, folder)
    cubes = cube_jobs(ledger, scenarios)
    if config.market.files:
        cubes["market"] = market_cube(ledger)
    return Plan(ledger, cubes)
