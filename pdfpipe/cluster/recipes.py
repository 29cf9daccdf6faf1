"""How Snakemake hears which jobs are due: each job has a small input file, its recipe.

The recipe of a due job is written anew, with the reason, so that Snakemake finds an updated input.
"""

import atexit
import json
import os
import time
from contextlib import suppress
from pathlib import Path

from pdfpipe.study.job import Job, digest

_FOLDER = Path(".snakemake/recipes")


def recipe_of(name: str) -> Path:
    return (_FOLDER / name).with_suffix(".json")


def provide(name: str) -> None:
    """Have a recipe be there from the start: Snakemake lists a folder only once."""
    if not (recipe := recipe_of(name)).exists():
        recipe.parent.mkdir(parents=True, exist_ok=True)
        recipe.touch()


def renew(job: Job, why: str, output_changed: float) -> None:
    # With the time, since Snakemake overlooks a newer file that has the same checksum.
    now, recipe = time.time(), recipe_of(job.name)
    content = {"why": why, "at": now, "fingerprint": job.fingerprint, "settings": job.record}
    recipe.write_text(json.dumps(content, indent=1))
    if recipe.stat().st_mtime <= output_changed:  # a coarse clock, or another machine's
        os.utime(recipe, (now, output_changed + 1e-3))


def hold_place(store: Path) -> None:
    """Put an empty folder where a store is missing, until the store is made or Snakemake ends.

    Snakemake reruns every reader of a missing file that it makes, even if they call it `ancient`.
    """
    with suppress(OSError):  # the store is there
        store.mkdir(parents=True)
        atexit.register(_remove_if_empty, store)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def of_page(name: str, content: object) -> str:
    """The recipe of a page, renewed if the `content` that it is made from has changed."""
    if (recipe := recipe_of(name)).read_text() != digest(content):
        recipe.write_text(digest(content))
    return str(recipe)


def changed_at(output: str) -> float:
    """When Snakemake takes a file or a folder to have changed; 0 if there is none."""
    for each in (Path(output, ".snakemake_timestamp"), Path(output)):
        if each.exists():
            return each.stat().st_mtime
    return 0
