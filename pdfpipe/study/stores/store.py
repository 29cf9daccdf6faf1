"""Writing and reading labelled zarr stores, which plain `xarray.open_zarr` opens.

The files follow version 3 of zarr's specification: a chunk is packed by blosc, and ends in its
checksum. Going through the zarr library would cost more than a quick estimator does.
"""

import json
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from google_crc32c import value as crc32c
from numcodecs import VLenUTF8, blosc
from numpy.typing import ArrayLike, DTypeLike, NDArray

import pdfpipe
from pdfpipe import atomic
from pdfpipe.study.stores.manifest import FORMAT_VERSION, DamagedStoreError, contents

blosc.use_threads = False  # the batches are the parallelism

# Shuffling lets the leading digits and the padding compress. Prices and ticks are read by every
# estimator, so they have the codec that unpacks fastest.
_QUICK = {"cname": "lz4", "shuffle": "shuffle", "blocksize": 0}
_CODECS = {"float64": _QUICK | {"cname": "zstd", "blocksize": 2**20}}
_FILL_VALUES = {"f": "NaN", "b": False, "T": ""}
_TEXT = np.dtypes.StringDType()
_CHECKSUM_OF_CHECKED = 0x48674BC7
"""The CRC-32C of any bytes that are followed by their own."""


def declare(
    store: Path,
    name: str,
    sizes: Mapping[str, int],
    dtype: DTypeLike = np.float64,
    *,
    rows: int | None = None,
    packed: bool = True,
    **attrs: Any,
) -> None:
    """Add an empty variable with the dimensions of `sizes`, in chunks of `rows` along the first."""
    shape, kind = [*map(int, sizes.values())], np.dtype(dtype)
    chunk = [min(rows or shape[0], shape[0]) or 1, *shape[1:]]
    as_bytes = {"name": "bytes", "configuration": {"endian": "little"}}
    codec = _CODECS.get(kind.name, _QUICK) | {"typesize": 1 if kind == _TEXT else kind.itemsize}
    codec["clevel"] = int(packed)
    facts = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "dimension_names": [*sizes],
        "attributes": attrs,
        "data_type": "string" if kind == _TEXT else kind.name,
        "fill_value": _FILL_VALUES.get(kind.kind, 0),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        # With "." a chunk is a file in its array's folder, not at the end of a chain of folders.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if kind == _TEXT else as_bytes,
            {"name": "blosc", "configuration": codec},
            {"name": "crc32c"},
        ],
    }
    atomic.remove(store / name)  # its files may be links to those of a shared draft
    (store / name).mkdir(parents=True)
    (store / name / "zarr.json").write_text(json.dumps(facts))


def write(store: Path, name: str, rows: range, values: NDArray[Any]) -> None:
    """Fill whole chunks of a declared variable. Batches share no chunk, so they need no lock."""
    facts, (size, *rest), dtype = _layout(store / name)
    if rows.start % size or (rows.stop % size and rows.stop != facts["shape"][0]):
        raise ValueError(f"The rows {rows} of '{name}' are not whole chunks of {size} rows")
    values, codec = np.broadcast_to(values, (len(rows), *rest)), facts["codecs"][1]["configuration"]
    for start in range(0, len(rows), size):
        chunk = np.ascontiguousarray(values[start : start + size], dtype)
        if len(chunk) < size:
            chunk = np.concatenate([chunk, np.zeros((size - len(chunk), *rest), dtype)])
        raw = VLenUTF8().encode(chunk.astype(object)) if dtype == _TEXT else chunk
        how = codec["cname"].encode(), codec["clevel"], blosc.SHUFFLE, codec["blocksize"]
        packed, half = blosc.compress(raw, *how), store / name / f"{uuid.uuid4().hex}.partial"
        with half.open("wb") as file:
            file.writelines([packed, crc32c(packed).to_bytes(4, "little")])
        half.replace(_chunk_file(store / name, (rows.start + start) // size, rest))


def put(store: Path, name: str, dims: Sequence[str], values: ArrayLike, **attrs: Any) -> None:
    """Add a small variable, as one chunk."""
    values = np.asarray(values)
    if values.dtype.kind == "M":  # as the CF conventions have it, which xarray follows
        values = values.astype("datetime64[ns]").astype(np.int64)
        attrs |= {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    dtype = _TEXT if values.dtype.kind in "UOT" else values.dtype
    declare(store, name, dict(zip(dims, values.shape, strict=True)), dtype, **attrs)
    write(store, name, range(len(values)), values)


def label(store: Path, **coordinates: ArrayLike) -> None:
    """Add the labels of dimensions."""
    for name, values in coordinates.items():
        put(store, name, [name], values)


def seal(store: Path, attrs: Mapping[str, Any]) -> None:
    """Finish a store. Until now it has no root, so nothing takes it for a whole one."""
    files, arrays = contents(store), {}
    for name in sorted({file.partition("/")[0] for file in files}):
        arrays[name], (size, *_), _ = _layout(store / name)
        if sum(k.startswith(f"{name}/c.") for k in files) != -(-arrays[name]["shape"][0] // size):
            raise RuntimeError(f"Not all rows of '{name}' were written")
    attrs = {
        "format_version": FORMAT_VERSION,
        "pdfpipe_version": pdfpipe.__version__,
        **attrs,
        "contents": files,
    }
    # Nested values become JSON text, which also survives a conversion to netCDF.
    flat = {k: json.dumps(v) if isinstance(v, dict | list) else v for k, v in attrs.items()}
    summary = {"kind": "inline", "must_understand": False, "metadata": arrays}
    root = {"zarr_format": 3, "node_type": "group", "consolidated_metadata": summary}
    (store / "zarr.json").write_text(json.dumps({"attributes": flat, **root}))


def read(store: Path, name: str, rows: range | None = None) -> NDArray[Any]:
    """A variable of a verified store, or some rows of it."""
    try:
        facts, (size, *rest), dtype = _layout(store / name)
        rows = rows or range(facts["shape"][0])
        chunks = range(rows.start // size, -(-rows.stop // size))
        values = np.empty((len(chunks), size, *rest), dtype)
        for chunk, place in zip(chunks, values, strict=True):
            packed = _chunk_file(store / name, chunk, rest).read_bytes()
            if not has_checksum(packed):
                raise ValueError("wrong checksum")
            if dtype == _TEXT:
                place[:] = VLenUTF8().decode(blosc.decompress(packed)).reshape(place.shape)
            else:
                blosc.decompress(packed, place)
    except (ValueError, KeyError, RuntimeError, FileNotFoundError) as error:
        raise DamagedStoreError.at(store, f"a part of {name} is missing or altered") from error
    return values.reshape(-1, *rest)[rows.start % size :][: len(rows)]


def chunk_rows(store: Path, name: str) -> int:
    return _layout(store / name)[1][0]


def has_checksum(chunk: bytes) -> bool:
    """Whether a chunk's file ends with the checksum of all that comes before."""
    return crc32c(chunk) == _CHECKSUM_OF_CHECKED


def _chunk_file(array: Path, number: int, other_sizes: list[int]) -> Path:
    """Only the first dimension is cut into chunks."""
    return array / f"c.{number}{'.0' * len(other_sizes)}"


def _layout(array: Path) -> tuple[dict[str, Any], list[int], np.dtype[Any]]:
    """What an array says of itself, and of that the shape of a chunk and the type of an entry."""
    facts = json.loads((array / "zarr.json").read_bytes())
    dtype = _TEXT if facts["data_type"] == "string" else np.dtype(facts["data_type"])
    return facts, facts["chunk_grid"]["configuration"]["chunk_shape"], dtype
