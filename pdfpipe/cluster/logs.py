"""Running a job under its log, and what the user is shown of it."""

import json
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pdfpipe import atomic
from pdfpipe.errors import InputError
from pdfpipe.study.job import Job

Progress = Callable[[str], None]
Build = Callable[[Job, Path, Progress], list[str]]


def logged(build: Build, job: Job, log: Path) -> tuple[int, str]:
    """The exit status of `build`, and its warnings or its error. A traceback goes to `log`."""

    def note(line: str) -> None:
        # A full disk must not hide the job's own error.
        with suppress(OSError), log.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}\n")

    note(f"{job.stage} {job.title}: {json.dumps(job.settings)}")
    started, draft = time.monotonic(), atomic.draft_of(job.store)
    try:
        status, lines = 0, [f"warning: {each}" for each in build(job, draft, note)]
        note(f"done in {time.monotonic() - started:.2f} s")
    except (InputError, OSError) as error:
        status, lines = 1, [str(error)]
    except Exception as error:
        note(traceback.format_exc())
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{last.filename}, line {last.lineno}; the traceback is in {log}"
        status, lines = 1, [f"{type(error).__name__}: {error} ({place})"]
    finally:
        atomic.remove(draft)
    for line in lines:
        note(line)
    return status, "".join(f"pdfpipe: {job.stage} {job.title}: {line}\n" for line in lines)
