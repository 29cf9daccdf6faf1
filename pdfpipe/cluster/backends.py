"""The Dask cluster that the config asks for: local, through a batch queue, or already running."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster

from pdfpipe.errors import InputError
from pdfpipe.study.planning.config import Cluster

LOOPBACK = "127.0.0.1"
QUEUE_DEFAULTS: dict[str, Any] = {
    "cores": 1,
    "memory": "4GB",
    "walltime": "04:00:00",
    "death_timeout": 60,
}

_QUEUES = {
    "slurm": ("SLURMCluster", "sbatch"),
    "pbs": ("PBSCluster", "qsub"),
    "sge": ("SGECluster", "qsub"),
    "lsf": ("LSFCluster", "bsub"),
}
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], 1),
    **dict.fromkeys(["NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"], 1),
    # Dask's default hands every freed array back to the system, and page faults then dominate.
    "MALLOC_TRIM_THRESHOLD_": 2**27,
    "MALLOC_MMAP_THRESHOLD_": 2**25,
}
_TUNING = {
    "distributed.nanny.pre-spawn-environ": _WORKER_ENVIRONMENT,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "10 minutes",
    # Batches are few and long: each waits on the scheduler for the first worker that is free.
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.work-stealing-interval": "200ms",
}


@contextmanager
def connected(settings: Cluster, workers: int, results: Path) -> Iterator[Client]:
    """A client of the cluster. What is started for it is stopped on leaving."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_TUNING))
        if settings.address:
            try:
                client = Client(settings.address, timeout=10)
            except (OSError, TypeError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {settings.address} ({error}). Start it, or "
                    "correct cluster.address."
                ) from None
        elif settings.kind == "local":
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pdfpipe-"))
            client = Client(stack.enter_context(_local(workers, scratch)))
        else:
            client = Client(_queued(stack, settings, workers, queue_options(settings, results)))
        yield stack.enter_context(client)


def queue_options(settings: Cluster, results: Path) -> dict[str, Any]:
    """The arguments of a dask-jobqueue cluster: the user's, within our rules for the network."""
    options: dict[str, Any] = QUEUE_DEFAULTS | {"job_name": "pdfpipe"} | settings.options
    if settings.kind == "lsf" and "walltime" not in settings.options:
        options["walltime"] = "04:00"  # LSF counts hours and minutes
    scheduler = dict(options.get("scheduler_options", {}), dashboard_address=f"{LOOPBACK}:0")
    extra = [*options.get("worker_extra_args", []), "--no-dashboard"]
    extra += ["--dashboard-address", f"{LOOPBACK}:0"]
    if settings.several_nodes:
        # The run's own keys reach the workers as files on the shared disk, that only we can read.
        keys = str(results / "logs")
        options |= {"protocol": "tls://", "security": True, "shared_temp_directory": keys}
    elif "interface" in options or {"host", "interface"} & set(scheduler):
        raise InputError("cluster.options names a network, so set cluster.several_nodes: true.")
    else:
        scheduler["host"] = LOOPBACK
        extra += ["--host", LOOPBACK]
    exports = [f"export {name}={value}" for name, value in _WORKER_ENVIRONMENT.items()]
    return {
        "log_directory": str(results / "logs" / "workers"),
        **options,
        "cores": int(options["cores"]),
        "processes": int(options["cores"]),  # one thread each
        "job_script_prologue": [*options.get("job_script_prologue", []), *exports],
        "scheduler_options": scheduler,
        "worker_extra_args": extra,
    }


def _local(workers: int, scratch: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=scratch,
        memory_limit=0,  # checked before the run; a worker that Dask pauses would stall it
        silence_logs=logging.CRITICAL,
    )


def _queued(stack: ExitStack, settings: Cluster, workers: int, options: dict[str, Any]) -> Any:
    import dask_jobqueue

    name, submit = _QUEUES[settings.kind]
    if not shutil.which(submit):
        raise InputError(
            f"cluster.kind is {settings.kind}, but there is no {submit} here. Run on the "
            "cluster's login node, or set cluster.kind: local."
        )

    async def submit_first_job() -> None:
        # Awaited, unlike `scale`, so that a queue's refusal is an error and not an endless wait.
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    def close() -> None:
        with suppress(AssertionError):  # Dask's, about a job that the queue never took
            cluster.close()

    try:
        cluster = getattr(dask_jobqueue, name)(**options)
        stack.callback(close)
        cluster.sync(submit_first_job)
    except (RuntimeError, TypeError, ValueError) as error:
        reason = str(error).rpartition("stderr:")[2].strip()
        raise InputError(f"No worker could be submitted. Check cluster.options: {reason}") from None
    jobs = -(-workers // options["processes"])
    cluster.adapt(minimum_jobs=1, maximum_jobs=jobs, target_duration="1s", wait_count=60)
    return cluster
