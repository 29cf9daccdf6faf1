"""One job as Dask tasks: its beginning, a task for each batch, and its end."""

import uuid
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from pdfpipe.cluster.logs import Progress
from pdfpipe.errors import InputError
from pdfpipe.study.job import Job


def build(
    client: Client, wanted: Callable[[], bool], job: Job, draft: Path, progress: Progress
) -> list[str]:
    """Build the job's store on the cluster, for as long as it is `wanted`."""

    def run(name: str, calls: Sequence[tuple[Any, ...]], priority: int = 0) -> list[Any]:
        arrivals: SimpleQueue[Future[Any]] = SimpleQueue()
        pending, results = {}, {}
        for number, extra in enumerate(calls):
            key = f"{job.stage}-{uuid.uuid4().hex}"  # the dashboard groups tasks by stage
            task = _Task(name, job, draft, *extra)
            future = client.submit(task, key=key, priority=priority)
            future.add_done_callback(arrivals.put)
            pending[future] = number
        try:
            while pending:
                if not wanted():
                    raise InputError("stopped before it was done. Run the same command again.")
                try:
                    future = arrivals.get(timeout=0.2)
                except Empty:
                    continue
                # Fetched and released at once, so that a worker that dies takes only one batch.
                results[pending[future]] = future.result()
                del pending[future]
                future.release()
                if name == "batch":
                    progress(f"batch {len(results)} of {len(calls)}")
        except KilledWorker:
            raise InputError(
                "its workers died again and again, as a rule from lack of memory. Lower --cores "
                "or give the workers more memory, and run the same command again."
            ) from None
        finally:
            if pending:
                client.cancel(list(pending))
        return [results[number] for number in range(len(calls))]

    if len(job.batches) == 1:
        return run("whole", [()])[0]
    run("begin", [()], priority=1)
    parts = run("batch", [(rows,) for rows in job.batches])
    return run("end", [(parts,)], priority=1)[0]


class _Task:
    """A call that Dask does not look into: it would walk every list and dataclass in it."""

    def __init__(self, step: str, *arguments: Any) -> None:
        self.step, self.arguments = step, arguments

    def __call__(self) -> Any:
        # By name, so that the process that submits tasks never imports zarr.
        return getattr(import_module("pdfpipe.study.steps"), self.step)(*self.arguments)
