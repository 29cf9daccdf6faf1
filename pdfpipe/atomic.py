"""Replacing a file or a folder only once the new one is complete."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DRAFT_MARK = ".draft-"


def draft_of(target: Path) -> Path:
    """An unused hidden name beside `target`, with the same ending."""
    return target.with_name(f".{target.name}{DRAFT_MARK}{uuid.uuid4().hex[:8]}{target.suffix}")


def remove(path: Path) -> None:
    """Delete a file, a link or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def publish(draft: Path, target: Path) -> None:
    """Put `draft` in the place of `target`."""
    if not target.is_dir():
        draft.replace(target)
    elif _exchange(draft, target):
        remove(draft)
    else:
        previous = target.rename(draft_of(target))
        draft.rename(target)
        remove(previous)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write; it becomes `target` if the block succeeds, and is deleted if not."""
    draft = draft_of(target)
    try:
        yield draft
        publish(draft, target)
    finally:
        remove(draft)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can (Linux, on most local file systems)."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return bool(
        rename and not rename(here, os.fsencode(first), here, os.fsencode(second), exchange)
    )
