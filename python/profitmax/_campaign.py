"""Campaigns as plain data, with the keys of a campaign file."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from ._errors import InputError

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Action:
    """Something that can be bought in whole units. A string names a column of the campaign's `nodes`.

    Args:
        name: What the action is called. With `each` it stands for actions called `name/segment` or `name/node`.
        rate: The chance that one unit wins a node: a number, a column, or `{"uniform": [low, high]}` for random rates.
        unit_cost: The cost of one unit.
        unit_cost_per_node: A number or a column. It is summed over the action's nodes with a rate above 0, and added
            to `unit_cost`.
        max_units: The most units that a plan may buy.
        decay: Unit j wins a node with the chance rate × decay ** (j − 1). The default is 1.
        curve: In place of `max_units` and `decay`: k units together win a node with the chance rate × curve[k − 1].
        each: A column, for one action for each value in it, or "node", for one for each node.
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

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an action is called {self.name!r}; give it a name")
        for key in ("rate", "unit_cost_per_node", "each"):
            if getattr(getattr(self, key), "ndim", 0) or isinstance(getattr(self, key), list):
                raise InputError(f"the {key} of action {self.name!r} is many values; name a column of nodes instead")
        if self.unit_cost is None and self.unit_cost_per_node is None:
            raise InputError(f"action {self.name!r} has no cost; give unit_cost, unit_cost_per_node or both")
        if self.curve is None and self.max_units is None:
            raise InputError(f"action {self.name!r} has no limit; give max_units or a curve")
        if self.curve is not None and (self.max_units is not None or self.decay is not None):
            raise InputError(f"action {self.name!r} has a curve, which replaces max_units and decay; leave those out")


@dataclass(frozen=True, eq=False)
class Campaign:
    """The actions that a plan can fund, and what each customer is worth. It fits any network that has its nodes.

    Args:
        actions: The actions, whose order is that of a plan.
        nodes: A data frame with a row for each node, indexed by node.
        value: The revenue from a node that is won: a number or a column.
        budget: The most that a plan may cost.
        seed: Selects the random rates.
        id: The column of `nodes` that holds the nodes, in place of its index.
        keep_unlinked: Whether a row that is not in the graph is a customer without contacts, and not left out.
    """

    actions: Sequence[Action]
    _: KW_ONLY
    nodes: pandas.DataFrame | None = field(default=None, repr=False)
    value: float | str = 1
    budget: float | None = None
    seed: int = 0
    id: Hashable | None = None
    keep_unlinked: bool = False

    def __post_init__(self) -> None:
        actions = (self.actions,) if isinstance(self.actions, Action) else tuple(self.actions)
        object.__setattr__(self, "actions", actions)
        if not actions or not all(isinstance(action, Action) for action in actions):
            raise InputError("a campaign needs a list of at least one pm.Action; for a file, pass its path to solve()")
        names: set[str] = set()
        for action in actions:
            if action.name in names:
                raise InputError(f"two actions are called {action.name!r}; give each its own name")
            names.add(action.name)
        for action in (action for action in actions if action.each is not None):
            for name in (name for name in names if name.startswith(f"{action.name}/")):
                raise InputError(f"action {name!r} is named like one that {action.name!r} stands for; rename it")
        if self.nodes is None and (self.id is not None or self.keep_unlinked):
            raise InputError("id and keep_unlinked are about the table of nodes, and there is none; give nodes=")
        if self.nodes is not None and not (hasattr(self.nodes, "index") and hasattr(self.nodes, "columns")):
            raise InputError(f"nodes is a {type(self.nodes).__name__}; give a pandas data frame, indexed by node")
