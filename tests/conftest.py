import os

import pytest

from pdfpipe.study.stores.housekeeping import locked
from tests.studies import build


@pytest.fixture(scope="session")
def paper_results(tmp_path_factory):
    """The results of `paper stress` on the small study. Shared, so copy it before any change."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "paper"
    with locked(folder, wait=600):
        return build(folder, "paper", "stress")
