"""Finding the function that a `method` names: built in, or `file.py:function` of the user's."""

import re
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from pdfpipe.errors import InputError, unknown
from pdfpipe.study.sources import file_of, imported_files, source_hash

Kind = Literal["model", "noise", "estimator"]

_PACKAGES = {
    "model": "pdfpipe.simulation.models",
    "noise": "pdfpipe.simulation.noises",
    "estimator": "pdfpipe.estimators",
}


def is_users(method: str) -> bool:
    return ":" in method


@cache
def built_in(kind: Kind) -> list[str]:
    """The methods of a kind: the files of its package that define a function of their own name."""
    files = sorted(file_of(f"{_PACKAGES[kind]}.__init__").parent.glob("*.py"))
    return [
        file.stem
        for file in files
        if re.search(rf"^def {file.stem}\(\s*(ticks|random|asset)\b", file.read_text("utf-8"), re.M)
    ]


def source_of(kind: Kind, method: str) -> str:
    """The method's source, as `source_hash` takes it: a module's name or a user's file."""
    if is_users(method):
        return method.rpartition(":")[0]
    if method not in built_in(kind):
        error = unknown(kind, method, built_in(kind))
        raise InputError(f"{error} For one of your own, set method: file.py:function.")
    return f"{_PACKAGES[kind]}.{method}"


def function_of(kind: Kind, method: str, folder: Path) -> Callable[..., Any]:
    """The function itself. A user's file is relative to the study's `folder`."""
    source = source_of(kind, method)
    if not is_users(method):
        return getattr(import_module(source), method)
    if not source.endswith(".py") or not (folder / source).is_file():
        raise InputError(f"There is no Python file {folder / source} for the {kind} '{method}'.")
    module = _run_file(folder / source, source_hash(source, folder))
    name = method.rpartition(":")[2]
    if not callable(getattr(module, name, None)):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise unknown(f"function in {source}:", name, own)
    return getattr(module, name)


@cache
def _run_file(file: Path, version: str) -> ModuleType:
    """Run each version of a file once: a long-lived worker must not keep an edited one."""
    neighbours = {str(each) for each in imported_files(file)}
    for name, loaded in list(sys.modules.items()):
        if getattr(loaded, "__dict__", {}).get("__file__") in neighbours:
            del sys.modules[name]
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    module = sys.modules[f"pdfpipe_user_{version}"] = ModuleType(f"pdfpipe_user_{version}")
    module.__file__ = str(file)
    try:
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} cannot be loaded: {type(error).__name__}: {error}") from None
    return module
