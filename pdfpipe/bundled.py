"""Where the workflow, the default config and the data are: in the wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled/Snakefile").exists() else _PACKAGE.parent
DATA = ROOT / "data"
