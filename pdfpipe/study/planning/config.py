"""From config files to a checked `Config`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from pdfpipe import bundled
from pdfpipe.errors import InputError
from pdfpipe.settings import reason
from pdfpipe.study.planning.schema import Config

M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], given: Mapping[str, Any], *place: str) -> M:
    """`given` as a `model`; an error names the key, under `place`."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(each) for each in (*place, *first["loc"]) if isinstance(each, str))
        if isinstance(first.get("ctx", {}).get("error"), InputError):
            problem = f"In {key}: {reason(error)}" if key else reason(error)
        elif first["type"] == "missing":
            problem = f"{key} is missing."
        elif first["type"] == "too_short":
            problem = f"{key} should not be empty."
        else:
            problem = f"{key} = {first['input']!r} {reason(error)}."
        raise InputError(problem) from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, mapping by mapping, as Snakemake merges config files."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def read_yaml(file: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(file.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{file} is not valid YAML: {error}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{file} should hold keys with values, such as 'paths: 500'.")
    return content or {}


@cache
def defaults() -> dict[str, Any]:
    return read_yaml(bundled.ROOT / "config.yaml")


def parse_config(given: Mapping[str, Any]) -> Config:
    """Check a config. A top-level key that it lacks has its default, so old files keep working."""
    return validated(Config, _in_order({**defaults(), **given}, defaults()))


def defaults_dropped(given: Mapping[str, Any]) -> list[str]:
    """The mappings that lose default entries, if `given` looks like changes to config.yaml.

    That is so if it leaves out a kind of method. Snakemake skips the config.yaml of a module.
    """
    if given.keys() >= {"models", "noises", "estimators"}:
        return []
    whole = merged(defaults(), given)
    return [key for key in given if given[key] != whole[key]]


def _in_order(given: Any, usual: Any) -> Any:
    """`given` with its keys in their usual order, and new ones after them by name.

    Snakemake moves the keys that the command line sets to the front, which must not reorder a cube.
    """
    if not (isinstance(given, Mapping) and isinstance(usual, Mapping) and usual):
        return given
    keys = [*(key for key in usual if key in given), *sorted(given.keys() - usual.keys(), key=str)]
    return {key: _in_order(given[key], usual.get(key)) for key in keys}
