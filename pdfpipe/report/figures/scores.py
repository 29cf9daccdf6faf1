"""Figures of the scores: every scenario at a glance, and the PSD share."""

from typing import Any

import numpy as np

from pdfpipe.report.cubes import Scores
from pdfpipe.report.figures.style import Looks, Plot, legend, logarithmic, panels, shortened, title

_ACROSS = 5


def overview(name: str, scores: Scores, looks: Looks, metric: str = "mise") -> Plot:
    """A panel for each model, a row for each noise, and a mark for each estimator."""
    size = scores.cases["assets"].max()
    scores = scores.where(scores.cases["assets"] == size)
    values = scores.values[metric]
    if metric == "portfolio":
        values, label = 100 * (values - 1), "excess variance (%)"
        shown = "The true variance of each estimate's minimum-variance portfolio, above the least"
    elif "pdf" in scores.estimators:
        values = np.transpose([scores.ratio(each, "pdf") for each in scores.estimators])
        label, shown = "MISE over pdf's", "Each estimator's MISE over that of pdf"
    else:
        label, shown = "MISE", "Each estimator's MISE"
    figure, by_model = _by_noise(scores, values, looks, label)
    for axes in by_model:
        logarithmic(axes.xaxis, values)
    return Plot(name, f"{shown}, in every scenario at d = {size}. Left is better.", figure)


def psd_against_noise(scores: Scores, looks: Looks) -> Plot:
    size = scores.cases["assets"].max()
    scores = scores.where(scores.cases["assets"] == size)
    figure, by_model = _by_noise(scores, 100 * scores.values["psd_share"], looks, "% PSD")
    by_model[0].set(xlim=(-6, 106), xticks=[0, 50, 100])
    caption = (
        f"The share of estimates that are symmetric and PSD against the noise, at d = {size}. "
        "Lines join the levels of one noise."
    )
    return Plot("psd_against_noise", caption, figure)


def psd_against_dimension(cubes: list[Scores], looks: Looks) -> Plot:
    """A panel for each noise, from the first cube that has it."""
    groups: list[Scores] = []
    for scores in cubes:
        cases = scores.cases
        for noise in cases["noise"].unique():
            level = cases["level"][cases["noise"] == noise].abs().max()
            own = (cases["noise"] == noise) & ~(cases["level"].abs() < level)
            if noise not in [each.cases["noise"][0] for each in groups]:
                groups.append(scores.where(own))
    figure, grid = _grid(len(groups), 3, 1.5, sharey=True)
    for axes, own in zip(grid, groups, strict=True):
        sizes = own.cases["assets"].unique()
        for name in own.estimators:
            shares = own.mean("psd_share", name).reshape(-1, len(sizes)).mean(axis=0)
            axes.plot(sizes, 100 * shares, **looks[name], markerfacecolor="none")
        title(axes, f"noise: {_noise_labels(own)[0]}")
        axes.set(xlabel="assets, d", xticks=sizes[:: len(sizes) // 10 + 1])
        axes.set(ylim=(-6, 106), yticks=[0, 50, 100])
        axes.grid(axis="y")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel("% PSD")
    legend(figure, {name: looks[name] for own in groups for name in own.estimators})
    caption = (
        "The share of estimates that are symmetric and PSD against the dimension, for each noise "
        "at its highest level, as a mean over the models. Estimators at 100 % overlap."
    )
    return Plot("psd_against_dimension", caption, figure)


def _by_noise(scores: Scores, values: Any, looks: Looks, label: str) -> tuple[Any, list[Any]]:
    labels, models = _noise_labels(scores), scores.cases["model"].unique()
    rows = {each: row for row, each in enumerate(dict.fromkeys(labels))}
    place, count = np.array([rows[each] for each in labels]), len(scores.estimators)
    height = max((0.14 + 0.02 * count) * len(rows), 1.9)
    figure, grid = _grid(len(models), _ACROSS, height, left=1.55, sharex=True, sharey=True)
    for axes, model in zip(grid, models, strict=True):
        own = np.flatnonzero(scores.cases["model"] == model)
        noises = scores.cases["noise"].to_numpy()[own]
        breaks = np.flatnonzero(noises[1:] != noises[:-1]) + 1
        for column, name in enumerate(scores.estimators):
            # Each a little lower than the last, so that equal values do not hide each other.
            y = place[own] + 0.6 * ((column + 0.5) / count - 0.5)
            points = np.insert([values[own, column], y], breaks, np.nan, axis=1)
            axes.plot(*points, **looks[name], linewidth=0.7, markersize=3.5)
        axes.hlines(
            np.arange(len(rows)) + 0.5,
            0,
            1,
            "#eeeeee",
            transform=axes.get_yaxis_transform(),
            zorder=0,
        )
        title(axes, shortened(model, 22))
        axes.set_xlabel(label)
        axes.grid(axis="x")
        axes.tick_params(labelbottom=True)
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel("noise and level")
        else:
            axes.yaxis.set_visible(False)
    grid[0].set_yticks(range(len(rows)), [shortened(each, 20) for each in rows])
    grid[0].set_ylim(len(rows) - 0.5, -0.5)
    legend(figure, {name: looks[name] for name in scores.estimators})
    return figure, grid


def _noise_labels(scores: Scores) -> list[str]:
    pairs = zip(scores.cases["noise"], scores.cases["level"], strict=True)
    return [noise if np.isnan(level) else f"{noise} {level:.12g}" for noise, level in pairs]


def _grid(count: int, across: int, height: float, **options: Any) -> tuple[Any, list[Any]]:
    figure, grid = panels(-(-count // across), min(count, across), height, **options)
    for axes in grid.flat[count:]:
        axes.set_visible(False)
    return figure, list(grid.flat[:count])
