"""The shape of config.yaml: its keys, and the values that each may take."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pdfpipe.errors import InputError, unknown
from pdfpipe.settings import Correlation, Count, Number, Positive, Whole

MOST_PATHS = 1_000_000
MOST_ASSETS = 500
MOST_STEPS = 2_500_000
MOST_TIMES = 2_000

T = TypeVar("T")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: list[T]) -> list[T]:
    return list(dict.fromkeys(values))


def _none_if_off(value: Any) -> Any:
    # Inside a --config value, Snakemake leaves null and false as text.
    return None if value is False or value in ("null", "false", "None", "~") else value


Several = Annotated[list[T], BeforeValidator(_as_list), AfterValidator(_distinct)]
Some = Annotated[Several[T], Field(min_length=1)]
Text = Annotated[str, Field(min_length=1)]
Name = Annotated[str, Field(min_length=1, max_length=60)]
Optional = Annotated[T | None, BeforeValidator(_none_if_off)]
Entries = dict[Name, Optional[dict[str, Any]]]
Levels = dict[Name, Optional[Several[Number]]]
Paths = Annotated[Count, Field(le=MOST_PATHS)]
Size = Annotated[Count, Field(ge=2, le=MOST_ASSETS)]
Sizes = Annotated[Some[Size], AfterValidator(sorted)]
Exponent = Annotated[Positive, Field(le=1)]


class Section(BaseModel):
    """A mapping that takes no key but its own."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError(f"should be a mapping with the keys {', '.join(cls.model_fields)}")
        for key in given:
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return given


class Day(Section):
    length: Count
    step: Positive
    every: Positive

    @model_validator(mode="after")
    def _divides(self) -> "Day":
        if abs(self.steps * self.step - self.length) > 1e-6 or not 10 <= self.steps <= MOST_STEPS:
            raise InputError(f"step must cut the day into 10 to {MOST_STEPS:,} equal parts.")
        if not 1 < self.length / self.every <= MOST_TIMES:
            raise InputError(f"every must give 1 to {MOST_TIMES:,} times inside the day.")
        return self

    @property
    def steps(self) -> int:
        return round(self.length / self.step)

    @property
    def times(self) -> list[float]:
        """When to estimate, as shares of the day."""
        seconds = (k * self.every for k in range(1, int(self.length / self.every) + 1))
        return [each / self.length for each in seconds if each < self.length]


class Tuning(Section):
    alpha: Some[Exponent]
    beta: Some[Positive]
    variance_weight: Annotated[Number, Field(ge=0, le=1)]


class Auxiliary(Section):
    paths: Paths
    assets: Size


class Dimension(Section):
    select: Some[Text]
    assets: Sizes


class Bands(Section):
    select: Several[Text]


class Sampling(Section):
    select: Some[Text]
    mean_gaps: Some[Positive]


class Asynchronicity(Section):
    returns: Annotated[Count, Field(ge=5, le=5_000)]
    days_per_path: Annotated[Count, Field(le=1_000)]
    beta: Exponent
    correlations: Some[Correlation]

    @model_validator(mode="after")
    def _not_zero(self) -> "Asynchronicity":
        if 0 in self.correlations:
            raise InputError("correlations cannot hold 0, since errors are relative to them.")
        return self


class Stress(Section):
    models: Entries
    noises: Levels
    estimators: Entries = {}


class Backtest(Section):
    methods: Several[Text] = ["live"]
    horizon: Text = "5min"
    warm_up: Optional[Count] = None


class Market(Section):
    files: Several[Text] = []
    options: dict[str, Any] = {}
    estimators: Entries = {"adaptive": {}}
    backtest: Backtest = Backtest()
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    benchmark: Optional[Text] = None


class Cluster(Section):
    kind: Literal["local", "slurm", "pbs", "sge", "lsf"] = "local"
    address: Optional[Text] = None
    several_nodes: bool = False
    options: dict[str, Any] = {}


class Conditions(Section):
    """The keys that `overrides` may change for some scenarios."""

    paths: Paths
    seed: Annotated[Whole, Field(lt=2**63)]
    mean_gap: Positive
    correlation: Correlation
    models: Entries
    noises: Entries
    estimators: Entries


class Config(Conditions):
    assets: Sizes
    results: Text
    select: Some[Text]
    overrides: dict[Text, dict[str, Any]]
    scenario: Optional[Text] = None
    day: Day
    tuning: Tuning
    auxiliary: Auxiliary
    dimension: Dimension
    sampling: Sampling
    bands: Bands
    asynchronicity: Asynchronicity
    stress: Stress
    market: Market
    cluster: Cluster
