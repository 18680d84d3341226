"""The objects inside a result's JSON."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Certificate:
    """Proven bounds on what an answer leaves on the table.

    Attributes:
        confidence: The chance that these bounds and the answer's interval all hold.
        regret: The optimum less what the answer truly earns is at most this.
        ratio: The answer truly earns at least this share of the optimum.
        met: Whether the gap and the precision were both reached.
        stopped_by: Why the run ended, such as "gap" or "time-limit".
    """

    confidence: float
    regret: float
    ratio: float
    met: bool
    stopped_by: str


@dataclass(frozen=True)
class LimitUse:
    """What a plan uses of the budget or of one limit.

    Attributes:
        name: "budget", the limit's name, or `name/segment`.
        measure: "cost", "units" or "funded".
        each_node: Whether it holds for each node. `used` and `max` are then those of the node with the least left.
        binds: Whether it holds the plan back.
        shadow_price: About what one more unit of it would earn. None for a limit on each node, and for a given plan.
    """

    name: str
    measure: str
    each_node: bool
    used: float
    max: float
    binds: bool
    shadow_price: float | None


@dataclass(frozen=True)
class Versus:
    """The `profit` of another plan, and this plan's less that one's, with an interval."""

    profit: float
    difference: float
    difference_low: float
    difference_high: float


@dataclass(frozen=True)
class SpreadVersus:
    """The `spread` of other seeds, and these seeds' less theirs, with an interval."""

    spread: float
    difference: float
    difference_low: float
    difference_high: float


@dataclass(frozen=True)
class Outcomes:
    """Percentiles of one campaign's profit and cost over `runs` simulations, and the shares that lose or overspend."""

    runs: int
    p5: float
    p50: float
    p95: float
    loss_chance: float
    cost_p5: float
    cost_p50: float
    cost_p95: float
    overspend_chance: float


@dataclass(frozen=True)
class Samples:
    """The reverse-reachable sets with their members, and the forward simulations, that a run drew."""

    sets: int
    members: int
    finished_on_host: int
    simulations: int


@dataclass(frozen=True)
class Seconds:
    """Where the time of a call went."""

    read: float
    sample: float
    search: float
    start_up: float
    kernels: float | None
    total: float


@dataclass(frozen=True)
class GraphSize:
    """`edges` counts arcs, so an undirected edge counts twice."""

    nodes: int
    edges: int
    directed: bool


@dataclass(frozen=True)
class Pruning:
    """The box that pruning left, and the paper's A and B."""

    low: list[int]
    high: list[int]
    corner_sum_before: float
    corner_sum_after: float


@dataclass(frozen=True)
class Schedule:
    """The sample sizes of the paper's Algorithm 3."""

    opt_estimate: float
    eps2: float
    eps3: float
    theta1: int
    theta2: int | None
    theta3: int | None
    theta: int


RECORDS: dict[str, type] = {
    "certificate": Certificate,
    "limits": LimitUse,
    "versus": Versus,
    "outcomes": Outcomes,
    "samples": Samples,
    "seconds": Seconds,
    "graph": GraphSize,
    "pruning": Pruning,
    "schedule": Schedule,
}


def record(kind: type[T], json: dict[str, Any], **others: Any) -> T:
    """A data class whose fields are `others`, or else those of the JSON object. One that it lacks is None."""

    def value(name: str) -> Any:
        found = json.get(name)
        if isinstance(found, list) and name in RECORDS:
            return [record(RECORDS[name], entry) for entry in found]
        return record(RECORDS[name], found) if isinstance(found, dict) else found

    names = [field.name for field in fields(kind) if field.name not in others]  # type: ignore[arg-type]
    return kind(**{name: value(name) for name in names}, **others)
