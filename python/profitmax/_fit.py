"""Weights, baselines and rates from a log of who adopted what, and when."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, notify, renamed
from ._frames import FRAMES, Table, index_of, is_frame
from ._model import Model
from ._network import File, Network
from ._options import Device, Keywords, checked, keywords
from ._records import record
from ._results import Columns, Later, Result, as_frame
from ._views import MOST_ROWS, interval, view

if TYPE_CHECKING:
    import pandas

LOG = "the data frame of the log"

Duration = float | str | datetime.timedelta | np.timedelta64


@dataclass(frozen=True)
class DelayBin:
    """The `share` of word of mouth whose delay is from `low` to `high`."""

    low: float
    high: float
    share: float


@dataclass(frozen=True)
class Offer:
    """What an offer does, apart from word of mouth and from what its audience would buy anyway.

    Attributes:
        sent, held_out: The sends that were used, and the rows of the holdouts beside them.
        has_holdout: Whether nine in ten of the sends had one. Only a random holdout proves the rate causal.
        rate, rate_low, rate_high: The chance that one send wins a node, as the mean over all nodes, and its interval.
        mean_delay: The mean time from a send to the adoption that it causes.
    """

    name: str
    sent: int
    held_out: int
    has_holdout: bool
    rate: float
    rate_low: float
    rate_high: float
    mean_delay: float

    @property
    def rate_range(self) -> tuple[float, float]:
        """The interval as factors, for an Action."""
        return self.rate_low / self.rate, self.rate_high / self.rate


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """Weights that were learned from a log, and how far to trust them. A row of to_frame() is an arc with its weight.

    Times are in the log's units, which are days if it has dates.

    Attributes:
        network: The graph with these weights under independent cascade, ready to solve on, with all of `nodes`.
        offers: Those of `sends`, by name.
        mean_weight, mean_weight_low, mean_weight_high: The mean over all arcs, and its interval at `confidence`.
        influence_low, influence_high: That interval as factors on every weight, for sweep(influences=...).
        influence_share: The share of all adoptions that is credited to word of mouth.
        held_out_gain: The log-likelihood for each adoption of campaigns that were left out, over that of a model
            without the network. None with fewer than five campaigns.
        hops: How many mean delays fit in the horizon.
        r_hat: The largest split R-hat of the sampler's `chains`, which agree if it is near 1.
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
    influence_share_low: float
    influence_share_high: float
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
    offers: list[Offer]
    features: list[str]
    chains: int
    draws: int
    r_hat: float
    warnings: list[str]
    _baselines: NDArray[np.float64]
    _rates: list[NDArray[np.float64]]
    _table: Columns
    _id_column: str

    @property
    def influence_range(self) -> tuple[float, float]:
        """The interval of the weights as factors, for a Campaign."""
        return self.influence_low, self.influence_high

    @cached_property
    def rates(self) -> dict[str, dict[Any, float]]:
        """For each offer's name, each node's chance that one send wins it."""
        by_node = (dict(zip(self.network.nodes, rates.tolist(), strict=True)) for rates in self._rates)
        return {offer.name: rates for offer, rates in zip(self.offers, by_node, strict=True)}

    def node_frame(self) -> pandas.DataFrame:
        """The node table with `baseline`, and `rate_OFFER` for each offer, indexed by node: a Campaign's `nodes`."""
        return as_frame(self._table).set_index(self._id_column)

    @cached_property
    def baselines(self) -> dict[Any, float]:
        """Each node's chance of adopting without word of mouth or an offer, in an average campaign of the log."""
        return dict(zip(self.network.nodes, self._baselines.tolist(), strict=True))

    def _lines(self) -> list[str]:
        return [
            f"mean weight {interval(self.mean_weight, self.mean_weight_low, self.mean_weight_high)}",
            f"{self.influence_share:.0%} of {self.adoptions:,} adoptions credited to word of mouth",
            *(f"{offer.name} wins {interval(offer.rate, offer.rate_low, offer.rate_high)}" for offer in self.offers),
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
    sends: str | Table | None
    nodes: str | Table | None
    campaigns: str | Table | None
    log_name: str
    columns: list[str] | None
    features: list[str]
    keywords: Keywords
    graph_name: str
    graph_notices: list[str]
    out_nodes: str | None


class Fitted(TypedDict):
    """What it returns."""

    graph: _native.Graph
    baselines: NDArray[np.float64]
    rates: list[NDArray[np.float64]]
    table: list[tuple[str, Any]]
    json: str
    page: str


class Unweighted(Network):
    """A network that is read for a fit, which has no use for weights of its own."""

    _ignores_weights = True


def fit(
    graph: Any,
    log: Any,
    *,
    window: Duration,
    sends: Any = None,
    nodes: Any = None,
    features: Sequence[Hashable] = (),
    campaigns: Any = None,
    out_nodes: File | None = None,
    end: float | str | datetime.date | np.datetime64 | None = None,
    horizon: Duration | None = None,
    log_columns: Sequence[Hashable] | None = None,
    log_sheet: str | None = None,
    where: str | Sequence[str] = (),
    time_format: str | None = None,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    seed: int = 0,
    **options: Any,
) -> Fit:
    """Learns weights, baselines and offers' rates from past campaigns. A log cannot prove the weights causal.

    Args:
        graph: A Network, or any graph that Network takes.
        log: A data frame or a path, with a row for each adoption: a campaign or product (optional), a node and a time.
        window: The longest delay of word of mouth: a number in the log's units or, for dates, a timedelta or "14d".
        sends: A data frame or a path, with a row for each offer made: campaign, a node, offer, and optionally a time
            and an arm. A row of the arm "holdout" or "control" got nothing.
        nodes: A data frame or a path, with a row for each node. It may have customers without contacts.
        features: Its columns of numbers or labels on which baselines, rates and influence may depend.
        campaigns: A data frame or a path, with the columns campaign, start and end.
        out_nodes: A path at which to save the result's node_frame(), as .csv or .parquet.
        end: When observation stopped. By default each campaign ends with its own last adoption.
        horizon: The time in which to count hops and responses to an offer, given as the window is.
        log_columns: The campaign, the node and the time, or only the last two, if their names do not tell.
        where: One condition or several, such as "status=paid,shipped" or "quantity>0". Only such rows of the log count.
        time_format: The times' strftime format, or "number", "unix" or "unix-ms".
        log_sheet, date_order, encoding, seed: As the command's flags say.
        options: The keywords of Network that say how to read the graph, and those of its device.
    """
    device = {key: value for key, value in options.items() if key in Device.__annotations__}
    for key in options.keys() & {"model", "weights", "weight", "influence", "triggers"}:
        raise TypeError(f"unexpected keyword argument {key!r}; fit() learns the weights of independent cascade")
    if isinstance(graph, Network) and len(device) < len(options):
        raise TypeError("a Network is read already; give the keywords about its graph to Network()")
    given = graph if isinstance(graph, Network) else Unweighted(graph, encoding=encoding, **options)
    device = {**given._device, **device}
    model, run = given._model, checked(Device, device, {})[1]

    times = {"window": spelled(window), "end": end, "horizon": spelled(horizon)}
    if window is None:
        raise InputError('window is None; give the longest delay of word of mouth, such as 14 or "14d"')
    encoding = encoding or model.encoding
    reading = {"log_sheet": log_sheet, "date_order": date_order, "time_format": time_format, "encoding": encoding}
    flags = keywords({**times, **reading, "seed": seed})
    flags += [("where", condition) for condition in ([where] if isinstance(where, str) else where)]
    tables = {"log": log, "sends": sends, "nodes": nodes, "campaigns": campaigns}
    sources = {key: opened(key, table) for key, table in tables.items() if table is not None or key == "log"}
    source, notices = sources["log"], list[str]()
    request = Request(
        source,
        sends=sources.get("sends"),
        nodes=sources.get("nodes"),
        campaigns=sources.get("campaigns"),
        log_name="a data frame" if isinstance(source, Table) else Path(source).name,
        columns=None if log_columns is None else [known_as(source, name) for name in listed(log_columns)],
        features=[str(name) for name in listed(features)],
        keywords=flags,
        graph_name=model.description.name,
        graph_notices=given._notices,
        out_nodes=None if out_nodes is None else os.fspath(out_nodes),
    )
    places = {table.title: table.place for table in sources.values() if isinstance(table, Table)}
    others = tuple(table for table in sources.values() if isinstance(table, str))
    try:
        result = run(lambda watch: _native.fit(watch, model.graph, request), notices, places)
    finally:
        for notice in notices:
            # Only the notices about the log do not start with their table's name.
            notify(renamed(notice, places[LOG]) if LOG in places and not notice.startswith(others) else notice)

    network, weighted = Network.__new__(Network), result["graph"]
    fitted = {"model": "ic", "weights": "given", "hops": dict(model.description.keywords).get("hops")}
    fitted["encoding"] = encoding
    description = replace(model.description, keywords=keywords(fitted), triggers=None)
    network._model = Model(weighted, everybody := model.nodes_of(weighted, None, run), description, run)
    network._device, network._notices = given._device | device, [*given._notices]  # type: ignore[assignment]

    def arcs() -> Columns:
        tails, heads, weights = run(lambda watch: weighted.arcs(watch, True))
        return {"source": everybody.labels[tails], "target": everybody.labels[heads], "weight": weights}

    table = {
        name: [text or None for text in cells] if isinstance(cells, list) else cells for name, cells in result["table"]
    }
    id_column, numbers = next(
        (name, cells) for name, cells in result["table"] if getattr(cells, "dtype", None) == np.uint32
    )
    table[id_column] = everybody.labels[numbers]

    fields = json.loads(result["json"])
    return record(
        Fit,
        fields,
        network=network,
        delays=[record(DelayBin, bar) for bar in fields["delays"]],
        offers=[record(Offer, offer) for offer in fields["offers"]],
        _json=result["json"],
        _page=Later(None, result["page"]),
        _columns=Later(arcs),
        _baselines=result["baselines"],
        _rates=result["rates"],
        _table=table,
        _id_column=id_column,
    )


def spelled(duration: Duration | None) -> Any:
    """A length of time as the command line would have it."""
    if isinstance(duration, np.timedelta64):
        return f"{duration / np.timedelta64(1, 's')}s"
    return f"{duration.total_seconds()}s" if isinstance(duration, datetime.timedelta) else duration


def listed(names: Sequence[Hashable]) -> Sequence[Hashable]:
    return names.split(",") if isinstance(names, str) else names


def opened(what: str, table: Any) -> str | Table:
    """A path or a data frame as the library takes it."""
    if isinstance(table, str | os.PathLike):
        path: File = table
        return os.fspath(path)
    if not is_frame(table):
        raise InputError(
            f"{'the log' if what == 'log' else what} is a {type(table).__name__}; give {FRAMES}, or a path"
        )
    index = index_of(table)
    levels = [] if index is None else [index.get_level_values(level) for level in range(index.nlevels)]
    named = [("" if level.name is None else level.name, level) for level in levels]
    return Table(f"the data frame of the {what}", table, named)


def known_as(log: str | Table, name: Hashable) -> str:
    """A column by its name, or by its number from 1 if a frame has no names."""
    if isinstance(log, str) or log.header:
        return str(name)
    return next((str(place + 1) for place in log.find(name)), repr(name))
