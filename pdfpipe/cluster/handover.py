"""How Snakemake tells the processes that it starts which study they are in."""

import json
import os
import sys
from pathlib import Path
from urllib.parse import quote, unquote

from pdfpipe.cluster import client
from pdfpipe.errors import InputError
from pdfpipe.study.planning.plan import Plan, plan_study

_STUDY = "PDFPIPE_STUDY"
_RESULTS = "PDFPIPE_RESULTS"
"""The Snakefile names this in `envvars`. It is URL-quoted, as executors paste it into a shell."""
_inherited_results = unquote(os.environ.get(_RESULTS, ""))
_exported: dict[str, object] = {}


def within_a_job(results: Path) -> bool:
    """Whether this Snakemake was started by a run on `results`, as in a job of a batch queue."""
    return bool(_inherited_results) and Path(_inherited_results).resolve() == results.resolve()


def export(plan: Plan) -> None:
    ledger = plan.ledger
    study = [ledger.config.model_dump(mode="json"), str(ledger.folder)]
    if _exported.setdefault(_STUDY, study) != study:
        raise InputError("A workflow can hold only one study. Run the other one by itself.")
    os.environ[_STUDY], os.environ[_RESULTS] = json.dumps(study), quote(str(ledger.results))
    os.environ.update(PDFPIPE_PYTHON=sys.executable, PDFPIPE_CLIENT=client.__file__)


def inherited_plan() -> Plan:
    config, folder = json.loads(os.environ.pop(_STUDY))
    return plan_study(config, Path(folder))
