"""The side process: it owns the Dask cluster, and builds the stores that clients ask for.

It ends when its standard input closes, which the system sees to however Snakemake ends.
"""

import logging
import os
import select
import shutil
import signal
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from distributed import Client

from pdfpipe.cluster.backends import connected
from pdfpipe.cluster.fanout import build
from pdfpipe.cluster.handover import inherited_plan
from pdfpipe.cluster.logs import logged
from pdfpipe.errors import InputError
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.stores.housekeeping import remove_drafts

_PATIENCE = 60


def main(listener: socket.socket, ready: int, workers: int) -> None:
    """Serve `listener`. One line goes to `ready`: "+" and the dashboard, or "-" and an error."""
    stopping = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    logging.disable(logging.ERROR)  # Dask's own; what matters to the user is in the jobs' errors
    try:
        ledger = inherited_plan().ledger
        with connected(ledger.config.cluster, workers, ledger.results) as client:
            with suppress(OSError):
                os.write(ready, f"+{client.dashboard_link}".encode())
            os.close(ready)
            with ThreadPoolExecutor(2 * workers + 8) as pool:
                try:
                    _accept(listener, client, ledger, pool, stopping)
                finally:
                    stopping.set()
        remove_drafts(ledger.results)  # a batch under way may write after its job gave up
    except InputError as error:
        os.write(ready, f"-{error}".encode())
    finally:
        shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)


def _accept(
    listener: socket.socket,
    client: Client,
    ledger: Ledger,
    pool: ThreadPoolExecutor,
    stopping: threading.Event,
) -> None:
    checked = time.monotonic()
    while not stopping.is_set():
        readable = select.select([listener, sys.stdin], [], [], 1)[0]
        if sys.stdin in readable or client.status == "closed":
            return
        if listener in readable:
            pool.submit(_serve, listener.accept()[0], client, ledger, stopping)
        if time.monotonic() - checked > _PATIENCE:
            checked = time.monotonic()
            if not client.nthreads():
                print(
                    "pdfpipe: waiting for a Dask worker. If none is in the queue, see the logs "
                    f"in {ledger.results / 'logs'}; on another node, workers need "
                    "cluster.several_nodes: true.",
                    file=sys.stderr,
                )


def _serve(
    connection: socket.socket, client: Client, ledger: Ledger, stopping: threading.Event
) -> None:
    def wanted() -> bool:
        # A client says nothing more, so one that can be read from has gone.
        return not stopping.is_set() and not select.select([connection], [], [], 0)[0]

    with connection, suppress(OSError):
        request = b""
        while request.count(b"\0") < 2 and (received := connection.recv(65536)):
            request += received
        store, log, _ = os.fsdecode(request).split("\0")
        job = ledger.jobs[store]
        status, message = logged(partial(build, client, wanted), job, ledger.folder / log)
        connection.sendall(f"{status}{message}".encode(errors="replace"))


if __name__ == "__main__":
    descriptor, pipe, count = map(int, sys.argv[1:])
    main(socket.socket(fileno=descriptor), pipe, count)
