"""A campaign on a model, with the options of one call."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._campaign import TITLE, Campaign, as_file
from ._errors import InputError, Places, notify, number, translated, whole
from ._frames import Table, index_of, is_frame
from ._model import Model
from ._nodes import as_array, is_a, packed
from ._options import Keywords
from ._records import record
from ._results import Columns, Later, Plan, Solution

Units = NDArray[np.uint32]

# What the library knows as the name of an index.
INDEX_NAMES = ("index", "index level 0", "row number")


class Problem:
    def __init__(
        self, model: Model, campaign: object, budget: float | None, options: Keywords, run: Runner, known: list[str]
    ) -> None:
        """`known` are the notices about the graph, which a page repeats."""
        self.model, self.options, self.run = model, options, run
        # For each entry with `each`: the caller's own object for a segment's name.
        self._segments: dict[str, Callable[[str], Any]] = {}
        notices: list[str] = []
        name: str | None = None
        # Reads the campaign once more with its whole node table, which only a page needs.
        self._reread: Callable[[_native.Watch], tuple[_native.Campaign, Any]] | None = None
        if campaign is None:
            self.campaign = run(lambda watch: _native.Campaign.paper(watch, model.graph))
            notify("no campaign was given, so these are the paper's five actions, whose rates are random")
        elif isinstance(campaign, Campaign):
            self.campaign, name = self._build(campaign, notices), "made in Python"
        elif isinstance(campaign, str | os.PathLike):
            source, name = (os.fspath(campaign), None), Path(campaign).name
            self.campaign, graph = self._read(source, None, notices, None)
            self._extend(graph, None)
        else:
            raise InputError(f"the campaign is a {type(campaign).__name__}; give a pm.Campaign or the path of a file")
        if budget is not None:
            with translated():
                self.campaign.set_budget(number("budget", budget))
        self.about = (name, known + notices)
        for notice in filter(None, [*notices, name and self.model.solver.weights_notice()]):
            notify(notice)

    def _build(self, campaign: Campaign, notices: list[str]) -> _native.Campaign:
        model, id, table, rows = self.model, campaign.id, None, list[int]()
        if (frame := campaign.nodes) is not None:
            index = frame.index if is_a(frame, "pandas", "DataFrame") and id is None else None
            # An index that may only number the rows is left for the library to weigh against the columns.
            key = "" if index is None else next(key for key in INDEX_NAMES if key not in frame.columns)
            table = Table("nodes", frame, [] if index is None else [(key, index)])
            table.header = table.header or [str(name) for name in table.names]
            id = key if index is not None and index_of(frame) is not None else id
            if model.nodes.labels.dtype == object:
                # Such nodes are any objects, which their text may not tell apart.
                for places, values in map(table.whole, table.find(id)):
                    rows = [] if values is None else np.append(model.nodes.find(as_array(values)), -1)[places].tolist()
            parted_by = [action.each for action in campaign.actions] + [limit.each for limit in campaign.limits]
            table.labels = {column for each in parted_by for column in table.find(each)}
            self._segments = {action.name: table.labeller(table.find(action.each)) for action in campaign.actions}
        (text, lines), nodes = as_file(campaign, id), (table, rows) if table else None
        where = {**lines, **({table.title: table.place} if table else {})}
        native, graph = self._read((TITLE, text), nodes, notices, where)
        self._extend(graph, table.labeller(table.find(id)) if graph and table and table.find(id) else None)
        return native

    def _read(
        self,
        source: tuple[str, str | None],
        nodes: tuple[Table, list[int]] | None,
        notices: list[str],
        places: Places | None,
    ) -> tuple[_native.Campaign, _native.Graph | None]:
        graph, file = self.model.graph, (*source, self.model.encoding)
        self._reread = lambda watch: _native.Campaign.read(watch, graph, file, nodes, True)
        return self.run(lambda watch: _native.Campaign.read(watch, graph, file, nodes, False), notices, places)

    def _described(self) -> _native.Campaign:
        """The campaign with its whole node table, if that can still be read."""
        try:
            return self.run(self._reread, [])[0] if self._reread else self.campaign
        except InputError:
            return self.campaign

    def _extend(self, graph: _native.Graph | None, label: Callable[[str], Any] | None) -> None:
        """Takes in the customers that only the campaign has."""
        if graph is not None:
            self.model = self.model.extended(self.model.nodes_of(graph, label, self.run), graph, self.run)

    def units_of(self, plan: Any) -> Units:
        """The units of each action, from any form of a plan."""
        if isinstance(plan, str | os.PathLike):
            return self.run(lambda watch: self.campaign.read_plan(watch, os.fspath(plan), None, self.model.encoding))
        if isinstance(plan, Plan):
            return self._by_name(plan.actions, plan.plan)
        if isinstance(plan, dict) and isinstance(plan.get("actions"), list):
            return self._by_name(plan["actions"], plan.get("plan"))
        if is_frame(plan):
            if not {"action", "units"} <= set(Table("the plan", plan).names):
                raise InputError("the plan lacks a column; give a data frame with the columns action and units")
            return self._by_name(as_array(plan["action"]), as_array(plan["units"]).tolist())
        if isinstance(plan, Mapping) or hasattr(plan, "keys"):
            return self._by_name(plan.keys(), [units for _, units in plan.items()])
        return checked_units(plan)

    def _by_name(self, actions: Any, units: Any) -> Units:
        text = json.dumps({"actions": list(map(str, actions)), "plan": checked_units(units).tolist()}).encode()
        return self.run(
            lambda watch: self.campaign.read_plan(watch, "the plan", text, None), places={"the plan": lambda _: ""}
        )

    def solve(self, plan: Units | None, extras: Mapping[str, Any]) -> Solution:
        """Finds the best plan, or else evaluates this one."""
        run, options, nodes, segments, about = self.run, self.options, self.model.nodes, self._segments, self.about
        other = None if extras.get("versus") is None else self.units_of(extras["versus"])
        outcome = run(lambda watch: self.model.solver.solve(watch, self.campaign, plan, other, options))
        chance, chance_baseline = (
            (dict(zip(nodes.labels.tolist(), column, strict=True)) for column in run(outcome.chances))
            if extras.get("chances")
            else (None, None)
        )

        def segment(action: str, label: str | None) -> Any:
            return label and segments.get(action.removesuffix(f"/{label}"), str)(label)

        def columns() -> Columns:
            rows = run(outcome.rows)
            actions, units, costs, worth, numbers, labels = ([row[place] for row in rows] for place in range(6))
            own = iter(nodes.at([number for number in numbers if number is not None]))
            return {
                "action": actions,
                "units": units,
                "unit_cost": costs,
                "cost": [count * cost for count, cost in zip(units, costs, strict=True)],
                "worth": worth,
                # As objects where some are None, so that pandas makes no floats of integers.
                "node": as_array(None if number is None else next(own) for number in numbers),
                "segment": as_array(map(segment, actions, labels)),
            }

        def page() -> str:
            described = self._described()
            return run(lambda watch: outcome.page(watch, about, described))

        text = run(outcome.json)
        parts = {"_json": text, "_page": Later(page), "_columns": Later(columns)}
        return record(Solution, json.loads(text), chance=chance, chance_baseline=chance_baseline, **parts)


def checked_units(plan: Any) -> Units:
    units = as_array(plan) if isinstance(plan, list | tuple) else np.asarray(plan)
    if units.ndim != 1:
        raise InputError(f"the plan is a {type(plan).__name__}; give a flat list of units, or a mapping by action")
    if units.dtype.kind not in "biu" or units.min(initial=0) < 0 or units.max(initial=0) >= 2**32:
        units = np.array([whole("an entry of the plan", entry, 2**32) for entry in units.tolist()])
    return packed(units, np.uint32)
