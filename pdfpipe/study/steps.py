"""Building a job's store, in three steps that can each run on any worker.

The store grows under a hidden name, and takes its own only when it is whole.
"""

import errno
import glob
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from pdfpipe import atomic
from pdfpipe.errors import InputError
from pdfpipe.study.job import Job
from pdfpipe.study.sources import source_hash
from pdfpipe.study.stores import manifest, store

_UNCHOSEN = {
    "left_out": "lack results, and are not in the cube yet",
    "stale": "are in the cube as they were, and not by this config",
}


def begin(job: Job, draft: Path) -> None:
    for role, link in job.inputs.items():
        if manifest.verified(job.input(role))["fingerprint"] != link.fingerprint:
            raise InputError(
                f"{job.input(role)} was made with other settings or source than this run's. "
                "Run snakemake again to bring it up to date."
            )
    with _stage(job) as stage:
        job.store.parent.mkdir(parents=True, exist_ok=True)
        for old in job.store.parent.glob(f".{glob.escape(job.store.name)}{atomic.DRAFT_MARK}*"):
            atomic.remove(old)
        draft.mkdir()
        stage.prepare(job, draft)


def batch(job: Job, draft: Path, rows: range) -> Any:
    with _stage(job) as stage:
        return stage.fill(job, draft, rows)


def end(job: Job, draft: Path, parts: list[Any]) -> list[str]:
    """Publish the store, and return what the user should be told."""
    with _stage(job) as stage:
        outcome = stage.finish(job, draft, parts)
        attrs = {
            "title": job.title,
            "stage": job.stage,
            "fingerprint": job.fingerprint,
            "settings": job.settings,
            "seed": job.settings.get("seed", "none"),
            "sources": job.sources,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": _versions(),
        }
        store.seal(draft, attrs | job.remarks | outcome.attrs)
        atomic.publish(draft, job.store)
    notes = [
        f"{len(ids)} scenarios {what}: {', '.join(ids[:3])}" + ", …" * (len(ids) > 3)
        for key, what in _UNCHOSEN.items()
        if (ids := job.remarks.get(key))
    ]
    return outcome.warnings + notes


def whole(job: Job, draft: Path) -> list[str]:
    """All three steps, in this process."""
    begin(job, draft)
    return end(job, draft, [batch(job, draft, rows) for rows in job.batches])


@contextmanager
def _stage(job: Job) -> Iterator[ModuleType]:
    for source, planned in job.sources.items():
        if source_hash(source, job.folder) != planned:
            raise InputError(
                f"This worker's {source} is not the one that the run was planned with. Run "
                "snakemake again, and restart any Dask workers that you started yourself."
            )
    try:
        yield _load(job.stage)
    except SystemExit as error:  # in a user's file; it would take the worker with it
        raise RuntimeError(f"sys.exit({error.code!r}) was called") from error
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(
            f"There is no room to write {job.store} ({error.strerror}). Free some disk, for "
            "example with `pdfpipe clean`, and run the same command again."
        ) from None


@cache
def _load(stage: str) -> ModuleType:
    module = import_module(f"pdfpipe.study.stages.{stage}")
    threadpool_limits(1)  # the batches are the parallelism
    return module


@cache
def _versions() -> dict[str, str]:
    names = ("numpy", "scipy", "numba", "zarr", "xarray", "distributed", "snakemake")
    return {name: version(name) for name in names}
