"""How Snakemake tells the processes that it starts which study they are in."""

import json
import os
from pathlib import Path

from pdfpipe.cluster.client import STUDY_VARIABLE
from pdfpipe.study.planning.plan import Plan, plan_study


def export(plan: Plan) -> None:
    ledger = plan.ledger
    study = [ledger.config.model_dump(mode="json"), str(ledger.folder)]
    os.environ[STUDY_VARIABLE] = json.dumps(study)


def inherited_plan() -> Plan:
    config, folder = json.loads(os.environ.pop(STUDY_VARIABLE))
    return plan_study(config, Path(folder))
