"""A campaign on a model, with the options of one call."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._campaign import Campaign
from ._errors import InputError, notify, translated, whole
from ._expand import Table, expand
from ._model import Model
from ._nodes import Nodes, as_array, packed
from ._records import record
from ._results import Columns, Later, Plan, Solution

Units = NDArray[np.uint32]


class Problem:
    def __init__(self, model: Model, campaign: object, options: dict[str, Any], run: Runner, known: list[str]) -> None:
        """`known` are the notices about the graph, which a page repeats."""
        self.model, self.options, self.run = model, options, run
        self._segments: dict[str, Any] = {}
        notices: list[str] = []
        name: str | None = None
        if campaign is None:
            self.campaign = run(lambda watch: _native.Campaign.paper(watch, model.graph))
            notify("no campaign was given, so these are the paper's five actions, whose rates are random")
        elif isinstance(campaign, Campaign):
            table, name = (
                Table(campaign, model.nodes, lambda labels: model.find(labels, run), notices),
                "made in Python",
            )
            self.model = model.extended(table.nodes, run)
            self.campaign, self._segments = expand(campaign, table, self.model.graph, notices)
        elif isinstance(campaign, str | os.PathLike):
            self.campaign, name = self._read(os.fspath(campaign), notices), Path(campaign).name
        else:
            raise InputError(f"the campaign is a {type(campaign).__name__}; give a pm.Campaign or the path of a file")
        if "budget" in options:
            with translated():
                self.campaign.set_budget(options["budget"])
        self.about = (name, known + notices)
        for notice in filter(None, [*notices, name and self.model.solver.weights_notice()]):
            notify(notice)

    def _read(self, path: str, notices: list[str]) -> _native.Campaign:
        model = self.model
        campaign, graph = self.run(lambda watch: _native.Campaign.read(watch, model.graph, path), notices)
        if graph is not None:
            added: list[Any] = self.run(lambda watch: graph.names(watch, len(model.nodes), graph.size()[0]))
            if model.nodes.labels.dtype != object:
                added = [int(name) if name.isdecimal() and str(int(name)) == name else name for name in added]
            self.model = model.extended(Nodes(as_array(model.nodes.labels.tolist() + added)), self.run, graph)
        return campaign

    def units_of(self, plan: Any) -> Units:
        """The units of each action, from any form of a plan."""
        if isinstance(plan, str | os.PathLike):
            return self.run(lambda watch: self.campaign.read_plan(watch, os.fspath(plan), None))
        if isinstance(plan, Plan):
            return self._by_name(plan.actions, plan.plan)
        if isinstance(plan, dict) and isinstance(plan.get("actions"), list):
            return self._by_name(plan["actions"], plan.get("plan"))
        if hasattr(plan, "columns"):
            if not {"action", "units"} <= set(plan.columns):
                raise InputError("the plan lacks a column; give a data frame with the columns action and units")
            return self._by_name(plan["action"], plan["units"])
        if isinstance(plan, Mapping) or hasattr(plan, "keys"):
            return self._by_name(plan.keys(), [units for _, units in plan.items()])
        return checked_units(plan)

    def _by_name(self, actions: Any, units: Any) -> Units:
        text = json.dumps({"actions": list(map(str, actions)), "plan": checked_units(units).tolist()}).encode()

        def match(watch: _native.Watch) -> Units:
            with translated("the plan"):
                return self.campaign.read_plan(watch, "the plan", text)

        return self.run(match)

    def solve(self, plan: Units | None) -> Solution:
        """Finds the best plan, or else evaluates this one."""
        run, options, nodes, segments, about = self.run, self.options, self.model.nodes, self._segments, self.about
        if plan is not None and "gamma" in options and options.get("estimator") == "monte-carlo":
            failure = 1 / max(options.get("delta", 10), 1)
            with translated():
                options["simulations"] = self.campaign.simulations_needed(plan, options["gamma"], failure)
        outcome = run(lambda watch: self.model.solver.solve(watch, self.campaign, plan, options))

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
                "segment": as_array(segments.get(*pair) for pair in zip(actions, labels, strict=True)),
            }

        text, page = run(outcome.json), Later(lambda: run(lambda watch: outcome.page(watch, about)))
        return record(Solution, json.loads(text), _json=text, _page=page, _columns=Later(columns))


def checked_units(plan: Any) -> Units:
    units = as_array(plan) if isinstance(plan, list | tuple) else np.asarray(plan)
    if units.ndim != 1:
        raise InputError(f"the plan is a {type(plan).__name__}; give a flat list of units, or a mapping by action")
    if units.dtype.kind not in "biu" or units.min(initial=0) < 0 or units.max(initial=0) >= 2**32:
        units = np.array([whole("an entry of the plan", entry, 2**32) for entry in units.tolist()])
    return packed(units, np.uint32)
