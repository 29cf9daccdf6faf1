import shutil

import pytest

from tests.workflow.driver import Study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("finished"))
    study.run(cores=2)
    return study


@pytest.fixture
def study(finished, tmp_path):
    """A finished tiny study, moved to a folder with an awkward name."""
    folder = tmp_path / 'it\'s a "$HOME" study'
    shutil.copytree(finished.folder, folder)
    study = Study(folder)
    yield study
    for process in study.processes():
        process.kill()
