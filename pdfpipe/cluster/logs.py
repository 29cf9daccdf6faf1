"""Running a job under its log, and what the user is shown of it."""

import json
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from pdfpipe.errors import InputError
from pdfpipe.study.job import Job


def tell(line: str) -> None:
    """Show the user a line that is about no one job."""
    with suppress(OSError):  # a terminal that has gone must not keep the run from cleaning up
        print(f"pdfpipe: {line}", file=sys.stderr)


class JobLog:
    """Wraps the building of a store. An error ends here, as a `status` and a `message`."""

    def __init__(self, job: Job, file: Path) -> None:
        self.job, self.file, self.started = job, file, time.monotonic()
        self.status, self.message = 1, ""

    def note(self, line: str) -> None:
        # A full disk must not hide the job's own error.
        with suppress(OSError), self.file.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}\n")

    def _show(self, line: str) -> None:
        self.note(line)
        self.message += f"pdfpipe: {self.job.stage} {self.job.title}: {line}\n"

    def done(self, warnings: list[str]) -> None:
        self.status = 0
        self.note(f"done in {time.monotonic() - self.started:.2f} s")
        for warning in warnings:
            self._show(f"warning: {warning}")

    def __enter__(self) -> Self:
        self.note(f"{self.job.stage} {self.job.title}: {json.dumps(self.job.record)}")
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType) -> bool:
        if isinstance(error, InputError | OSError):
            self._show(str(error))
        elif isinstance(error, Exception):
            self.note("".join(traceback.format_exception(error)))
            last = traceback.extract_tb(trace)[-1]
            place = f"{last.filename}, line {last.lineno}; the traceback is in {self.file}"
            self._show(f"{type(error).__name__}: {error} ({place})")
        return isinstance(error, Exception)
