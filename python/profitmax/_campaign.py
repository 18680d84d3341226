"""Campaigns as plain data, with the keys of a campaign file. The library checks and expands them as it does a file."""

from __future__ import annotations

import json
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError, Places, translated
from ._frames import FRAMES, is_frame
from ._nodes import is_a, name_of

TITLE = "the campaign"

# The fields of a campaign that hold tables, and what a file calls each table.
LISTS = {"actions": "action", "limits": "limit"}


@dataclass(frozen=True)
class Action:
    """Something that can be bought in whole units. A string names a column of the campaign's `nodes`.

    Args:
        name: What the action is called. With `each` it stands for actions called `name/segment` or `name/node`.
        rate: The chance that one unit wins a node: a number, a column, or `{"uniform": [low, high]}` for random rates.
        unit_cost: The cost of one unit.
        unit_cost_per_node: A number or a column. It is summed over the action's nodes with a rate above 0, and added
            to `unit_cost`.
        unit_discount: A number or a column. Each unit costs this for each node that it reaches and that is won, in
            whatever way. The other costs may then be left out.
        min_units: The fewest units that a plan must buy: a number, or a column if `each` is "node".
        max_units: The most units that a plan may buy.
        decay: Unit j wins a node with the chance rate × decay ** (j − 1). The default is 1.
        curve: In place of `max_units` and `decay`: k units together win a node with the chance rate × curve[k − 1].
        each: A column, for one action for each value in it, or "node", for one for each node.
        rate_range: The 95% range of a factor on its rates, such as (0.8, 1.25), which each run of `outcomes` draws.
    """

    name: str
    _: KW_ONLY
    rate: float | str | Mapping[str, Sequence[float]]
    unit_cost: float | None = None
    unit_cost_per_node: float | str | None = None
    max_units: int | None = None
    decay: float | None = None
    curve: Sequence[float] | None = None
    each: str | None = None
    min_units: int | str | None = None
    unit_discount: float | str | None = None
    rate_range: Sequence[float] | None = None

    def __post_init__(self) -> None:
        Campaign([self])


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The most that some actions may use together. Give exactly one of the three maxima.

    With `each`, a maximum may be a mapping or a Series by segment or node. One that it leaves out has no such limit.

    Args:
        max_cost: The most money, with expected discounts.
        max_units: The most units.
        max_funded: The most actions that have any unit.
        actions: The names of the Actions that count. By default all do.
        each: A column, or "node": the limit holds for each segment or node apart.
        name: What results and messages call it.
    """

    max_cost: float | Mapping[Any, float] | None = None
    max_units: int | Mapping[Any, int] | None = None
    max_funded: int | Mapping[Any, int] | None = None
    actions: Sequence[str] | None = None
    each: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        for key, value in keys_of(self).items():
            if key.startswith("max_") and is_a(value, "pandas", "Series"):
                if not value.index.is_unique:
                    raise InputError(f"{key} has a segment twice in its index; give one number for each")
                object.__setattr__(self, key, value.to_dict())


@dataclass(frozen=True, eq=False)
class Campaign:
    """The actions that a plan can fund, and what each customer is worth. It fits any network that has its nodes.

    Args:
        actions: The actions, whose order is that of a plan.
        nodes: A data frame (pandas, Polars or Arrow) with a row for each node.
        value: The revenue from a node that is won: a number or a column.
        budget: The most that a plan may cost.
        seed: Selects the random rates.
        id: The column of `nodes` that holds the nodes. By default its index does, or the column that fits the graph.
        keep_unlinked: False leaves out the rows that are not in the graph, which are else customers without contacts.
        limits: What a plan must keep to, beside the budget.
        baseline: The chance that a node buys with no marketing: a number or a column. Results are what a plan adds.
        already_won: A column of yes or no: the nodes whose word of mouth is spent, and who earn nothing more.
        influence_range: The 95% range of a factor on all weights, which the runs of `outcomes` draw.
    """

    actions: Sequence[Action]
    _: KW_ONLY
    nodes: Any = field(default=None, repr=False)
    value: float | str = 1
    budget: float | None = None
    seed: int = 0
    id: Hashable | None = None
    keep_unlinked: bool | None = None
    limits: Sequence[Limit] = ()
    baseline: float | str | None = None
    already_won: str | None = None
    influence_range: Sequence[float] | None = None

    def __post_init__(self) -> None:
        actions = (self.actions,) if isinstance(self.actions, Action) else tuple(self.actions)
        object.__setattr__(self, "actions", actions)
        if not actions or not all(isinstance(action, Action) for action in actions):
            raise InputError("a campaign needs a list of at least one pm.Action; for a file, pass its path to solve()")
        limits = tuple(self.limits) if isinstance(self.limits, Iterable) else (self.limits,)
        object.__setattr__(self, "limits", limits)
        if not all(isinstance(limit, Limit) for limit in limits):
            raise InputError("limits has something that is no pm.Limit; give a list such as [pm.Limit(max_funded=500)]")
        if self.nodes is not None and not is_frame(self.nodes):
            raise InputError(f"nodes is a {type(self.nodes).__name__}; give {FRAMES}")
        text, places = as_file(self, self.id)
        with translated(places):
            _native.check_campaign(TITLE, text)


def as_file(campaign: Campaign, id: Hashable | None) -> tuple[str, Places]:
    """The campaign as TOML without its nodes, and what each line stands for."""
    top: dict[str, Any] = keys_of(campaign) | {"id": id}
    lines = [("", pair) for pair in pairs({key: top[key] for key in top if key not in ("nodes", *LISTS)})]
    for key, kind in LISTS.items():
        tables = [
            (f"{kind} {table.name!r}" if table.name else f"{key}[{n}]", f"{toml(table)},")
            for n, table in enumerate(top[key])
        ]
        lines += [("", f"{kind} = ["), *tables, ("", "]")]
    return "\n".join(text for _, text in lines), {TITLE: lambda line: lines[line - 1][0]}


def keys_of(table: Any) -> dict[str, Any]:
    return {key.name: getattr(table, key.name) for key in fields(table)}


def pairs(keys: Mapping[Any, Any]) -> list[str]:
    # Any hashable names a frame's column.
    given = {key: str(value) if key in ("id", "each") else value for key, value in keys.items() if value is not None}
    return [f"{toml(name_of(key))} = {toml(value)}" for key, value in given.items()]


def toml(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, numbers.Real | Decimal):
        return str(value if isinstance(value, numbers.Integral) else float(value))
    if isinstance(value, Mapping) or is_dataclass(value):
        return f"{{{', '.join(pairs(value if isinstance(value, Mapping) else keys_of(value)))}}}"
    if isinstance(value, Iterable) and not isinstance(value, str):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(str(value), ensure_ascii=False)
