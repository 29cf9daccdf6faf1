import subprocess
import sys

import pytest

from pdfpipe.estimators.contract import METHODS
from pdfpipe.study.functions import built_in, function_of
from pdfpipe.study.sources import file_of, imported_files, source_hash


def depends_on(module):
    return {file.stem for file in imported_files(file_of(f"pdfpipe.{module}"))}


def test_an_edit_to_a_rival_or_a_model_touches_only_its_own_jobs():
    assert "ticks" in depends_on("estimators.lmm")
    assert "shocks" in depends_on("simulation.models.heston")
    assert not {"lmm", "sts", "adaptive"} & depends_on("estimators.pdf")
    assert not {*METHODS, "heston", "config"} & depends_on("study.stages.estimate")
    assert not {"heston", "sv1f", "scores"} & depends_on("study.stages.simulate")


def test_the_built_in_estimators_are_found_by_their_files():
    assert set(built_in("estimator")) == set(METHODS)


@pytest.mark.parametrize(
    ("statement", "home"),
    [
        ("from flat import K", "flat.py"),
        ("from whole import K", "whole/__init__.py"),
        ("from relay.first import (\n    K,\n)", "relay/second.py"),
    ],
)
def test_an_edit_to_what_a_users_file_imports_is_seen_and_run(
    tmp_path, monkeypatch, statement, home
):
    monkeypatch.setattr("sys.path", [*sys.path])
    for package in ("whole", "relay"):
        (tmp_path / package).mkdir()
    (tmp_path / "relay/first.py").write_text("from .second import K")
    (tmp_path / "idea.py").write_text(f"{statement}\ndef idea(): return K\n")
    seen = []
    for value in (1, 22):
        (tmp_path / home).write_text(f"K = {value}\n")
        assert function_of("estimator", "idea.py:idea", tmp_path)() == value
        seen.append(source_hash("idea.py", tmp_path))
    assert seen[0] != seen[1]


def test_a_users_file_that_calls_pdfpipe_depends_on_its_estimators(tmp_path):
    (tmp_path / "idea.py").write_text("import pdfpipe")
    assert file_of("pdfpipe.estimators.lmm") in imported_files(tmp_path / "idea.py")


def test_planning_a_study_loads_neither_the_compiler_nor_the_stores(tmp_path):
    code = (
        "import sys, pathlib; from pdfpipe.study.planning.plan import plan_study\n"
        "assert plan_study({}, pathlib.Path()).cubes\n"
        "assert not {'numba', 'scipy.fft', 'scipy.linalg', 'zarr', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
