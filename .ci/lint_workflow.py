"""Snakemake's linter, but for its wish that each rule have a conda environment or a container.

The rules do their work on Dask workers, which run in the environment that runs Snakemake.
"""

import re
import subprocess
import sys

EXEMPT = "Specify a conda environment or container"

done = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True)
lints = re.findall(r"^ +\* (.*)", done.stderr, re.MULTILINE)
failed_otherwise = done.returncode and not lints
if failed_otherwise or any(EXEMPT not in lint for lint in lints):
    sys.exit(done.stderr)
print("Snakemake's linter has nothing else to say.")
