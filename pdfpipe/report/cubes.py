"""What the report reads: the cubes of a results folder, in memory, a case to a row."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pdfpipe.errors import InputError
from pdfpipe.report.evidence import Floats
from pdfpipe.study.stores.layout import REPORTED
from pdfpipe.study.stores.results import available_cubes, open_results

PAPERS_ESTIMATORS = ("pdf", "lmm", "sts")


@dataclass(frozen=True)
class Scores:
    """A cube that scores estimators. A case is a scenario at one size and mean gap."""

    cases: pd.DataFrame
    """Columns scenario, model, noise, level, paths, assets and, if it varies, mean_gap."""
    estimators: list[str]
    values: dict[str, NDArray[Any]]
    """Each metric, its ``_se``, ``failed`` and ``estimator_settings``, (case, estimator)."""
    by_path: dict[str, Floats]
    """Each metric, (case, estimator, path)."""

    @classmethod
    def of(cls, cube: xr.Dataset) -> "Scores":
        dims = [dim for dim in ("scenario", "mean_gap", "assets") if dim in cube.dims]
        sizes = {dim: cube.sizes[dim] for dim in dims}

        def by_case(name: str, *rest: str) -> NDArray[Any]:
            kept = {dim: cube.sizes[dim] for dim in rest}
            return (
                cube[name].variable.load().set_dims(sizes | kept).values.reshape(-1, *kept.values())
            )

        metrics = list(cube["metric"].values)
        names = [*metrics, *(f"{each}_se" for each in metrics), "failed", "estimator_settings"]
        scores = by_case("path_score", "metric", "estimator", "path")
        return cls(
            pd.DataFrame(
                {key: by_case(key) for key in (*dims, "model", "noise", "level", "paths")}
            ),
            list(cube["estimator"].values),
            {name: by_case(name, "estimator") for name in names},
            {name: scores[:, column] for column, name in enumerate(metrics)},
        )

    def where(self, keep: Any) -> "Scores":
        keep = np.asarray(keep)
        return self._taken(keep, cases=self.cases[keep].reset_index(drop=True))

    def among(self, estimators: tuple[str, ...]) -> "Scores":
        names = [each for each in estimators if each in self.estimators]
        columns = np.array([self.estimators.index(each) for each in names], dtype=int)
        return self._taken((slice(None), columns), estimators=names)

    def mean(self, name: str, estimator: str) -> NDArray[Any]:
        return self.values[name][:, self.estimators.index(estimator)]

    def paths(self, metric: str, estimator: str) -> Floats:
        return self.by_path[metric][:, self.estimators.index(estimator)]

    def ratio(self, estimator: str, reference: str, metric: str = "mise") -> Floats:
        with np.errstate(all="ignore"):
            return self.mean(metric, estimator) / self.mean(metric, reference)

    def name(self, case: int) -> str:
        row = self.cases.iloc[case]
        gap = f", mean gap {row['mean_gap']:g} s" if "mean_gap" in row else ""
        return f"{row['scenario']}{gap}, d = {row['assets']}"

    def _taken(self, index: Any, **changes: Any) -> "Scores":
        values = {name: each[index] for name, each in self.values.items()}
        by_path = {name: each[index] for name, each in self.by_path.items()}
        return replace(self, values=values, by_path=by_path, **changes)


@dataclass(frozen=True)
class Study:
    results: Path
    cubes: dict[str, xr.Dataset]
    scores: dict[str, Scores]

    @property
    def main(self) -> str | None:
        """The cube to take the paper's scenarios from."""
        return next((name for name in ("comparison", "rivals") if name in self.scores), None)

    @property
    def estimators(self) -> list[str]:
        return list(
            dict.fromkeys(name for each in self.scores.values() for name in each.estimators)
        )

    def papers_cases(self) -> dict[str, Scores]:
        """The paper's experiments that score estimators, with no case in two of them."""
        names = [name for name in (self.main, "dimension", "sampling") if name in self.scores]
        found = {str(name): self.scores[str(name)] for name in names}
        if self.main and "dimension" in found:
            wide, keys = found["dimension"], ["scenario", "assets"]
            seen = pd.MultiIndex.from_frame(found[self.main].cases[keys])
            found["dimension"] = wide.where(~pd.MultiIndex.from_frame(wide.cases[keys]).isin(seen))
        return {name: each for name, each in found.items() if len(each.cases)}


def read_study(results: Path) -> Study:
    names = [name for name in available_cubes(results) if name in REPORTED]
    if not names:
        raise InputError(f"{results} has no cube to report on. Make one with: snakemake --cores 2")
    cubes = {name: open_results(results, name) for name in names}
    scores = {name: Scores.of(cube) for name, cube in cubes.items() if "path_score" in cube}
    return Study(
        results, {k: cube if k in scores else cube.load() for k, cube in cubes.items()}, scores
    )


def geometric_mean(ratios: Floats) -> float:
    """Of those that are finite and positive."""
    usable = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.exp(np.log(usable).mean())) if len(usable) else np.nan
