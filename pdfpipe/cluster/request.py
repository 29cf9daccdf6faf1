"""What Snakemake's command line asks of a study."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdfpipe.study.job import Job
from pdfpipe.study.planning.plan import Plan
from pdfpipe.study.stores import manifest
from pdfpipe.study.stores.layout import CUBES, PAPER, REPORT, REPORTED


@dataclass(frozen=True)
class Request:
    cubes: list[Job]
    forced: set[str]
    """The experiments whose cubes are to be made again, although nothing has changed."""
    forces_stages: bool
    """Whether something before the cubes is forced, so that all after it must follow."""


def target_names(results: Path) -> dict[str, str]:
    """Each name of a target, with its experiment. A cube's path is one, however it is spelt."""
    names = {name: name for name in CUBES}
    for name, store in CUBES.items():
        path = results / store
        for spelling in (path, path.absolute(), f"./{os.path.relpath(path)}"):
            names |= dict.fromkeys([f"{spelling}", f"{spelling}/"], name)
    return names


def request_of(settings: Any, plan: Plan, names: Mapping[str, str]) -> Request:
    """`settings` are Snakemake's DAG settings, and `names` those of `target_names`."""
    results = plan.ledger.results
    targets = [str(each) for each in settings.targets] or ["comparison"]
    forced = [*map(str, settings.forcerun), *targets * settings.forcetargets]
    experiments = [names.get(each, each) for each in targets if each in (*names, "paper")]

    def is_report(name: str) -> bool:
        return name == "report" or Path(name).absolute() == results / REPORT

    if not experiments and any(map(is_report, targets)):
        stored = {k: manifest.fingerprint_of(results / CUBES[k]) for k in REPORTED}
        if not any(stored.values()):
            experiments = ["comparison"]
        made = {k: job.fingerprint for k, job in plan.cubes.items() if stored.get(k)}
        if other := [k for k, fingerprint in made.items() if stored[k] != fingerprint]:
            _note(f"the report shows {', '.join(other)} as stored, which is not by this config.")
    for name in PAPER if "paper" in experiments else ():
        if name not in plan.cubes:
            _note(f"paper leaves out {name}: {plan.why_empty(name)}.")
    late = (*names, "paper", "aggregate")
    return Request(
        plan.cubes_of(experiments),
        {names[each] for each in forced if each in names} | {*PAPER * ("paper" in forced)},
        settings.forceall or any(each not in late and not is_report(each) for each in forced),
    )


def _note(text: str) -> None:
    print(f"pdfpipe: {text}", file=sys.stderr)
