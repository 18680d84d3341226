"""The paper's algorithms on any DR-submodular function of whole units. No graph is involved.

A function is DR-submodular when a unit never gains more from being added to a larger plan. It is called with a tuple of
units. Here two ovens share one market, so sales are concave in their total output:

>>> def profit(units):
...     small, large = units
...     return 10 * (small + 3 * large) ** 0.5 - 6 * small - 4 * large
>>> maximize(profit, [4, 9])
(0, 5)
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from . import _native
from ._errors import InputError, translated, whole

__all__ = ["Box", "double_greedy", "maximize", "prune"]

_Function = Callable[[tuple[int, ...]], float]


class Box(NamedTuple):
    """The plans between two corners, both included."""

    low: tuple[int, ...]
    high: tuple[int, ...]


def prune(function: _Function, bounds: Box | Sequence[int]) -> Box:
    """Shrinks a box as far as marginal gains allow, and keeps every optimum in it (Algorithm 2).

    `bounds` is a Box, or the most units of each action.
    """
    with translated():
        low, high = _native.prune(_guarded(function), *_corners(bounds))
    return Box(tuple(low), tuple(high))


def double_greedy(function: _Function, bounds: Box | Sequence[int], seed: int = 0) -> tuple[int, ...]:
    """Moves the corners of a box towards each other until they meet (Algorithm 1).

    In expectation over `seed`, the plan is worth at least half the box's optimum plus a quarter of the sum of its
    corners.
    """
    with translated():
        return tuple(_native.double_greedy(_guarded(function), *_corners(bounds), whole("seed", seed)))


def maximize(function: _Function, bounds: Box | Sequence[int], seed: int = 0) -> tuple[int, ...]:
    """Prunes, and runs double greedy on what is left."""
    return double_greedy(function, prune(function, bounds), seed)


def _corners(bounds: Box | Sequence[int]) -> tuple[list[int], list[int]]:
    corners = bounds if isinstance(bounds, Box) else ([0] * len(bounds), bounds)
    low, high = ([whole("a bound", units, 2**32) for units in corner] for corner in corners)
    return low, high


def _guarded(function: _Function) -> _Function:
    """Neighbouring gains share a plan, so the last few values are remembered."""

    @functools.lru_cache(maxsize=256)
    def value(plan: tuple[int, ...]) -> float:
        result = float(function(plan))
        if not math.isfinite(result):
            raise InputError(f"the function is {result} at {plan}; return a finite number")
        return result

    return value
