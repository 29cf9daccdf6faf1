"""What a built-in estimator returns."""

from dataclasses import dataclass
from typing import Any

from pdfpipe.ticks import Array


@dataclass(frozen=True)
class Fit:
    """Covariances per day, (time, asset, asset), and the settings that gave them.

    `settings` holds plain numbers, strings and lists, with every default and choice filled in.
    """

    covariance: Array
    settings: dict[str, Any]
