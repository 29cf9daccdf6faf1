"""Starting and stopping the side process, from inside Snakemake."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pdfpipe.cluster.client import SOCKET_VARIABLE


@contextmanager
def listening() -> Iterator[socket.socket]:
    """The private socket at which the rules' clients call, and wait for the side process."""
    # The path of a socket has room for only about 100 bytes.
    short = None if len(os.fsencode(tempfile.gettempdir())) < 70 else "/tmp"
    with (
        tempfile.TemporaryDirectory(prefix="pdfpipe-", dir=short) as folder,
        socket.socket(socket.AF_UNIX) as listener,
    ):
        # The variable stays: a job that starts after the end must fail, not do the work itself.
        os.environ[SOCKET_VARIABLE] = address = f"{folder}/jobs"
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        yield listener


def side_process(listener: socket.socket, workers: int, lock: int) -> subprocess.Popen[bytes]:
    """Start it on `listener`. Leaving its `with` block tells it to stop, and waits.

    It holds `lock` too, so that a new run waits until it has cleaned up.
    """
    allow_many_files()
    arguments = map(str, (listener.fileno(), workers))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "pdfpipe.cluster.server", *arguments],
        stdin=subprocess.PIPE,
        stdout=sys.__stderr__,
        pass_fds=(listener.fileno(), lock),
        start_new_session=True,  # Ctrl-C is for Snakemake; this one must live to clean up
    )


def allow_many_files() -> None:
    """Each worker takes several descriptors, and a shell allows as few as 256."""
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (10_240, hard):  # macOS refuses its own "unlimited"
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
