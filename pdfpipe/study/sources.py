"""Hashes of source code, since Snakemake does not notice an edit to an imported module."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

# Plumbing that cannot change a number. An edit there should not rerun a study.
_INERT = {
    _PACKAGE / f"{name}.py"
    for name in (
        *("atomic", "bundled", "errors", "settings", "estimators/contract"),
        *("study/functions", "study/job", "study/sources"),
        *("study/stores/manifest", "study/stores/store"),
    )
}


def file_of(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def source_hash(source: str, folder: Path) -> str:
    """The hash of a pdfpipe module, or of a user's file in `folder`, and of what it imports."""
    return _hash(imported_files(folder / source)) if source.endswith(".py") else module_hash(source)


@cache
def module_hash(module: str) -> str:
    """As this process first saw the module, which is also the version that it runs."""
    return _hash(imported_files(file_of(module)))


def folder_hash(package: str) -> str:
    """The hash of all of one of pdfpipe's packages, its templates too."""
    files = (_PACKAGE / package).rglob("*")
    return _hash({each for each in files if each.is_file() and "__pycache__" not in each.parts})


def imported_files(file: Path) -> set[Path]:
    """`file`, and all that it imports from pdfpipe or from its own folder, at any depth."""
    found, waiting = {file}, [file]
    while waiting:
        for other in _imported(waiting.pop(), file.parent):
            if other not in found and other not in _INERT and other.is_file():
                found.add(other)
                waiting.append(other)
    return found


def _imported(file: Path, folder: Path) -> Iterator[Path]:
    """The files that the imports of `file` may mean. A user's modules are sought in `folder`."""
    for level, parts in _imports(file.read_bytes()):
        if parts[0] == "pdfpipe" and not level:
            yield file_of(".".join(parts))
            if not file.is_relative_to(_PACKAGE) and parts[1:] in ((), ("estimate",)):
                yield from (_PACKAGE / "estimators").glob("*.py")  # behind pdfpipe.estimate
        elif not file.is_relative_to(_PACKAGE):
            root = file.parents[level - 1] if level else folder
            for depth in range(1, len(parts) + 1):
                yield root.joinpath(*parts[:depth]).with_suffix(".py")
                yield root.joinpath(*parts[:depth], "__init__.py")


@cache
def _imports(source: bytes) -> list[tuple[int, tuple[str, ...]]]:
    """Each name that is imported, in parts, with the number of dots before it."""
    try:
        waiting: list[ast.AST] = [ast.parse(source)]
    except (SyntaxError, ValueError):  # loading the file reports it
        return []
    found = []
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            found += [(0, tuple(each.name.split("."))) for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = tuple(node.module.split(".")) if node.module else ()
            found += [(node.level, (*package, each.name)) for each in node.names]
            found += [(node.level, package)] * bool(package)
        elif not isinstance(node, ast.expr):
            waiting += ast.iter_child_nodes(node)
    return found


def _hash(files: set[Path]) -> str:
    digests = sorted(hashlib.sha256(each.read_bytes()).digest() for each in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
