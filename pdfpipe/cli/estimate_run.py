"""Running `pdfpipe estimate`: results to their place, and the account to standard error."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from pdfpipe.atomic import replacing
from pdfpipe.errors import InputError
from pdfpipe.estimators.contract import bind
from pdfpipe.marketdata.account import counted, some
from pdfpipe.marketdata.days import DayEstimate, estimate_days, with_some_estimate
from pdfpipe.marketdata.options import Options
from pdfpipe.marketdata.output import write_csv, writer_for
from pdfpipe.marketdata.plot import Chart, check_picture
from pdfpipe.marketdata.reading.files import check_files
from pdfpipe.marketdata.reading.intake import Intake


def run(
    files: list[Path],
    options: Options,
    method: str,
    assignments: list[str],
    out: Path | None,
    plot: Path | None,
) -> None:
    atexit.register(gc.freeze)  # Collecting numba's objects would delay the exit by half a second.
    settings = _settings(assignments)
    bind(method, settings)
    check_files(files := list(dict.fromkeys(files)))
    write = writer_for(out) if out else None
    if plot:
        check_picture(plot)
    for target in filter(None, (out, plot)):
        _check_target(target, files)
    chart = Chart(options, method)
    with closing(Intake(options)) as intake, _progress(beside_output=not out) as progress:
        _read(intake, files, progress)
        days = with_some_estimate(estimate_days(intake, method, settings))
        _introduce(intake, len(files))
        days = _narrated(days, method, progress, len(intake.spool.counts))
        days = chart.noting(days) if plot else days
        if out and write:
            with replacing(out.resolve()) as draft:
                write(days, draft, options, method)
        else:
            write_csv(days, _print, options)
            sys.stdout.flush()
    _say(f"Covariances are in {options.units}." + (f" Wrote {out}." if out else ""))
    if plot:
        with replacing(plot.resolve()) as draft:
            chart.save(draft)
        _say(f"Drew {plot}.")


def _print(text: bytes) -> None:
    if sys.stdout.isatty():  # As text, so that it scrolls above the progress bar.
        print("\n".join(map(_printable, text.decode().splitlines())))
    else:
        sys.stdout.buffer.write(text)


def _settings(assignments: list[str]) -> dict[str, str]:
    pairs = [each.partition("=") for each in assignments]
    for name, sign, _ in pairs:
        if not sign:
            raise InputError(f"--set {name} should have the form NAME=VALUE, as in --set N=200.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _check_target(target: Path, files: list[Path]) -> None:
    folder = target.resolve().parent
    if not folder.is_dir():
        raise InputError(f"Cannot write {target}: there is no folder {folder}.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {target}: no permission to write in {folder}.")
    if target.exists() and any(each.exists() and target.samefile(each) for each in files):
        raise InputError(f"{target} is one of the input files. Choose another name to write.")


def _progress(beside_output: bool) -> Progress:
    """A bar, for a terminal only. Results that go to the same terminal scroll above it."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    return Progress(
        *columns,
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=beside_output and sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


def _read(intake: Intake, files: list[Path], progress: Progress) -> None:
    task = progress.add_task("Reading", total=len(files) if len(files) > 1 else None)
    rows = 0
    for path in files:
        for count in intake.add_file(path):
            rows += count
            progress.update(task, description=f"Reading: {rows:,} rows")
        progress.advance(task)
    progress.remove_task(task)


def _introduce(intake: Intake, files: int) -> None:
    assets, counts = list(intake.symbols.names().values()), intake.spool.counts
    _say(
        f"Read {counted(counts.total(), 'trade')} on {counted(len(counts), 'day')} from "
        f"{counted(files, 'file')}. {counted(len(assets), 'asset')}: {some(assets)}."
    )
    for line in intake.account.summary():
        _say(line)
    if not intake.options.hours:
        _say("No --hours: a day runs from its first trade to its last.")
    for line in intake.account.warnings():
        _say(f"Note: {line}")


def _narrated(
    days: Iterable[DayEstimate], method: str, progress: Progress, total: int
) -> Iterator[DayEstimate]:
    task = progress.add_task("Estimating", total=total if total > 1 else None)
    for day in days:
        used = ", ".join(f"{name}={_brief(value)}" for name, value in day.settings.items())
        _say(
            f"{day.day} {day.hours}: {counted(len(day.times), 'time')} from "
            f"{counted(day.prices, 'price')}, one for each asset and stamp; {method}({used})"
        )
        for note in day.notes:
            _say(f"Note: {day.day}: {note}")
        yield day
        progress.advance(task)


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{some([_brief(each) for each in value], 4)}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _say(line: str) -> None:
    print(_printable(line), file=sys.stderr)


def _printable(line: str) -> str:
    """Control characters from a file must not reach a terminal."""
    return "".join(each if each.isprintable() else "?" for each in line)
