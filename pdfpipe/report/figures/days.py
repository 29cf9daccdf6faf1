"""The figure of a sample day of each model: the truth and the estimates."""

from pathlib import Path

import xarray as xr

from pdfpipe.errors import InputError
from pdfpipe.report.figures.style import Looks, Plot, legend, panels, shortened, title
from pdfpipe.study.results import open_results

_TRUTH = {"color": "black", "linewidth": 2}
_MOST_MODELS = 12
# Eight lines in a panel cannot be read, and these four say little that the others do not.
_NOT_DRAWN = ("fourier", "constant", "lmm_tuned", "sts_tuned")


def sample_days(results: Path, experiment: str, cube: xr.Dataset, looks: Looks) -> Plot | str:
    """The figure, or why there is none."""
    every = list(cube["estimator"].values)
    names = [name for name in every if name not in _NOT_DRAWN] or every
    first: dict[str, str] = {}
    for model, scenario in zip(cube["model"].values, cube["scenario"].values, strict=True):
        first.setdefault(model, scenario)
    scenarios = list(first.values())[:_MOST_MODELS]
    try:
        days = [
            [open_results(results, experiment, scenario=s, estimator=e, path=0) for e in names]
            for s in scenarios
        ]
    except InputError as error:
        return f"The sample days of the {experiment} cube cannot be drawn. {error}"
    figure, grid = panels(len(scenarios), 2, 1.15, left=0.85, across=0.9, down=0.6)
    for row, (scenario, found) in enumerate(zip(scenarios, days, strict=True)):
        for column, label in enumerate(("variance of 1", "covariance of 1, 2")):
            axes, minutes = grid[row, column], found[0]["minute"].values
            axes.plot(minutes, found[0]["truth"].values[:, 0, column], **_TRUTH)
            for name, day in zip(names, found, strict=True):
                values = day["estimate"].values[:, 0, column]
                axes.plot(minutes, values, **looks[name], linewidth=1, markersize=2.5)
            axes.set_ylabel(label)
            axes.locator_params(nbins=4)
            title(axes, shortened(scenario, 45))
            grid[-1, column].set_xlabel("minutes since the open")
    legend(figure, {name: looks[name] for name in names} | {"the truth": _TRUTH})
    caption = "The first simulated day of each model, for assets 1 and 2, in variance per day."
    return Plot(f"days_{experiment}", caption, figure)
