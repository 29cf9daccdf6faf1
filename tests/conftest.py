import os
import sys
from types import SimpleNamespace

import pytest

from pdfpipe.cli.main import main
from pdfpipe.study.stores.housekeeping import locked
from tests.studies import build


@pytest.fixture(scope="session")
def paper_results(tmp_path_factory):
    """The results of `paper stress` on the small study. Shared, so copy it before any change."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "paper"
    with locked(folder, wait=600):
        return build(folder, "paper", "stress")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs `pdfpipe` in this process, and gives its `out`, `err` and `status`.

    Any other exit status than the one given fails the test; with None, all pass.
    """

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["pdfpipe", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert status in (None, ended.value.code), err
        return SimpleNamespace(out=out, err=err, status=ended.value.code)

    return run
