"""From nothing but a wheel, or a git address, to a cube and a report."""

import os
import subprocess
import sys

import pytest

import pdfpipe
from pdfpipe.bundled import ROOT


@pytest.mark.install
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_new_environment_runs_a_study(tmp_path, origin):
    def run(*command, cwd=tmp_path):
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        subprocess.run(command, cwd=cwd, env=environment, check=True)

    if origin == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    source = next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}")
    run(sys.executable, "-m", "venv", "venv")
    programs = tmp_path / "venv/bin"
    run(programs / "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt", source)
    run(programs / "pdfpipe", "init", "study")
    small = ["paths=2", "assets=[3]", "select=heston-none"]
    run(programs / "snakemake", "--cores", "2", "--config", *small, cwd=tmp_path / "study")
    cube = pdfpipe.open_results(tmp_path / "study/results")
    assert cube.psd_share.sel(estimator="pdf").item() == 1
    assert "heston" in (tmp_path / "study/results/report.html").read_text()
