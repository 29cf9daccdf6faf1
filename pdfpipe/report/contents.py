"""What the report holds: its claims, and each section's text, figures and tables."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from pdfpipe.report import differences, provenance
from pdfpipe.report.claims import accuracy, definiteness, frequencies
from pdfpipe.report.claims.claim import Claim
from pdfpipe.report.cubes import Study
from pdfpipe.report.differences import Difference
from pdfpipe.report.figures import frequencies as frequency_figures
from pdfpipe.report.figures import scores as score_figures
from pdfpipe.report.figures.days import sample_days
from pdfpipe.report.figures.style import Looks, Plot, looks_of
from pdfpipe.report.tables import challengers, scores, tuning
from pdfpipe.report.tables.table import Table

Item = Plot | Table | str


@dataclass
class Section:
    anchor: str
    title: str
    items: list[Item] = field(default_factory=list)

    def add(self, *items: Item) -> None:
        self.items += [each for each in items if not isinstance(each, Table) or each.rows]


@dataclass(frozen=True)
class Contents:
    claims: list[Claim]
    beaten: dict[str, list[str]]
    """Under the title of each contest, where another estimator beats pdf or adaptive."""
    differences: list[Difference]
    sections: list[Section]

    @property
    def tables(self) -> list[Table]:
        return [item for each in self.sections for item in each.items if isinstance(item, Table)]

    @property
    def plots(self) -> list[Plot]:
        return [item for each in self.sections for item in each.items if isinstance(item, Plot)]


def claims_of(study: Study) -> list[Claim]:
    return [
        definiteness.always_psd(study),
        accuracy.lowest_mise(study),
        definiteness.rivals_fall(study),
        frequencies.best_n(study.cubes.get("tuning")),
        frequencies.m_matters_less(study.cubes.get("tuning")),
        frequencies.asynchronicity_biases(study.cubes.get("asynchronicity")),
        accuracy.ranking_survives(study),
    ]


def contents_of(study: Study) -> Contents:
    looks, both = looks_of(study.estimators), scores.beside_the_paper(study)
    contests = {each: challengers.challengers(study, *each) for each in challengers.CONTESTS}
    differing = list(differences.in_scores(both))
    sections = [_accuracy(study, both, looks), _psd(study, looks)]
    if (cube := study.cubes.get("tuning")) is not None:
        section, found = _tuning(cube)
        sections.append(section)
        differing += found
    if (cube := study.cubes.get("asynchronicity")) is not None:
        items: list[Item] = [
            frequency_figures.asynchronicity(cube),
            tuning.asynchronicity_bias(cube),
        ]
        sections.append(Section("asynchronicity", "Asynchronicity", items))
        differing += differences.in_asynchronicity(cube)
    sections += [_beyond(study, [*contests.values()]), _stress(study, looks)]
    sections.append(Section("run", "This run", [provenance.runs(study), *scores.failures(study)]))
    beaten = {t.title: challengers.who_beats(t, *each) for each, t in contests.items() if t.rows}
    return Contents(claims_of(study), beaten, differing, [each for each in sections if each.items])


def _accuracy(study: Study, both: pd.DataFrame, looks: Looks) -> Section:
    section = Section("accuracy", "Accuracy")
    if study.main:
        cubes = [study.scores[name] for name in (study.main, "rivals") if name in study.scores]
        widest = max(cubes, key=lambda each: (len(each.cases), len(each.estimators)))
        section.add(score_figures.overview("overview", widest, looks))
        section.add(sample_days(study.results, study.main, study.cubes[study.main], looks))
    section.add(*scores.papers_tables(both))
    for name in ("comparison", "dimension", "sampling"):
        if name in study.scores:
            section.add(scores.in_full(name, study.scores[name]))
    return section


def _psd(study: Study, looks: Looks) -> Section:
    section = Section("psd", "Positive semi-definiteness")
    if cubes := [study.scores[name] for name in ("dimension", study.main) if name in study.scores]:
        section.add(score_figures.psd_against_dimension(cubes, looks))
    if study.main:
        section.add(score_figures.psd_against_noise(study.scores[study.main], looks))
    return section


def _tuning(cube: xr.Dataset) -> tuple[Section, list[Difference]]:
    section = Section("tuning", "The choice of N and M")
    cells, best = tuning.grids_beside_the_paper(cube), tuning.optima(cube)
    shapes, counts = tuning.grid_agreement(cells), tuning.optima_agreement(best)
    for target, own in cells.groupby("target", sort=False):
        section.add(frequency_figures.grids_beside_the_paper(str(target), own))
    # A study with other scenarios or another grid than the paper's needs a figure of its own.
    if cells.groupby(["alpha", "beta"]).ngroups < cube.sizes["alpha"] * cube.sizes["beta"]:
        section.add(frequency_figures.criterion_grids(cube))
    section.add(shapes, counts, best, *tuning.grid_cells(cells))
    return section, list(differences.in_tuning(shapes, best, counts))


def _beyond(study: Study, contests: list[Table]) -> Section:
    section = Section("beyond", "Beyond the paper")
    section.add(challengers.adaptive_ratios(study), *contests)
    if "rivals" in study.scores:
        section.add(scores.in_full("rivals", study.scores["rivals"]))
    section.add(*scores.tuned_settings(study))
    return section


def _stress(study: Study, looks: Looks) -> Section:
    section = Section("stress", "Stress scenarios")
    if stress := study.scores.get("stress"):
        section.add(
            "These scenarios are not in the paper, whose models barely move within a day. Unless "
            "the config says otherwise, pdf has the paper's α and β for Heston with that noise.",
            score_figures.overview("stress_overview", stress, looks),
            score_figures.overview("stress_portfolio", stress, looks, "portfolio"),
            sample_days(study.results, "stress", study.cubes["stress"], looks),
            challengers.stress_by_model(stress),
            scores.in_full("stress", stress),
        )
    return section
