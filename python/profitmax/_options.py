"""The keywords of a network's calls. The library reads them as the command's flags, and by the same rules."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from ._calls import Runner
from ._errors import InputError, offer, shown, whole
from ._progress import Progress

MOST_THREADS = 4096

Keywords = list[tuple[str, str | None]]


class Device(TypedDict, total=False):
    """Where and how work runs. Given to a Network, these are the defaults of its calls."""

    backend: Literal["auto", "cpu", "gpu"]
    adapter: str | int | None
    threads: int | None
    memory_limit: int | str | None
    progress: bool | Callable[[Progress], object] | None
    profile: bool


class SampleOptions(Device, total=False):
    seed: int


class Sampling(SampleOptions, total=False):
    precision: float
    confidence: float
    samples: int | None
    time_limit: float | None


class SeedsOptions(Sampling, total=False):
    gap: float


class SpreadOptions(Sampling, total=False):
    estimator: Literal["auto", "rr", "monte-carlo"]
    simulations: int


class Pricing(SpreadOptions, total=False):
    budget: float | None
    cost_factor: float


class Extras(TypedDict, total=False):
    """What else to find out about the one plan of solve() or evaluate()."""

    versus: Any
    outcomes: int | None
    chances: bool


class EvaluateOptions(Pricing, Extras, total=False):
    gamma: float
    delta: float


class SweepOptions(Pricing, SeedsOptions, total=False):
    algorithm: Literal["certified", "dg-ip", "dg", "greedy", "random"]
    schedule: Literal["adaptive", "paper"]
    eps1: float
    eps2: float
    eps3: float
    eps: float
    delta: float


class SolveOptions(SweepOptions, Extras, total=False):
    pass


def checked(kind: type, given: Mapping[str, Any], defaults: Mapping[str, Any]) -> tuple[Keywords, Runner]:
    """The keywords of a kind as the native calls take them, and the runner that they ask for."""
    for key in given.keys() - kind.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {key!r}; {offer(key, kind.__annotations__)}")
    options = {**defaults, **given}
    if given.get("backend") == "cpu" and "adapter" not in given:
        options.pop("adapter", None)
    if given.get("adapter") is not None and "backend" not in given:
        options.pop("backend", None)
    threads = whole("threads", options.pop("threads", None) or 0, MOST_THREADS + 1)
    runner = Runner(threads, options.pop("progress", None), bool(options.pop("profile", False)))
    if not isinstance(chances := options.get("chances") or False, bool | np.bool_):
        raise InputError(f"chances is {shown(chances)}; give True, and find them in the result's chance")
    # The budget travels as a number and the plan as an array, and the chances go to no file.
    return keywords(options | {"budget": None, "versus": None, "chances": "-" if chances else None}), runner


def keywords(values: Mapping[str, Any], **switches: object) -> Keywords:
    """Values as they would be typed, and the switches that are on."""
    given: Keywords = [(key, typed(value)) for key, value in values.items() if value is not None]
    return given + [(key, None) for key, is_on in switches.items() if is_on]


def typed(value: Any) -> str:
    is_fraction = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return str(float(value) if is_fraction else value)
