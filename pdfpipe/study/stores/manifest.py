"""What a store says of itself: its format, its fingerprint and the files that it must hold.

zarr reads a missing chunk as NaN without complaint, so each store lists its files and their sizes.
"""

import json
import os
from pathlib import Path
from typing import Any, Literal

from pdfpipe.errors import InputError

FORMAT_VERSION = 2
"""In version 1, each ticks.zarr also held a copy of the `point` of its sampled store."""

State = Literal["done", "stale", "missing", "damaged"]


class DamagedStoreError(InputError):
    @classmethod
    def at(cls, store: Path, problem: str) -> "DamagedStoreError":
        return cls(
            f"The store {store} is damaged: {problem}. To repair it, delete it and run the "
            "snakemake command that made it again."
        )


def contents(store: Path) -> dict[str, int]:
    """The size of each file of each array."""
    return {
        f"{array.name}/{file.name}": file.stat().st_size
        for array in os.scandir(store)
        if array.is_dir()
        for file in os.scandir(array)
    }


def attributes(store: Path) -> dict[str, Any]:
    """The attributes of a finished store in a format that this version reads."""
    if not store.is_dir():
        raise InputError(f"There is no store {store}. Run snakemake to make it.")
    try:
        attrs = json.loads((store / "zarr.json").read_bytes())["attributes"]
        version = int(attrs["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise DamagedStoreError.at(store, "its zarr.json is missing or incomplete") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"The store {store} has format version {version}, from pdfpipe "
            f"{attrs.get('pdfpipe_version')}, and this pdfpipe reads up to version "
            f"{FORMAT_VERSION}. Upgrade pdfpipe, or use another results folder."
        )
    return attrs


def nested(store: Path, attribute: str) -> Any:
    """An attribute that is a list or a mapping, which a store keeps as JSON text."""
    return json.loads(attributes(store)[attribute])


def verified(store: Path) -> dict[str, Any]:
    """The attributes of a store, once each of its files is seen to be there at its full size."""
    attrs = attributes(store)
    for name, size in json.loads(attrs["contents"]).items():
        try:
            found = os.stat(f"{store}/{name}").st_size  # noqa: PTH116 (thousands in every run)
        except (FileNotFoundError, NotADirectoryError):
            raise DamagedStoreError.at(store, f"{name} is missing") from None
        if found != size:
            raise DamagedStoreError.at(store, f"{name} has {found} bytes of {size}")
    return attrs


def fingerprint_of(store: Path) -> str | None:
    """The fingerprint of a whole store; None for one that is missing or damaged."""
    try:
        return verified(store)["fingerprint"] if store.is_dir() else None
    except DamagedStoreError:
        return None


def state(store: Path, fingerprint: str) -> State:
    found = fingerprint_of(store)
    if found is None:
        return "damaged" if store.exists() else "missing"
    return "done" if found == fingerprint else "stale"
