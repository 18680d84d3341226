"""The keywords of a network's calls: their types, and the checks that the command makes on its flags."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict

from ._calls import Runner
from ._errors import InputError, notify, number, offer, whole
from ._progress import Progress

MOST_THREADS = 4096


class Device(TypedDict, total=False):
    """Where and how work runs. Given to a Network, these are the defaults of its calls."""

    backend: Literal["auto", "cpu", "gpu"]
    adapter: str | int | None
    threads: int | None
    memory_limit: int | str | None
    progress: bool | Callable[[Progress], object] | None


class Sampling(Device, total=False):
    precision: float
    confidence: float
    samples: int | None
    time_limit: float | None
    seed: int


class SeedsOptions(Sampling, total=False):
    gap: float


class SpreadOptions(Sampling, total=False):
    estimator: Literal["auto", "rr", "monte-carlo"]
    simulations: int


class Pricing(SpreadOptions, total=False):
    budget: float | None
    cost_factor: float


class EvaluateOptions(Pricing, total=False):
    gamma: float
    delta: float


class SolveOptions(Pricing, SeedsOptions, total=False):
    algorithm: Literal["certified", "dg-ip", "dg", "greedy", "random"]
    schedule: Literal["adaptive", "paper"]
    eps1: float
    eps2: float
    eps3: float
    eps: float
    delta: float


def checked(kind: type, given: Mapping[str, Any], defaults: Mapping[str, Any]) -> tuple[dict[str, Any], Runner]:
    """The keywords of a kind as the native calls take them, and the runner that they ask for."""
    for key in given.keys() - kind.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {key!r}; {offer(key, kind.__annotations__)}")
    options = {key: value for key, value in {**defaults, **given}.items() if value is not None}
    if given.get("backend") == "cpu" and "adapter" not in given:
        options.pop("adapter", None)
    if given.get("adapter") is not None and "backend" not in given:
        options.pop("backend", None)
    runner = Runner(whole("threads", options.pop("threads", 0), MOST_THREADS + 1), options.pop("progress", None))
    options = {key: converted(key, value) for key, value in options.items()}
    if "adapter" in options and options.setdefault("backend", "gpu") == "cpu":
        raise InputError('backend="cpu" uses no adapter; leave out one of them')
    if options.get("time_limit") == 0:
        raise InputError("time_limit is 0; give more seconds, or None for no limit")
    if kind is SolveOptions:
        settle_schedule(options)
    if kind is SpreadOptions and "simulations" in options:
        options["estimator"] = "monte-carlo"
    for key in options.keys() & {"simulations", "gamma"} if options.get("estimator") != "monte-carlo" else ():
        notify(f"`{key}` has no effect without `estimator = monte-carlo`")
    return options, runner


def converted(key: str, value: Any) -> Any:
    if key in ("algorithm", "estimator", "backend", "adapter", "schedule"):
        return str(value)
    if key == "memory_limit" and isinstance(value, str):
        return size(value)
    return whole(key, value) if key in ("samples", "simulations", "seed", "memory_limit") else number(key, value)


def size(text: str) -> int:
    """Bytes: 512M and 2GiB count in 1024s, and 4GB in 1000s."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])(i?b?)", text.lower())
    if not match:
        raise InputError(f'memory_limit is {text!r}; give a number of bytes, or a size such as "512M" or "4GB"')
    base = 1000 if match[3] == "b" else 1024
    return whole("memory_limit", int(float(match[1]) * base ** ("kmgt".index(match[2]) + 1)))


def settle_schedule(options: dict[str, Any]) -> None:
    """The paper's parameters imply its schedule."""
    if options.keys() & {"eps1", "eps2", "eps3", "eps", "delta"} and options.setdefault("schedule", "paper") != "paper":
        raise InputError('eps1, eps2, eps3, eps and delta belong to schedule="paper"; leave them or the schedule out')
    if "samples" in options and "schedule" in options:
        raise InputError("samples fixes the size that a schedule would choose; leave out one of them")
    if "eps" in options and options.keys() & {"eps2", "eps3"}:
        raise InputError("eps replaces eps2 and eps3; leave out one or the others")
