"""The side process: it owns the Dask cluster, and builds the stores that clients ask for.

It ends when its standard input closes, which the system sees to however Snakemake ends.
"""

import asyncio
import logging
import os
import shutil
import signal
import socket
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from pdfpipe.cluster.backends import connected
from pdfpipe.cluster.fanout import Fanout
from pdfpipe.cluster.handover import inherited_plan
from pdfpipe.cluster.logs import JobLog, tell
from pdfpipe.errors import InputError
from pdfpipe.study.planning.ledger import Ledger
from pdfpipe.study.stores.housekeeping import remove_drafts

_STOPPED = "stopped before it was done. Run the same command again."


async def main(listener: socket.socket, workers: int) -> None:
    logging.disable(logging.ERROR)  # Dask's own; what matters to the user is in the jobs' errors
    folder, ledger = Path(listener.getsockname()).parent, inherited_plan().ledger
    stopped = asyncio.create_task(_told_to_stop())
    try:
        async with connected(ledger.config.cluster, workers, ledger.results) as cluster:
            tell(f"the Dask dashboard is at {cluster.dashboard}")
            ended = asyncio.create_task(_first(stopped, cluster.failure))
            serve = partial(_serve, Fanout(cluster.client, workers), ledger, ended)
            async with asyncio.TaskGroup() as jobs:
                server = await asyncio.start_unix_server(
                    lambda *ends: jobs.create_task(serve(*ends)), sock=listener, backlog=4096
                )
                reason = await ended
                server.close()
            if reason != _STOPPED:
                tell(reason)
        remove_drafts(ledger.results)  # a batch under way may write after its job gave up
    except InputError as error:
        tell(str(error))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


async def _told_to_stop() -> str:
    loop, told = asyncio.get_running_loop(), asyncio.Event()
    loop.add_signal_handler(signal.SIGTERM, told.set)
    loop.add_reader(sys.stdin, told.set)
    await told.wait()
    loop.remove_reader(sys.stdin)
    return _STOPPED


async def _first(*reasons: asyncio.Task[str]) -> str:
    done, _ = await asyncio.wait(reasons, return_when=asyncio.FIRST_COMPLETED)
    return done.pop().result()


async def _serve(
    fanout: Fanout,
    ledger: Ledger,
    ended: asyncio.Task[str],
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    with closing(writer), suppress(OSError, EOFError):
        request = asyncio.create_task(_request(reader))
        await asyncio.wait([request, ended], return_when=asyncio.FIRST_COMPLETED)
        if request.cancel():
            return
        store, file = request.result()
        with JobLog(ledger.job_at(store), ledger.folder / file) as log:
            building = asyncio.create_task(fanout.build(log.job, log.note))
            gone = asyncio.create_task(reader.read())  # a client says nothing more
            await asyncio.wait([building, gone, ended], return_when=asyncio.FIRST_COMPLETED)
            gone.cancel()
            if building.cancel():
                await asyncio.wait([building])
                raise InputError(ended.result() if ended.done() else _STOPPED)
            log.done(building.result())
        writer.write(f"{log.status}{log.message}".encode(errors="replace"))
        await writer.drain()


async def _request(reader: asyncio.StreamReader) -> list[str]:
    """The store to build, and its log."""
    return [os.fsdecode((await reader.readuntil(b"\0"))[:-1]) for _ in range(2)]


if __name__ == "__main__":
    descriptor, count = map(int, sys.argv[1:])
    asyncio.run(main(socket.socket(fileno=descriptor), count))
