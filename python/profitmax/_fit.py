"""Weights from a log of who adopted what, and when."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, notify, renamed
from ._frames import FRAMES, Table, index_of, is_frame
from ._model import Model
from ._network import File, Network
from ._options import Device, Keywords, checked, keywords
from ._records import record
from ._results import Columns, Later, Result
from ._views import MOST_ROWS, interval, view

LOG = "the data frame of the log"

Duration = float | str | datetime.timedelta | np.timedelta64


@dataclass(frozen=True)
class DelayBin:
    """The `share` of word of mouth whose delay is from `low` to `high`."""

    low: float
    high: float
    share: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """Weights that were learned from a log, and how far to trust them. A row of to_frame() is an arc with its weight.

    Times are in the log's units, which are days if it has dates.

    Attributes:
        network: The graph with these weights under independent cascade, ready to solve on.
        mean_weight, mean_weight_low, mean_weight_high: The mean over all arcs, and its interval at `confidence`.
        influence_low, influence_high: That interval as factors on every weight, for sweep(influences=...).
        influence_share: The share of all adoptions that is credited to word of mouth.
        held_out_gain: The log-likelihood for each adoption of campaigns that were left out, over that of a model
            without the network. None with fewer than five campaigns.
        hops: How many mean delays fit in the horizon.
        warnings: Reasons to doubt the fit.
    """

    network: Network
    campaigns: int
    adoptions: int
    mean_weight: float
    mean_weight_low: float
    mean_weight_high: float
    confidence: float
    influence_low: float
    influence_high: float
    influence_share: float
    influence_share_half_window: float
    influence_share_double_window: float
    held_out_gain: float | None
    mean_baseline: float
    window: float
    grain: float
    delays: list[DelayBin]
    mean_delay: float
    horizon: float
    hops: int
    warnings: list[str]
    _baselines: NDArray[np.float64]

    @cached_property
    def baselines(self) -> dict[Any, float]:
        """Each node's chance of adopting without word of mouth, in an average campaign of the log."""
        return dict(zip(self.network.nodes, self._baselines.tolist(), strict=True))

    def _lines(self) -> list[str]:
        return [
            f"mean weight {interval(self.mean_weight, self.mean_weight_low, self.mean_weight_high)}",
            f"{self.influence_share:.0%} of {self.adoptions:,} adoptions credited to word of mouth",
            *([] if self.held_out_gain is None else [f"held-out gain {self.held_out_gain:+.2f}"]),
            *(warning.split(";")[0].replace("`", "") for warning in self.warnings),
        ]

    def _repr_html_(self) -> str:
        columns = self._columns()
        strongest = np.argsort(-columns["weight"], kind="stable")[:MOST_ROWS]
        rows = list(zip(*(column[strongest].tolist() for column in columns.values()), strict=True))
        return view(self._lines(), list(columns), rows, self.graph.edges)


@dataclass(frozen=True)
class Request:
    """What the native call takes beside the graph."""

    log: str | Table
    log_name: str
    columns: list[str] | None
    keywords: Keywords
    graph_name: str
    graph_notices: list[str]


class Unweighted(Network):
    """A network that is read for a fit, which has no use for weights of its own."""

    _ignores_weights = True


def fit(
    graph: Any,
    log: Any,
    *,
    window: Duration,
    end: float | str | datetime.date | np.datetime64 | None = None,
    horizon: Duration | None = None,
    log_columns: Sequence[Hashable] | None = None,
    log_sheet: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    seed: int = 0,
    **options: Any,
) -> Fit:
    """Learns each arc's weight from past campaigns. A log cannot prove that the weights are causal.

    Args:
        graph: A Network, or any graph that Network takes.
        log: A data frame or a path, with a row for each adoption: a campaign or product (optional), a node and a time.
        window: The longest delay of word of mouth: a number in the log's units or, for dates, a timedelta or "14d".
        end: When observation stopped. By default it is the log's last time.
        horizon: The time in which to count hops, given as the window is.
        log_columns: The campaign, the node and the time, or only the last two, if their names do not tell.
        log_sheet, date_order, seed: As the command's flags say.
        options: The keywords of Network that say how to read the graph, and those of its device.
    """
    device = {key: value for key, value in options.items() if key in Device.__annotations__}
    for key in options.keys() & {"model", "weights", "weight", "influence", "triggers"}:
        raise TypeError(f"unexpected keyword argument {key!r}; fit() learns the weights of independent cascade")
    if isinstance(graph, Network) and len(device) < len(options):
        raise TypeError("a Network is read already; give the keywords about its graph to Network()")
    given = graph if isinstance(graph, Network) else Unweighted(graph, **options)
    device = {**given._device, **device}
    model, run = given._model, checked(Device, device, {})[1]

    times = {"window": spelled(window), "end": end, "horizon": spelled(horizon)}
    if window is None:
        raise InputError('window is None; give the longest delay of word of mouth, such as 14 or "14d"')
    flags = keywords({**times, "log_sheet": log_sheet, "date_order": date_order, "seed": seed})
    source, name, columns = opened(log, log_columns.split(",") if isinstance(log_columns, str) else log_columns)
    request, notices = Request(source, name, columns, flags, model.description.name, given._notices), list[str]()
    places = {LOG: source.place} if isinstance(source, Table) else {}
    try:
        weighted, baselines, text, page = run(lambda watch: _native.fit(watch, model.graph, request), notices, places)
    finally:
        for notice in notices:
            notify(renamed(notice, places[LOG]) if places else notice)

    network = Network.__new__(Network)
    fitted = {"model": "ic", "weights": "given", "hops": dict(model.description.keywords).get("hops")}
    description = replace(model.description, keywords=keywords(fitted), triggers=None)
    network._model = Model(weighted, nodes := model.nodes, description, run)
    network._device, network._notices = given._device | device, [*given._notices]  # type: ignore[assignment]

    def arcs() -> Columns:
        sources, targets, weights = run(lambda watch: weighted.arcs(watch, True))
        return {"source": nodes.labels[sources], "target": nodes.labels[targets], "weight": weights}

    fields = json.loads(text)
    parts = {"_json": text, "_page": Later(None, page), "_columns": Later(arcs), "_baselines": baselines}
    return record(Fit, fields, network=network, delays=[record(DelayBin, bar) for bar in fields["delays"]], **parts)


def spelled(duration: Duration | None) -> Any:
    """A length of time as the command line would have it."""
    if isinstance(duration, np.timedelta64):
        return f"{duration / np.timedelta64(1, 's')}s"
    return f"{duration.total_seconds()}s" if isinstance(duration, datetime.timedelta) else duration


def opened(log: Any, columns: Sequence[Hashable] | None) -> tuple[str | Table, str, list[str] | None]:
    """The log as the library takes it, its name, and its columns by name or by number from 1."""
    if isinstance(log, str | os.PathLike):
        path: File = log
        return os.fspath(path), Path(path).name, None if columns is None else [str(name) for name in columns]
    if not is_frame(log):
        raise InputError(f"the log is a {type(log).__name__}; give {FRAMES}, or a path")
    index = index_of(log)
    levels = [] if index is None else [index.get_level_values(level) for level in range(index.nlevels)]
    table = Table(LOG, log, [("" if level.name is None else level.name, level) for level in levels])

    def known_as(name: Hashable) -> str:
        return str(name) if table.header else next((str(place + 1) for place in table.find(name)), repr(name))

    return table, "a data frame", None if columns is None else [known_as(name) for name in columns]
