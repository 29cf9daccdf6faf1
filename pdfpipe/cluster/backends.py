"""The Dask cluster that the config asks for: local, through a batch queue, or already running."""

import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import dask
from distributed import Client, LocalCluster

from pdfpipe.cluster.logs import tell
from pdfpipe.cluster.queue_jobs import queued
from pdfpipe.cluster.queue_options import LOOPBACK, WORKER_ENVIRONMENT
from pdfpipe.errors import InputError
from pdfpipe.study.planning.schema import Cluster

_TUNING = {
    "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
    "distributed.worker.daemon": False,  # or a plug-in could start no process
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "10 minutes",
    "distributed.scheduler.active-memory-manager.start": False,
    # Tasks are few and long: each waits on the scheduler for the first worker that is free.
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.work-stealing-interval": "200ms",
}


class Connection(NamedTuple):
    client: Client
    dashboard: str
    failure: asyncio.Task[str]
    """Ends, with the reason, when the cluster can do no more work."""


@asynccontextmanager
async def connected(settings: Cluster, workers: int, results: Path) -> AsyncIterator[Connection]:
    """What is started for the cluster is stopped on leaving."""
    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(_TUNING))
        enter = stack.enter_async_context
        if settings.address or settings.kind == "local":
            client = await enter(await _client(settings.address or await _local(stack, workers)))
            dashboard, watch = client.dashboard_link, _watch(client)
        else:
            queue = await enter(queued(settings, workers, results / "logs"))
            scheduler, watch = queue.scheduler, queue.keep()
            client = Client(scheduler.address, security=scheduler.security, asynchronous=True)
            await enter(client)
            dashboard = f"http://{LOOPBACK}:{scheduler.http_server.port}/status"
        failure = asyncio.create_task(watch)
        stack.push_async_callback(asyncio.wait, [failure])
        stack.callback(failure.cancel)
        yield Connection(client, dashboard, failure)


async def _local(stack: AsyncExitStack, workers: int) -> LocalCluster:
    stack.enter_context(dask.config.set({"distributed.scheduler.no-workers-timeout": "5 minutes"}))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="pdfpipe-")),
        memory_limit=0,  # checked before the run; a worker that Dask pauses would stall it
        silence_logs=logging.CRITICAL,
        asynchronous=True,
        scheduler_sync_interval=60,
    )
    return await stack.enter_async_context(cluster)


async def _client(address: str | LocalCluster) -> Client:
    try:
        return await Client(address, timeout=10, asynchronous=True)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start it, or correct "
            "cluster.address."
        ) from None


async def _watch(client: Client) -> str:
    """Workers that are not ours may yet come, so their absence is told and not taken as the end."""
    with suppress(OSError):
        while client.status != "closed":
            await asyncio.sleep(60)
            if client.status == "running" and not await client.nthreads():
                tell("waiting, as the Dask scheduler has no worker.")
    return "the Dask scheduler has gone. Run the same command again."
