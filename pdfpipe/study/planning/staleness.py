"""Which stores a run must make, and why. Snakemake and `pdfpipe status` both ask here.

Each store's own record decides. Snakemake's records would miss a lost chunk, and they go wrong
when results are copied or the .snakemake folder is lost.
"""

from functools import cache

from pdfpipe.study.job import Job
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.stores import manifest

STATES = ("done", "stale", "missing", "damaged", "freed")
"""A `freed` store is absent, but nothing that is to run needs it."""

_KEEP_THEIR_INPUTS = ("aggregate", "aggregate_tuning", "aggregate_market")
"""What these read is a result in its own right, so it never counts as freed."""


class Staleness:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.states: dict[str, str] = {}
        self.due: dict[str, Job] = {}
        self._stored = cache(self._state_on_disk)

    def judge(self, goal: Job) -> dict[str, str]:
        """The state of `goal` and of all that it is made from. Those to be made join `due`."""
        jobs, states, needed = self.ledger.upstream([goal]), {}, {goal.name}
        for job in reversed(jobs):  # each job before its inputs
            state = self._stored(job.name)
            # Sampled days hold the truth of each path, which queries read.
            if state == "missing" and job.name not in needed and job.stage != "sample":
                state = "freed"
            elif state != "done":
                self.due[job.name] = job
            if job.name in self.due or job.stage in _KEEP_THEIR_INPUTS:
                needed |= {link.name for link in job.inputs.values()}
            states[job.name] = state
        if goal.is_cube and set(states.values()) - {"done", "freed"}:
            self.due[goal.name] = goal
        self.states |= {k: v for k, v in states.items() if v != "freed" or k not in self.states}
        return states

    def due_behind(self, job: Job) -> list[Job]:
        """The due jobs that lie behind a due `job` only by way of stores that are kept."""
        if not job.is_cube and any(link.name in self.due for link in job.inputs.values()):
            return []  # it follows that input, and only a cube must follow them all
        due = [each for each in self.ledger.upstream([job]) if each.name in self.due]
        direct = {job.name, *(link.name for each in due for link in each.inputs.values())}
        return [each for each in due if each.name not in direct]

    def read_by_kept(self) -> set[str]:
        """The inputs of the jobs that are not to run, whether judged so or just there on disk."""
        others = (job for job in self.ledger.jobs.values() if job.name not in self.due)
        kept = (job for job in others if job.name in self.states or job.store.exists())
        return {link.name for job in kept for link in job.inputs.values()}

    def why(self, job: Job) -> str:
        """The reason that a job is due."""
        if (state := self._stored(job.name)) in ("missing", "damaged"):
            return f"its store is {state}"
        for what, planned in (("settings", job.record), ("sources", job.sources)):
            before = manifest.nested(job.store, what)
            if changed := [key for key in planned if before.get(key) != planned[key]]:
                return f"its {what} changed: {', '.join(changed)}"
        return "its inputs change"

    def _state_on_disk(self, name: str) -> str:
        job = self.ledger.jobs[name]
        return manifest.state(job.store, job.fingerprint)
