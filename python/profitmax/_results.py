"""What a network's calls return. Their attributes are the fields of the command's JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from . import _native
from ._records import (
    Certificate,
    GraphSize,
    LimitUse,
    Outcomes,
    Pruning,
    Samples,
    Schedule,
    Seconds,
    SpreadVersus,
    Versus,
)
from ._views import MOST_ROWS, amount, binding, interval, proof, proven, view

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")

Columns = dict[str, Any]


def as_frame(columns: Columns) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a data frame needs pandas; install it, or use to_dict()") from error
    return pandas.DataFrame(columns)


class Later(Generic[T]):
    """A value that takes sampling, and so is made when it is first asked for, or pickled."""

    def __init__(self, make: Callable[[], T] | None, value: T | None = None) -> None:
        self._make, self._value = make, value

    def __call__(self) -> T:
        if make := self._make:
            self._value = make()
            self._make = None
        assert self._value is not None
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return Later, (None, self())


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    graph: GraphSize
    _json: str
    _page: Later[str]
    _columns: Later[Columns]

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command would print, in which nodes are strings."""
        return dict(json.loads(self._json))

    def to_frame(self) -> pandas.DataFrame:
        """The answer as a pandas data frame. The class says what its rows are."""
        return as_frame(self._columns())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Saves a self-contained HTML page, whole or not at all."""
        _native.save_text(os.fspath(path), self._page())

    def _lines(self) -> list[str]:
        """The answer in a few phrases."""
        raise NotImplementedError

    def _view(self, *header: str) -> str:
        columns = [self._columns()[name] for name in header]
        return view(self._lines(), header, list(zip(*(c[:MOST_ROWS] for c in columns), strict=True)), len(columns[0]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(self._lines())}>"


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """How an estimate came about."""

    cut_short: str | None
    samples: Samples
    estimator: str
    backend: str
    device: str
    seed: int
    seconds: Seconds


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Run):
    actions: list[str]
    plan: list[int]
    profit: float
    profit_low: float
    profit_high: float
    revenue: float
    revenue_direct: float
    revenue_word_of_mouth: float
    spread: float
    cost: float
    certificate: Certificate | None
    algorithm: str | None
    pruning: Pruning | None
    schedule: Schedule | None
    methods: list[str] = field(default_factory=list, kw_only=True)
    limits: Sequence[LimitUse] = field(default=(), kw_only=True)
    revenue_baseline: float = field(default=0.0, kw_only=True)
    discounts: float = field(default=0.0, kw_only=True)

    def _money(self) -> list[str]:
        return [
            f"profit {interval(self.profit, self.profit_low, self.profit_high)}",
            f"cost {amount(self.cost)} for {len(self.plan) - self.plan.count(0):,} of {len(self.plan):,} actions",
            *([f"{amount(self.discounts)} of that in expected discounts"] if self.discounts else []),
            f"revenue {amount(self.revenue)}, of which {amount(self.revenue_word_of_mouth)} by word of mouth",
            *([f"on top of {amount(self.revenue_baseline)} with no marketing"] if self.revenue_baseline else []),
            *binding(self.limits),
            *proof(self.certificate),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Plan, Result):
    """A plan with its profit, from `Network.solve` or `Network.evaluate`.

    `plan` has the units of each of `actions`. The true profit lies from `profit_low` to `profit_high`, and a plan that
    was solved for has a `certificate`. `to_frame()` has a row for each funded action, by falling `worth`: the profit
    that would be lost without it. Its columns `node` and `segment` join it to a table of customers.

    `limits` has what the plan uses of the budget and of each limit. `versus` and `outcomes` are there if the call had
    those keywords, and `outcomes` also if discounts may overspend a limit. After chances=True, `chance` and
    `chance_baseline` have each node's chance to be won with the plan, and with no marketing.
    """

    versus: Versus | None = field(default=None, kw_only=True)
    outcomes: Outcomes | None = field(default=None, kw_only=True)
    chance: dict[Any, float] | None = field(default=None, kw_only=True)
    chance_baseline: dict[Any, float] | None = field(default=None, kw_only=True)

    def _lines(self) -> list[str]:
        lines = self._money()
        if other := self.versus:
            difference = interval(other.difference, other.difference_low, other.difference_high)
            lines.append(f"a difference of {difference} to the other plan")
        if runs := self.outcomes:
            lines.append(f"90% of outcomes from {amount(runs.p5)} to {amount(runs.p95)}")
        if runs and runs.cost_p5 < runs.cost_p95:
            costs = f"90% of costs from {amount(runs.cost_p5)} to {amount(runs.cost_p95)}"
            lines.append(f"{costs}, and {runs.overspend_chance:.0%} overspend" if self.limits else costs)
        return lines

    def _repr_html_(self) -> str:
        return self._view("action", "units", "unit_cost", "cost", "worth")


@dataclass(frozen=True, eq=False, repr=False)
class SweepRun(Plan):
    """The best plan for one `budget` and `influence`. `base_profit` is what the base plan earns at that influence.

    `Network.evaluate` takes it as a plan, and gives its frame and its page.
    """

    budget: float | None
    influence: float
    base_profit: float

    def __repr__(self) -> str:
        return f"<SweepRun at budget {self.budget} and influence {self.influence}: {'; '.join(self._money())}>"


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The `runs` of `Network.sweep`, by influence and then by budget. `to_frame()` has a row for each.

    `base` is the run at the campaign's own budget and the network's own influence.
    """

    actions: list[str]
    runs: list[SweepRun]
    base: SweepRun
    skipped: int

    def _lines(self) -> list[str]:
        profits = [run.profit for run in self.runs]
        weakest = min((run.certificate for run in self.runs if run.certificate), key=lambda proof: proof.ratio)
        summary = f"{len(profits)} runs with profits from {amount(min(profits))} to {amount(max(profits))}"
        return [summary, *(f"each {words}" for words in proof(weakest)[:1])]

    def _repr_html_(self) -> str:
        header = ["budget", "influence", "cost", "profit", "base_profit", "proven"]
        rows = [[*(getattr(run, name) for name in header[:-1]), proven(run.certificate)] for run in self.runs]
        return view(self._lines(), header, rows, len(rows))


def sweep_columns(runs: list[SweepRun]) -> Columns:
    money = ["cost", "profit", "profit_low", "profit_high", "base_profit", "revenue_direct", "revenue_word_of_mouth"]
    columns = {name: [getattr(run, name) for run in runs] for name in ["budget", "influence", *money]}
    return columns | {name: [getattr(run.certificate, name) for run in runs] for name in ("ratio", "stopped_by")}


@dataclass(frozen=True, eq=False, repr=False)
class Reach(Run, Result):
    seeds: list[Any]
    spread: float
    spread_low: float
    spread_high: float

    def _lines(self) -> list[str]:
        reach = interval(self.spread, self.spread_low, self.spread_high)
        return [f"a spread of {reach} of {self.graph.nodes:,} nodes, from {len(self.seeds):,} of them"]


@dataclass(frozen=True, eq=False, repr=False)
class Spread(Reach):
    """The expected number of nodes that `seeds` influence, themselves included, from `Network.spread`.

    It lies from `spread_low` to `spread_high`. `to_frame()` has the `chance` of each `node` that was reached, the
    likeliest first, from simulations of their own. `versus` is there if the call had that keyword.
    """

    versus: SpreadVersus | None = field(default=None, kw_only=True)

    def _lines(self) -> list[str]:
        if not (other := self.versus):
            return super()._lines()
        difference = interval(other.difference, other.difference_low, other.difference_high)
        return [*super()._lines(), f"a difference of {difference} to the other seeds"]

    def _repr_html_(self) -> str:
        return view(self._lines(), ["seed"], [[str(seed)] for seed in self.seeds[:MOST_ROWS]], 0)


@dataclass(frozen=True, eq=False, repr=False)
class Seeds(Reach):
    """The `seeds` that influence the most, best first, from `Network.seeds`.

    `gains` has what each adds to those before it, and `to_frame()` a row for each. Beside `given` seeds, whose own
    spread is about `spread_given`, the `spread` is what the new ones add.
    """

    gains: list[float]
    certificate: Certificate
    methods: list[str] = field(default_factory=list, kw_only=True)
    given: Sequence[Any] = field(default=(), kw_only=True)
    spread_given: float = field(default=0.0, kw_only=True)

    def _lines(self) -> list[str]:
        given = [f"on top of {amount(self.spread_given)} from {len(self.given):,} given"] if self.given else []
        return [*super()._lines(), *given, *proof(self.certificate)]

    def _repr_html_(self) -> str:
        return self._view("rank", "node", "gain", "spread")
