"""Errors and notices, and the library's messages in Python's terms."""

from __future__ import annotations

import difflib
import math
import numbers
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from . import _native


class InputError(ValueError):
    """A graph, a table, a file or an argument is wrong. The message gives the cause and the cure."""


class Notice(UserWarning):
    """A guess, an omission or a shortfall that could change what an answer means."""


def in_python_terms(message: str) -> str:
    """Turns the library's `weights = file` into weights="file"."""

    def literal(text: str) -> str:
        if text in ("true", "false"):
            return text.capitalize()
        return text if re.fullmatch(r"[0-9.]+", text) else f'"{text}"'

    def keyword(match: re.Match[str]) -> str:
        if (match[2] or "").startswith("'"):
            return f"{match[1]}={match[2]}"
        values = [literal(value) for value in (match[2] or "").split(",") if value]
        if len(values) > 1:
            return f"{match[1]}=[{', '.join(values)}]"
        return "=".join([match[1], *values])

    message = re.sub(
        r'\b(id|keep_unlinked) = (true|false|"[^"]*")', lambda key: f"`{key[1]} = {key[2].strip(chr(34))}`", message
    )
    return re.sub(r"`([a-z_][a-z_0-9]*)(?: = ([^`]+))?`", keyword, message)


# For each input that is no file: what its caller knows a line of it as, if anything.
Places = Mapping[str, Callable[[int], str]]


def renamed(message: str, place: Callable[[int], str]) -> str:
    return re.sub(r"\bline (\d+)", lambda line: place(int(line[1])), message).replace(", : ", ": ", 1)


def placed(message: str, places: Places | None) -> str:
    """A message that starts with the name of such an input speaks of its rows or its parts, and not of lines."""
    place = (places or {}).get(re.split("[,:]", message)[0])
    return renamed(message, place) if place else message


@contextmanager
def translated(places: Places | None = None) -> Iterator[None]:
    """Raises the library's refusals as InputError."""
    try:
        yield
    except _native.Refusal as refusal:
        raise InputError(in_python_terms(placed(str(refusal), places))) from None


def notify(message: str) -> None:
    """Warns at the line of the caller's own code."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(in_python_terms(message), Notice, stacklevel=level)


def offer(name: object, known: Iterable[object]) -> str:
    """The cure for a name that is not among the known ones."""
    names = {str(other): other for other in known}
    near = difflib.get_close_matches(str(name), names, n=1)
    return (
        f"did you mean {names[near[0]]!r}?" if near else f"there are {', '.join(map(repr, list(names.values())[:20]))}"
    )


def shown(value: object) -> str:
    return f"a {type(value).__name__}" if len(repr(value)) > 40 or "\n" in repr(value) else repr(value)


def number(name: str, value: Any) -> float:
    """A finite number of 0 or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {shown(value)}; give a finite number of 0 or more")
    return float(value)


def whole(name: str, value: Any, below: int = 2**64) -> int:
    """A whole number of 0 or more, which may be written as 1e6."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value < 0 or not value < below or value % 1:
        raise InputError(f"{name} is {shown(value)}; give a whole number from 0 to {below - 1:,}")
    return int(value) if isinstance(value, numbers.Integral) else int(float(value))
