"""Running an estimator on simulated days, where a failure is a result to be counted."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdfpipe.estimators.contract import bind
from pdfpipe.estimators.fit import Fit
from pdfpipe.study.functions import function_of, is_users
from pdfpipe.ticks import Array, Ticks

Attempt = Callable[[Ticks, Array], Fit | str]


def runnable(method: str, folder: Path) -> str | Callable[..., Any]:
    """A config's `method` as the estimators' contract takes it."""
    return function_of("estimator", method, folder) if is_users(method) else method


def attempts(method: str, settings: Mapping[str, Any], folder: Path) -> Attempt:
    """The estimator as a function that gives a finite Fit, or else says what went wrong."""
    estimator = bind(runnable(method, folder), settings)

    def attempt(ticks: Ticks, at: Array) -> Fit | str:
        try:
            fit = estimator(ticks, at)
        except (MemoryError, OSError):  # the machine's fault, which a rerun may not repeat
            raise
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return fit if np.isfinite(fit.covariance).all() else "the estimate is not finite"

    return attempt
