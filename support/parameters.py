"""Checking parameters, and reading them from `NAME=VALUE` text."""

import difflib
import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from .errors import ParameterError

__all__ = ["check_choice", "check_int", "check_real"]

_TRUTH = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


def check_int(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number within a range.

    Args:
        name: What the message calls the value.
        value: The value to check.
        low, high: The least and the greatest that are allowed.

    Raises:
        ParameterError: The value is refused. The message gives the limits and the value.
    """
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise ParameterError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")


def check_real(name: str, value: object, low: float, high: float) -> None:
    """Refuse anything but a number within a range. NaN is refused too.

    Args:
        name, value, low, high: As for `check_int`.

    Raises:
        ParameterError: The value is refused.
    """
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ParameterError(f"{name} must be from {low:,.10g} to {high:,.10g}, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse anything but one of a few values.

    Args:
        name, value: As for `check_int`.
        choices: The values that are allowed.

    Raises:
        ParameterError: The value is refused. The message lists the choices.
    """
    if value not in choices:
        raise ParameterError(f"{name} must be {listed(choices)}, not {value!r}")


def listed(items: Iterable[object], conjunction: str = "or") -> str:
    """Join items as prose: `a, b or c`."""
    *rest, last = map(str, items)
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def counted(count: int, noun: str) -> str:
    """`1 gap`, or `2 gaps`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def spelt_as_in(known: Collection[str], name: str) -> str:
    """The one of `known` that differs from `name` only in letter case, or else `name` itself."""
    if name in known:
        return name
    return next((each for each in known if each.casefold() == name.casefold()), name)


def unknown(kind: str, name: str, known: Collection[str]) -> ParameterError:
    """The error for a name that does not exist, offering the nearest one."""
    if not known:
        return ParameterError(f"unknown {kind} {name!r}; there are none to choose from")
    near = difflib.get_close_matches(str(name).lower(), known, n=1)
    guess = f" (did you mean {near[0]}?)" if near else ""
    return ParameterError(f"unknown {kind} {name!r}{guess}; choose from {listed(known)}")


def settable(factory: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """The keyword parameters of `factory` whose values can be written as text."""
    parameters = inspect.signature(factory, eval_str=True).parameters
    return {name: p for name, p in parameters.items() if _scalar_type(p.annotation)}


def parse_settings(factory: Callable[..., object], settings: Mapping[str, str]) -> dict[str, Any]:
    """Turn `--set` text into keyword arguments for `factory`, by its type annotations."""
    known = settable(factory)
    # Heartwire's own words are all choices in lower case. A user's system may take any text, such as a path.
    is_own = factory.__module__.startswith("heartwire.")
    values = {}
    for name, text in settings.items():
        if name not in known:
            raise unknown("parameter", name, known)
        value = _parse(name, text.strip(), known[name].annotation)
        values[name] = value.lower() if is_own and isinstance(value, str) else value
    return values


def _scalar_type(annotation: Any) -> type | None:
    options = (annotation,)
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        options = typing.get_args(annotation)
    return next((kind for kind in (str, float, int, bool) if kind in options), None)


def _parse(name: str, text: str, annotation: Any) -> object:
    kind = _scalar_type(annotation)
    if text.lower() == "none" and type(None) in typing.get_args(annotation):
        return None
    if kind is str:
        return text
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ParameterError(f"{name} must be 0 or 1, not {text!r}")
        return _TRUTH[text.lower()]
    try:
        number = float(int(text, 16)) if text.lower().startswith("0x") else float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        wanted = "a whole number" if kind is int else "a number"
        raise ParameterError(f"{name} must be {wanted}, not {text!r}")
    return int(number) if kind is int else number
