"""The start and the end of a Snakemake run: the lock, the checks of room, and the cluster."""

import atexit
import signal
import sys
from contextlib import ExitStack
from typing import Any

from pdfpipe.cluster.side import side_process
from pdfpipe.cluster.wiring import Study, one_message
from pdfpipe.study.job import Job
from pdfpipe.study.planning.capacity import require_disk, require_memory
from pdfpipe.study.stores.housekeeping import locked


def start(study: Study) -> None:
    """Make ready for the jobs that Snakemake is about to run. All is undone when it exits."""
    outputs = {str(each) for job in study.workflow.dag.needrun_jobs() for each in job.output}
    jobs = [job for name, job in study.jobs.items() if study.output_of(name) in outputs]
    stack = ExitStack()
    atexit.register(stack.close)
    with one_message():
        require_disk(jobs, study.plan.ledger.results)
        if study.dispatching:
            _require_memory(study, jobs)
        lock = stack.enter_context(locked(study.plan.ledger.results))
        if jobs and study.dispatching:
            _lighten(study.workflow.scheduler, study.workers)
            dashboard = stack.enter_context(side_process(study.workers, lock))
            print(f"pdfpipe: the Dask dashboard is at {dashboard}", file=sys.stderr)
    # On SIGTERM Snakemake would wait for its jobs, and for ever if they are in a queue.
    signal.signal(signal.SIGTERM, lambda *_: _interrupt(stack))
    signal.signal(signal.SIGINT, lambda *_: _interrupt(stack))


def _lighten(scheduler: Any, workers: int) -> None:
    """Keep Snakemake's cost for a job from growing with the number of jobs that are ready."""
    # The limiter spares batch queues. Each round it starts a timer that causes another round.
    scheduler.job_rate_limiter = None
    scheduler.subsample = scheduler.subsample or 2 * workers + 8


def _interrupt(stack: ExitStack) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_DFL)
    stack.close()
    raise KeyboardInterrupt


def _require_memory(study: Study, jobs: list[Job]) -> None:
    # Imported here, so that a run with nothing to do does not load Dask.
    from dask.utils import parse_bytes
    from distributed.system import MEMORY_LIMIT

    from pdfpipe.cluster.backends import QUEUE_DEFAULTS

    cluster = study.plan.ledger.config.cluster
    if cluster.address:
        return  # those workers are the user's own
    if cluster.kind == "local":
        require_memory(jobs, study.workers, MEMORY_LIMIT)
    else:
        options = QUEUE_DEFAULTS | cluster.options
        require_memory(jobs, int(options["cores"]), parse_bytes(options["memory"]))
