"""Snakemake's linter, but for its wish that each rule have a conda environment or a container.

The rules do their work on Dask workers, which run in the environment that runs Snakemake.
"""

import json
import subprocess
import sys

EXEMPT = "Specify a conda environment or container"

command = [sys.executable, "-m", "snakemake", "--lint", "json"]
found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout)
lints = [
    f"{item['for']}: {lint}"
    for item in (*found["snakefiles"], *found["rules"])
    for lint in item["lints"]
    if EXEMPT not in str(lint)
]
print("\n".join(lints) or "Snakemake's linter has nothing to say.")
sys.exit(bool(lints))
