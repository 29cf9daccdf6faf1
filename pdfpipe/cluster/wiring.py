"""What the Snakefile needs of the plan: each rule's files, parameters and resources."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from pdfpipe.cluster import handover
from pdfpipe.cluster.request import Request, request_of, target_names
from pdfpipe.errors import InputError
from pdfpipe.study.job import Job, digest
from pdfpipe.study.planning.capacity import WORKER_MEMORY
from pdfpipe.study.planning.plan import plan_study
from pdfpipe.study.planning.trial import try_methods
from pdfpipe.study.sources import folder_hash
from pdfpipe.study.stores import manifest
from pdfpipe.study.stores.layout import CUBES, REPORT, REPORTED


@contextmanager
def one_message() -> Iterator[None]:
    """End Snakemake with the message of a user's error, where it would print a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"pdfpipe: {error}")


class Study:
    """A plan, as seen from the running Snakemake `workflow`. Nothing here writes a file."""

    # Through variables, since Snakemake would take a moved Python in `params` as a reason to rerun.
    command = '"$PDFPIPE_PYTHON" -I -S "$PDFPIPE_CLIENT" {params.store:q} {log:q}'

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow = workflow
        with one_message():
            self.plan = plan_study(config, Path.cwd())
            self.results = Path(self.plan.ledger.config.results).expanduser()
            if set("{}\n") & set(str(self.results)):
                raise InputError("Snakemake cannot have braces in `results`. Choose another name.")
        self.jobs = self.plan.ledger.jobs
        self.state = cache(self._state)
        self.targets = target_names(self.results)
        self.aliases = [each for each in self.targets.items() if each[0] != "comparison"]
        # Some more jobs than workers keep them busy while Snakemake does its bookkeeping.
        workflow.register_resource("dask_jobs", self.workers + min(self.workers + 1, 5))
        handover.export(self.plan)

    # Snakemake tells its targets and its executor only after it has read the Snakefile, so what
    # depends on them is reached through the rules' input functions.

    @property
    def dispatching(self) -> bool:
        """Whether jobs go to a Dask cluster, and are not each a job of a batch queue."""
        return self.workflow.is_main_process and self.workflow.local_exec

    @property
    def workers(self) -> int:
        return self.workflow.resource_settings.cores or 1

    @cached_property
    def request(self) -> Request:
        if not self.workflow.is_main_process:  # inside a Slurm job, which does as it was told
            return Request([], set(), forces_stages=True)
        with one_message():
            request = request_of(self.workflow.dag_settings, self.plan, self.targets)
            needed = self.plan.ledger.upstream(request.cubes)
            try_methods([job for job in needed if self.state(job.name) != "done"])
        return request

    def threads(self, wildcards: Any) -> int:
        """A job that only waits for Dask takes no core; `dask_jobs` limits those instead."""
        return 0 if self.dispatching else 1

    def dask_jobs(self, wildcards: Any) -> int:
        return 1 if self.dispatching else 0

    def stage(self, pattern: str) -> "Stage":
        return Stage(self, pattern)

    def output_of(self, name: str) -> str:
        """The file by which Snakemake knows a store.

        Snakemake deletes a job's output before it runs. A cube must outlive a failed run, so a
        receipt stands in for it.
        """
        if "/" in name:
            return str(self.results / name)
        return str(self.results / "logs" / name.replace(".zarr", ".done"))

    def target(self, name: str) -> Callable[[Any], list[str]]:
        """The input function of a target: its cubes and the report."""

        def files(wildcards: Any) -> list[str]:
            cubes = [job for job in self.request.cubes if name in ("paper", job.title)]
            # No job may need these any more, but they hold each path's truth.
            truths = [job for job in self.plan.ledger.upstream(cubes) if job.stage == "sample"]
            stores = [*cubes, *(job for job in truths if self.state(job.name) == "missing")]
            report = [str(self.results / REPORT)] * (name != "market")
            return [self.output_of(job.name) for job in stores] + report

        return files

    def inputs(self, job: Job) -> list[Any]:
        """The stores that `job` reads, and with that, whether Snakemake will run it."""
        state, is_cube = self.state(job.name), job.stage.startswith("aggregate")
        names = [link.name for link in job.inputs.values() if link.planned]
        # The store's own record decides. Snakemake's would miss a lost chunk, a cube deleted
        # behind its receipt or a member deleted under it, and is lost with the .snakemake folder.
        again = "/" not in job.name and (
            state == "missing"
            or job.title in self.request.forced
            or (is_cube and "missing" in map(self.state, names))
        )
        if again or state in ("stale", "damaged"):
            self.workflow.dag.forcefiles.add(self.output_of(job.name))
        elif state == "done" and not self.request.forces_stages and not is_cube:
            # Inputs that were freed, or made again for another job, are no reason to run.
            return [ancient(self.output_of(n)) for n in names if self.state(n) != "missing"]
        return [self.output_of(name) for name in names]

    def reported(self, wildcards: Any) -> list[str]:
        return [self.output_of(job.name) for job in self.request.cubes if job.title in REPORTED]

    def report_fingerprint(self, wildcards: Any) -> str:
        """Changes with the report's source, and with any cube that it will find."""
        with one_message():
            cubes = {CUBES[k]: manifest.fingerprint_of(self.results / CUBES[k]) for k in REPORTED}
        cubes |= {job.name: job.fingerprint for job in self.request.cubes if job.name in cubes}
        return digest([cubes, folder_hash("report")])

    def _state(self, name: str) -> manifest.State:
        with one_message():
            return manifest.state(self.jobs[name].store, self.jobs[name].fingerprint)


@dataclass(frozen=True)
class Stage:
    """The jobs whose stores match one pattern: what a rule needs to run any of them."""

    study: Study
    pattern: str

    @property
    def output(self) -> str:
        return self.study.output_of(self.pattern)

    @property
    def log(self) -> str:
        return self.output.rpartition(".")[0] + ".log"

    def store(self, wildcards: Any) -> str:
        return self.pattern.format(**wildcards)

    def job(self, wildcards: Any) -> Job:
        if (name := self.store(wildcards)) not in self.study.jobs:
            raise InputError(f"{name} is not a store of this config. See `pdfpipe status`.")
        return self.study.jobs[name]

    def inputs(self, wildcards: Any) -> list[Any]:
        return self.study.inputs(self.job(wildcards))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        """A batch, the worker, and the two Snakemakes that a Slurm job runs around it."""
        return attempt * int((1.5 * self.job(wildcards).memory + 3 * WORKER_MEMORY) / 1e6)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * (15 + 2 * len(self.job(wildcards).batches))
