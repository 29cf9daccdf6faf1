"""What the cubes share: the coordinates along `scenario`."""

from pathlib import Path

import numpy as np

from pdfpipe.study.job import Job
from pdfpipe.study.stores import store


def most_paths(job: Job) -> int:
    return max(each["paths"] for each in job.settings["scenarios"])


def label_scenarios(job: Job, draft: Path) -> str:
    """Write the coordinates along `scenario`, and name those that are not its index."""
    scenarios = job.settings["scenarios"]
    store.label(draft, scenario=[each["id"] for each in scenarios])
    for name, dtype in (("model", str), ("noise", str), ("level", float), ("paths", int)):
        store.put(draft, name, ["scenario"], np.array([each[name] for each in scenarios], dtype))
    return "model noise level paths"
