"""Checks of the settings of an estimator, a model or a noise, read off its signature.

A function's settings are its keyword-only parameters and those that have a default.
"""

import inspect
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import lru_cache, wraps
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from pdfpipe.errors import InputError, unknown


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _fraction(value: Any) -> Any:
    if isinstance(value, str) and value.count("/") == 1:
        top, bottom = value.split("/")
        try:
            return float(Fraction(top.strip()) / Fraction(bottom.strip()))
        except (ValueError, ZeroDivisionError):
            raise ValueError("should be a number, or a fraction such as 3/4") from None
    return _not_a_flag(value)


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_fraction)]
"""A finite number, which may be written as a fraction: ``"3/4"``."""
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Correlation = Annotated[Number, Field(ge=-1, le=1)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_flag)]


T = TypeVar("T")


def _remembered(lookup: Callable[..., T]) -> Callable[..., T]:
    """A cache that lets a user's unhashable callable, such as a dataclass, pass it by."""
    cached = lru_cache(1024)(lookup)

    @wraps(lookup)
    def either(function: Callable[..., Any], *rest: str) -> T:
        return (cached if isinstance(function, Hashable) else lookup)(function, *rest)

    return either


@_remembered
def parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The settings that `function` takes, by name."""
    return {
        name: each
        for name, each in inspect.signature(function).parameters.items()
        if each.kind is each.KEYWORD_ONLY or each.default is not each.empty
    }


@_remembered
def _adapter(function: Callable[..., Any], name: str) -> TypeAdapter[Any]:
    try:
        hint = get_type_hints(function, include_extras=True).get(name, Any)
    except (NameError, TypeError):  # a user's callable whose annotations cannot be resolved
        hint = Any
    default = getattr(parameters(function).get(name), "default", None)
    if hint is Any and type(default) in (int, float):  # the command line gives numbers as text
        hint = int | Number if type(default) is int else Number
    return TypeAdapter(
        Number if hint is float else hint, config=ConfigDict(arbitrary_types_allowed=True)
    )


@_remembered
def _takes_any(function: Callable[..., Any]) -> bool:
    signature = inspect.signature(function)
    return any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())


def checked(function: Callable[..., Any], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """`given`, converted to the types that `function` declares; `owner` is named in errors."""
    known = parameters(function)
    result = {}
    for name, value in given.items():
        if name not in known and not _takes_any(function):
            raise unknown(f"setting of {owner}:", name, known)
        try:
            result[name] = _adapter(function, name).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{owner}: {name} = {value!r} {reason(error)}.") from None
    for name, each in known.items():
        if each.default is each.empty and name not in given:
            raise InputError(f"{owner} needs the setting '{name}'.")
    return result


def reason(error: ValidationError) -> str:
    """Pydantic's first complaint, as the end of a sentence about the value."""
    return error.errors()[0]["msg"].removeprefix("Value error, ").removeprefix("Input ")
