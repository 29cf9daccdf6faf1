"""Building a job's store, in three steps that can each run on any worker.

Dask may run any step twice, late, or beside its twin on a node that was given up for lost. So the
batches' shared draft only ever gains whole chunks, which are the same whoever writes them. All
else happens in a folder of the step's own, which then takes its place by one rename.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
from pdfpipe.study.job import LATENCY_VARIABLE, Job, Outcome
from pdfpipe.study.sources import source_hash
from pdfpipe.study.stores import manifest, store

_MARK = ".begun"
"""Missing from a folder that was discarded under a step, and that the step made again in part."""

_UNCHOSEN = {
    "left_out": "lack results, and are not in the cube yet",
    "stale": "are in the cube as they were, and not by this config",
}


def begin(job: Job, draft: Path) -> None:
    """Make the shared `draft`. Whoever named it discards it, when the job is over."""
    with _stage(job) as stage, _own_folder(job) as own:
        _require_inputs(job)
        stage.prepare(job, own)
        try:
            own.rename(draft)
        except OSError:
            if not draft.is_dir():
                raise


def batch(job: Job, draft: Path, rows: range) -> Any:
    with _stage(job) as stage:
        return stage.fill(job, draft, rows)


def end(job: Job, draft: Path, parts: list[Any]) -> list[str]:
    """Publish the store, and return what the user should be told."""
    with _stage(job) as stage, _own_folder(job) as own:
        unfinished = shutil.ignore_patterns("*.partial", _MARK)  # half a chunk
        shutil.copytree(draft, own, ignore=unfinished, copy_function=_link, dirs_exist_ok=True)
        return _publish(job, own, stage.finish(job, own, parts), build=draft.name)


def whole(job: Job, draft: Path) -> list[str]:
    """All of a job, in this process. Nothing is shared, so `draft` only names the build."""
    with _stage(job) as stage, _own_folder(job) as own:
        _require_inputs(job)
        if hasattr(stage, "build"):
            outcome = stage.build(job, own)
        else:
            stage.prepare(job, own)
            outcome = stage.finish(job, own, [stage.fill(job, own, rows) for rows in job.batches])
        return _publish(job, own, outcome, build=draft.name)


def _require_inputs(job: Job) -> None:
    deadline = time.monotonic() + float(os.environ.get(LATENCY_VARIABLE, 0))
    for role, link in job.inputs.items():
        path = job.input(role)
        while manifest.fingerprint_of(path) != link.fingerprint:
            if time.monotonic() >= deadline:
                manifest.verified(path)  # says so if it is missing or damaged
                raise InputError(
                    f"{path} was made with other settings or source than this run's. "
                    "Run snakemake again to bring it up to date."
                )
            time.sleep(1)


@contextmanager
def _own_folder(job: Job) -> Iterator[Path]:
    own = atomic.draft_of(job.store)
    try:
        own.mkdir(parents=True)
        (own / _MARK).touch()
        yield own
    finally:
        atomic.remove(own)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system without hard links
        shutil.copyfile(source, target)


def _publish(job: Job, own: Path, outcome: Outcome, build: str) -> list[str]:
    attrs = {
        "title": job.title,
        "stage": job.stage,
        "fingerprint": job.fingerprint,
        "settings": job.record,
        "seed": job.record.get("seed", "none"),
        "sources": job.sources,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "build": build,
        "versions": _versions(),
    }
    store.seal(own, attrs | job.remarks | outcome.attrs)
    (own / _MARK).unlink()
    if not _is_published(job, build):  # or else others may be reading it already
        atomic.publish(own, job.store)
    notes = [
        f"{len(ids)} scenarios {what}: {', '.join(ids[:3])}" + ", …" * (len(ids) > 3)
        for key, what in _UNCHOSEN.items()
        if (ids := job.remarks.get(key))
    ]
    return outcome.warnings + notes


def _is_published(job: Job, build: str) -> bool:
    with suppress(InputError):
        return manifest.attributes(job.store).get("build") == build
    return False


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
