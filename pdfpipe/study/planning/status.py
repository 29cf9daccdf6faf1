"""How a results folder stands against a config."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pdfpipe.study.planning.plan import Plan
from pdfpipe.study.stores import manifest
from pdfpipe.study.stores.housekeeping import is_draft, stores_in


@dataclass(frozen=True)
class Status:
    counts: dict[str, Counter[str]]
    """For each experiment, how many of its stores are in each state."""
    states: dict[str, str]
    """The state of each store. `freed` is missing, but not needed by anything that is to run."""
    unused: list[Path]
    """Stores that the config does not name."""


def status_of(plan: Plan) -> Status:
    ledger = plan.ledger
    state = cache(
        lambda name: manifest.state(ledger.jobs[name].store, ledger.jobs[name].fingerprint)
    )
    counts = {}
    states: dict[str, str] = {}
    for experiment, cube in plan.cubes.items():
        own: dict[str, str] = {}
        needed = set()
        for job in reversed(ledger.upstream([cube])):  # each job before its inputs
            own[job.name] = state(job.name)
            spare = job is not cube and job.stage != "sample" and job.name not in needed
            if own[job.name] == "missing" and spare:
                own[job.name] = "freed"
            elif own[job.name] != "done" or job.stage.startswith("aggregate"):
                needed |= {link.name for link in job.inputs.values()}
        counts[experiment] = Counter(own.values())
        states = own | states
    known = {job.store for job in ledger.jobs.values()}
    unused = [
        each for each in stores_in(ledger.results) if each not in known and not is_draft(each)
    ]
    return Status(counts, states, unused)
