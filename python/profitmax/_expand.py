"""Lays a campaign on the nodes of a network, a whole column at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._campaign import Action, Campaign
from ._errors import InputError, number, offer, translated, whole
from ._graphs import SAMPLE_ROWS, in_order
from ._nodes import Integers, Nodes, as_array, is_missing, name_of

Floats = NDArray[np.float64]


class Table:
    """The rows of a campaign's data frame, matched to the nodes."""

    def __init__(
        self, campaign: Campaign, nodes: Nodes, find: Callable[[NDArray[Any]], Integers], notices: list[str]
    ) -> None:
        self._frame, self.nodes = campaign.nodes, nodes
        if self._frame is None:
            return
        index = self._frame.index if campaign.id is None else self._series(campaign.id)
        labels = as_array(index)
        found = find(labels)
        strangers = np.flatnonzero(found < 0)
        first = labels[strangers[:1]].tolist()
        known = np.bincount(found[found >= 0], minlength=len(nodes))
        for node in [*labels[np.asarray(index.duplicated())][:1].tolist(), *nodes.at(np.flatnonzero(known > 1)[:1])]:
            raise InputError(f"node {node!r} has two rows in nodes; keep one")
        if (missing := np.flatnonzero(known == 0)).size:
            hint = f", spelled as in the graph, which has no {first[0]!r}" if first else ""
            raise InputError(
                f"{missing.size} of the graph's nodes have no row in nodes, such as {nodes.at(missing[:1])[0]!r}; "
                f"give each a row, with the node in the index or in the column that id= names{hint}"
            )
        if campaign.id is None and index.name is None and np.array_equal(labels, np.arange(len(labels))):
            notices.extend(self._rivals(self._frame, found, find))
        if campaign.keep_unlinked:
            is_kept = np.array([is_customer(label) for label in labels[strangers].tolist()], bool)
            kept, strangers = strangers[is_kept], strangers[~is_kept]
            found[kept] = len(nodes) + np.arange(kept.size)
            self.nodes = Nodes(as_array([*nodes.labels.tolist(), *labels[kept].tolist()])) if kept.size else nodes
        for label in labels[strangers[:1]].tolist():
            cure = "" if campaign.keep_unlinked else "; `keep_unlinked = true` keeps customers without contacts"
            notices.append(
                f"{strangers.size} of the rows in nodes, such as {label!r}, are not in the graph and left out{cure}"
            )
        self._rows = np.empty(len(self.nodes), np.int64)
        self._rows[found[found >= 0]] = np.flatnonzero(found >= 0)

    @staticmethod
    def _rivals(frame: Any, found: Integers, find: Callable[[NDArray[Any]], Integers]) -> Iterator[str]:
        """Tells of a column that names the nodes too, and otherwise than an index that only counts the rows."""
        for name, column in frame.items():
            if column.dtype.kind in "iu" and column.head(SAMPLE_ROWS).is_unique and column.is_unique:
                other = find(as_array(column))
                if np.count_nonzero(other >= 0) == np.count_nonzero(found >= 0) and not np.array_equal(other, found):
                    yield f"rows are matched to nodes by their numbers; pass id={name!r} if that column has the nodes"

    def _series(self, name: Any) -> Any:
        if self._frame is None:
            raise InputError(f"{name!r} names a column, but the campaign has no table; give nodes=, or a number")
        if (count := list(self._frame.columns).count(name)) != 1:
            cure = "keep one" if count else offer(name, self._frame.columns)
            raise InputError(f"nodes has {count or 'no'} column{'s' * (count > 1)} {name!r}; {cure}")
        return self._frame[name]

    def numbers(self, key: str, given: Any, most: float = 1e100) -> Floats:
        """A number for each node, from one for all or from a column."""
        if isinstance(given, str) and re.fullmatch(r"\d+(\.\d+)? ?%", given):
            given = float(given[:-1]) / 100
        if not isinstance(given, str):
            return np.full(len(self.nodes), number(key, given))
        series = self._series(given)
        if series.dtype.kind not in "biuf":
            raise InputError(f"column {given!r} of nodes holds {series.dtype}; give numbers, as pandas.to_numeric does")
        values: Floats = series.to_numpy(np.float64, na_value=np.nan)[self._rows]
        for node in np.flatnonzero(~((values >= 0) & (values <= most)))[:1]:
            cure = "give a probability from 0 to 1" if most == 1 else "give a finite number of 0 or more"
            raise InputError(f"column {given!r} is {values[node]} for node {self.nodes.at([node])[0]!r}; {cure}")
        return values

    def segments(self, name: str, notices: list[str]) -> tuple[list[Any], Integers]:
        """The values of a column in order, and the place of each node's among them, or −1."""
        codes, values = self._series(name).iloc[self._rows].factorize()
        codes_by_label = {label: code for code, label in enumerate(values.tolist()) if label != ""}
        labels = in_order(codes_by_label)
        if len({name_of(label) for label in labels}) < max(len(labels), 1):
            raise InputError(f"column {name!r} is empty, or has values that print alike; give each segment one label")
        # The last entry serves the code −1 of a missing value.
        ranks = np.full(len(values) + 1, -1, np.int64)
        ranks[[codes_by_label[label] for label in labels]] = np.arange(len(labels))
        places = ranks[codes]
        if blanks := np.count_nonzero(places < 0):
            notices.append(f"column {name!r} is empty for {blanks} of the nodes, which are in no segment")
        return labels, places


def is_customer(label: Any) -> bool:
    """A row without an id, or with a sum of the others, is none."""
    return not is_missing(label) and str(label).strip().lower() not in ("", "total", "totals", "grand total", "sum")


def expand(
    campaign: Campaign, table: Table, graph: _native.Graph, notices: list[str]
) -> tuple[_native.Campaign, dict[str, Any]]:
    """The library's campaign, and the caller's own label for each action that is for a segment."""
    native, segments = _native.Campaign(graph), dict[str, Any]()
    for entry, action in enumerate(campaign.actions):
        subject = f"action {action.name!r}"
        rates, growth = rates_of(action, table, whole("seed", campaign.seed), entry), growth_of(action)
        fixed = number(f"the unit_cost of {subject}", 0 if action.unit_cost is None else action.unit_cost)
        per_node = 0 if action.unit_cost_per_node is None else action.unit_cost_per_node
        costs = table.numbers(f"the unit_cost_per_node of {subject}", per_node) * (rates > 0)
        with translated(subject):
            if action.each is None:
                native.add(action.name, growth, fixed + costs.sum(), rates)
            elif action.each == "node":
                native.add_per_node(action.name, growth, fixed + costs, rates)
            else:
                labels, places = table.segments(action.each, notices)
                sums = fixed + np.bincount(places + 1, costs, len(labels) + 1)[1:]
                native.add_per_segment(
                    action.name, growth, list(zip(map(name_of, labels), sums, strict=True)), places, rates
                )
                segments |= {f"{action.name}/{name_of(label)}": label for label in labels}
    with translated():
        native.set_values(table.numbers("value", campaign.value))
        native.set_budget(None if campaign.budget is None else number("budget", campaign.budget))
    return native, segments


def rates_of(action: Action, table: Table, seed: int, entry: int) -> Floats:
    key = f"the rate of action {action.name!r}"
    if not isinstance(action.rate, Mapping):
        return table.numbers(key, action.rate, most=1)
    ends = [number(key, end) for end in np.ravel(action.rate.get("uniform", [])).tolist()]
    if len(action.rate) != 1 or len(ends) != 2 or not ends[0] <= ends[1] <= 1:
        raise InputError(f'{key} is not a number, a column or a range; give a range as {{"uniform": [0, 0.1]}}')
    return _native.uniform_rates(seed, entry, ends[0], ends[1], len(table.nodes))


def growth_of(action: Action) -> SimpleNamespace | list[float]:
    subject = f"action {action.name!r}"
    if action.curve is not None:
        return [number(f"a point in the curve of {subject}", point) for point in np.ravel(action.curve).tolist()]
    decay = number(f"the decay of {subject}", 1 if action.decay is None else action.decay)
    return SimpleNamespace(max_units=whole(f"the max_units of {subject}", action.max_units, 2**32), decay=decay)
