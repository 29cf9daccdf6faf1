"""`pdfpipe init`, `status` and `clean`: looking after a study folder."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pdfpipe.errors import InputError

_STATES = ("done", "stale", "missing", "damaged", "freed")
_LISTED = 10

Results = Annotated[
    Path | None, typer.Argument(help="The results folder; by default that of config.yaml.")
]


def init(folder: Annotated[Path, typer.Argument(help="The folder to make.")]) -> None:
    """Make a study folder, in which `snakemake --cores 2` runs the study."""
    from pdfpipe.study.scaffold import make_study

    make_study(folder)
    print(f"Ready. Next: cd {shlex.quote(str(folder))} && snakemake --cores 2", file=sys.stderr)


def status(
    context: typer.Context,
    results: Results = None,
    configfile: Annotated[
        list[Path] | None, typer.Option(help="As for snakemake: a file of what differs.")
    ] = None,
    config: Annotated[
        list[str] | None, typer.Option(help="As for snakemake: KEY=VALUE ...")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="List each store and its state.")] = False,
) -> None:
    """Show what is done, stale, missing or damaged, and the disk in use."""
    from pdfpipe.study.planning.capacity import readable
    from pdfpipe.study.planning.plan import plan_study
    from pdfpipe.study.planning.status import status_of
    from pdfpipe.study.stores.housekeeping import disk_use, intermediates

    assignments = config or []
    if config and results and "=" in str(results):  # --config a=1 b=2, as snakemake takes it
        results, assignments = None, [*config, str(results)]
    given = _config(results, configfile or [], [*assignments, *context.args])
    plan = plan_study(given, Path.cwd())
    found, folder = status_of(plan), plan.ledger.results
    print(f"{'stores of':<16}" + "".join(f"{state:>9}" for state in _STATES))
    for experiment, counts in found.counts.items():
        print(f"{experiment:<16}" + "".join(f"{counts[state]:>9}" for state in _STATES))
    for state in _STATES if every else ("damaged", "stale"):
        names = sorted(name for name, each in found.states.items() if each == state)
        for name in names if every else names[:_LISTED]:
            print(f"{state}: {name}")
        if len(names) > _LISTED and not every:
            print(f"{state}: {len(names) - _LISTED} more; --all lists them")
    for store in found.unused if every else ():
        print(f"not in this config: {store.relative_to(folder)}")
    spare = sum(map(disk_use, intermediates(folder)))
    print(
        f"\n{folder} takes {readable(disk_use(folder))}; `pdfpipe clean` frees {readable(spare)}."
    )
    if found.unused:
        size = readable(sum(map(disk_use, found.unused)))
        print(f"{len(found.unused)} stores ({size}) are not in this config.")
    if {"stale", "damaged"} & set(found.states.values()):
        print("Snakemake rebuilds stale and damaged stores. Stale is judged by this config: if the")
        print("run had --config or --configfile, give the same here.")


def clean(results: Results = None) -> None:
    """Free the simulated paths and ticks. The cubes and each path's estimates stay."""
    from pdfpipe.study.planning.capacity import readable
    from pdfpipe.study.planning.config import parse_config
    from pdfpipe.study.stores.housekeeping import free

    folder = results or Path(parse_config(_config(None, [], [])).results).expanduser()
    if not (folder / "models").is_dir() and not (folder / "scenarios").is_dir():
        raise InputError(f"{folder} holds no simulated study. Name one: pdfpipe clean RESULTS.")
    print(f"Freed {readable(free(folder))} in {folder}.")


def _config(results: Path | None, files: list[Path], assignments: list[str]) -> dict[str, Any]:
    """The config that snakemake would run with these arguments."""
    import yaml

    from pdfpipe.study.planning.config import defaults, merged, read_yaml

    own = Path("config.yaml")
    config = read_yaml(own) if own.exists() else defaults()
    for file in files:
        config = merged(config, read_yaml(file))
    for each in assignments:
        key, sign, text = each.partition("=")
        if not sign:
            raise InputError(f"--config {each} should have the form KEY=VALUE.")
        try:
            config = merged(config, {key: yaml.safe_load(text)})
        except yaml.YAMLError:  # such as a pattern that starts with *
            config = merged(config, {key: text})
    return config | {"results": str(results)} if results else config
