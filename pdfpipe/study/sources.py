"""Hashes of source code, since Snakemake does not notice an edit to an imported module."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+import\s+\(?([\w, ]*)|import\s+([\w., ]+))", re.M)

# Plumbing that cannot change a number. An edit there should not rerun a study.
_INERT = {
    _ROOT / "pdfpipe" / f"{name}.py"
    for name in (
        *("atomic", "bundled", "errors", "settings", "estimators/contract"),
        *("study/functions", "study/job", "study/sources"),
        *("study/stores/manifest", "study/stores/store"),
    )
}


def file_of(module: str, root: Path = _ROOT) -> Path:
    return root.joinpath(*module.split(".")).with_suffix(".py")


def source_hash(source: str, folder: Path) -> str:
    """The hash of a pdfpipe module, or of a user's file in `folder`, and of what it imports."""
    return _hash(imported_files(folder / source)) if source.endswith(".py") else module_hash(source)


@cache
def module_hash(module: str) -> str:
    """As this process first saw the module, which is also the version that it runs."""
    return _hash(imported_files(file_of(module)))


def folder_hash(package: str) -> str:
    """The hash of all of one of pdfpipe's packages, its templates too."""
    files = (_ROOT / "pdfpipe" / package).rglob("*")
    return _hash({each for each in files if each.is_file() and "__pycache__" not in each.parts})


def imported_files(file: Path) -> set[Path]:
    """`file`, and all that it imports from pdfpipe or from its own folder, at any depth."""
    roots = [_ROOT] if file.is_relative_to(_ROOT / "pdfpipe") else [_ROOT, file.parent]
    found, waiting = {file}, [file]
    while waiting:
        for module in _imports(waiting.pop()):
            for root in roots if module.startswith("pdfpipe.") else roots[1:]:
                other = file_of(module, root)
                if other not in found and other not in _INERT and other.is_file():
                    found.add(other)
                    waiting.append(other)
    return found


def _imports(file: Path) -> Iterator[str]:
    for package, names, modules in _IMPORT.findall(file.read_text("utf-8", errors="replace")):
        if package.strip("."):
            yield package
            yield from (f"{package}.{name}" for name in re.findall(r"\w+", names))
        yield from re.findall(r"\w[\w.]*", modules)


def _hash(files: set[Path]) -> str:
    digests = sorted(hashlib.sha256(each.read_bytes()).digest() for each in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
