from functools import partial

import pytest


@pytest.fixture
def command(cli):
    """`pdfpipe estimate`."""
    return partial(cli, "estimate")
