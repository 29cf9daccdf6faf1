"""The start and the end of a Snakemake run: the lock, the checks of room, and the cluster."""

import atexit
import os
import selectors
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from snakemake.exceptions import WorkflowError

from pdfpipe.cluster.client import SOCKET_VARIABLE
from pdfpipe.cluster.logs import tell
from pdfpipe.cluster.queue_watch import watch_queue
from pdfpipe.cluster.side import listening, side_process
from pdfpipe.errors import InputError
from pdfpipe.study.job import Job
from pdfpipe.study.planning.capacity import require_disk, require_memory
from pdfpipe.study.planning.schema import Cluster
from pdfpipe.study.planning.staleness import Staleness
from pdfpipe.study.stores.housekeeping import locked


@contextmanager
def one_message() -> Iterator[None]:
    """End Snakemake with the message of a user's error, where it would print a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"pdfpipe: {error}")


def start(study: Any) -> None:
    """The Snakefile's `onstart`: refuse a run that cannot work before it touches any store."""
    with one_message():
        study.session.begin()
    # On SIGTERM Snakemake would wait for its jobs, and for ever if they are in a queue.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, study.session.interrupt)
    watch_queue(until=study.session.called.is_set)


class Session:
    """Starts the Dask cluster when a rule's client first asks for it. All ends with Snakemake.

    So none starts in a dry run, under --touch or where jobs go to a batch queue, and one does
    where the workflow is a `module`, whose `onstart` Snakemake ignores.
    """

    def __init__(self, workflow: Any, staleness: Staleness, *, listens: bool) -> None:
        if sys.platform == "win32":
            raise InputError("A study needs Linux or macOS. On Windows, run it inside WSL.")
        self._workflow, self._staleness = workflow, staleness
        self._stack, self._busy = ExitStack(), threading.RLock()
        self._lock: int | None = None
        self.called = threading.Event()
        """Set once a job asks for Dask, as none does under another executor."""
        os.environ.pop(SOCKET_VARIABLE, None)
        atexit.register(self._end)
        if listens:
            listener, calls = self._stack.enter_context(listening()), selectors.DefaultSelector()
            calls.register(listener, selectors.EVENT_READ)
            threading.Thread(target=self._answer, args=[listener, calls], daemon=True).start()

    @property
    def workers(self) -> int:
        try:
            return self._workflow.cores
        except WorkflowError:  # no --cores, as is usual with a batch queue
            return 1

    def begin(self) -> int:
        """Check that there is room, and take the lock on the results."""
        if self._lock is None:
            ledger, jobs = self._staleness.ledger, [*self._staleness.due.values()]
            require_disk(jobs, ledger.results)
            _require_memory(jobs, ledger.config.cluster, self.workers)
            self._lock = self._stack.enter_context(locked(ledger.results))
        return self._lock

    def interrupt(self, *_: Any) -> None:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.SIG_DFL)
        self._end()
        raise KeyboardInterrupt

    def _answer(self, listener: socket.socket, calls: selectors.BaseSelector) -> None:
        """At the first call, hand the socket over. Once no process has it, all clients fail."""
        calls.select()
        self.called.set()
        with self._busy, listener:
            try:
                if listener.fileno() >= 0:  # or the run has ended
                    self._stack.enter_context(side_process(listener, self.workers, self.begin()))
            except (InputError, OSError) as error:
                tell(str(error))

    def _end(self) -> None:
        with self._busy:
            self._stack.close()


def _require_memory(jobs: list[Job], cluster: Cluster, workers: int) -> None:
    # Imported here, so that a run with nothing to do does not load Dask.
    from dask.utils import parse_bytes
    from distributed.system import MEMORY_LIMIT

    from pdfpipe.cluster.queue_options import queue_options

    if cluster.address or not jobs:
        return  # those workers are the user's own
    if cluster.kind == "local":
        require_memory(jobs, workers, MEMORY_LIMIT)
    else:
        options = queue_options(cluster)
        require_memory(jobs, int(options["cores"]), parse_bytes(options["memory"]))
