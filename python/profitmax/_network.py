"""A network, and the questions that it answers."""

from __future__ import annotations

import json
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._calls import Runner, quieten_mesa
from ._campaign import Campaign
from ._errors import InputError, notify, number, whole
from ._frames import number_in
from ._graphs import Reading, is_table, load
from ._model import Description, Model
from ._options import (
    Device,
    EvaluateOptions,
    SampleOptions,
    SeedsOptions,
    SolveOptions,
    SpreadOptions,
    SweepOptions,
    checked,
    keywords,
)
from ._problem import Problem
from ._records import Certificate, SpreadVersus, record
from ._results import Columns, Later, Seeds, Solution, Spread, Sweep, SweepRun, sweep_columns
from ._sample import Floats, Sample, seed_sets

if TYPE_CHECKING:
    from typing_extensions import Unpack

File = str | os.PathLike[str]
Nodes = Iterable[Any] | os.PathLike[str] | Seeds


class Network:
    """A graph with a model of word of mouth. It keeps its device and its samples from call to call.

    Args:
        graph: A NetworkX or igraph graph, a SciPy sparse matrix, a data frame of edges (pandas, Polars or Arrow),
            an m × 2 array, or a path. An arc from u to v means that u influences v.
        model: "ic" for independent cascade, or "lt" for linear threshold.
        weights: "wc" (1 ÷ in-degree), "given" or "file" (the graph's own probabilities), "proportional" (its own
            counts), "trivalency", or one probability for all arcs. The default is "given" if the graph has
            probabilities that are not all 1, and else "wc".
        weight: The attribute or the column with the graph's own weights. It implies weights="given".
        influence: Multiplies every weight: 0 is no word of mouth.
        hops: The most arcs that word of mouth travels from a seed.
        triggers: A file of triggering sets.
        columns: The source, the target and maybe the weight, in a data frame or a file.
        directed: False, like undirected=True, lets every edge work both ways.
        reverse: Whether an arc from u to v means that v influences u.
        format, sheet, header, no_header: How to read a file or a frame, as the command's flags say.
        encoding: That of the files, here and in every call, that are not UTF-8 and have no byte-order mark.
        device: backend, adapter, threads, memory_limit, progress and profile, as the defaults of all calls.

    Raises:
        InputError: Here and in every call, if the input is wrong.
    """

    _ignores_weights = False

    def __init__(
        self,
        graph: Any,
        model: Literal["ic", "lt"] = "ic",
        weights: Literal["wc", "given", "file", "proportional", "trivalency"] | float | None = None,
        *,
        weight: Hashable | None = None,
        influence: float = 1,
        hops: int | None = None,
        triggers: File | None = None,
        columns: Sequence[Hashable] | None = None,
        directed: bool | None = None,
        undirected: bool = False,
        reverse: bool = False,
        format: str | None = None,
        sheet: str | None = None,
        header: bool | None = None,
        no_header: bool = False,
        encoding: str | None = None,
        **device: Unpack[Device],
    ) -> None:
        run = checked(Device, device, {})[1]
        scheme = "given" if weights is None and weight is not None else weights
        flags = keywords(
            {
                "model": model,
                "weights": scheme.lower() if isinstance(scheme, str) else scheme,
                "influence": influence,
                "hops": hops,
                "format": format,
                "sheet": sheet,
                "encoding": encoding,
            },
            directed=directed,
            undirected=undirected or (directed is not None and not directed),
            header=header,
            no_header=no_header or (header is not None and not header),
            reverse=reverse,
        )
        reading = Reading(dict(flags).get("weights"), weight, columns, flags, self._ignores_weights)
        if weight is not None and not reading.needs_weights:
            raise InputError(f'weight= names weights that weights={weights!r} does not use; give weights="given"')
        name = Path(graph).name if isinstance(graph, str | os.PathLike) else "the network"
        listed, self._device, self._notices = read(triggers), device, list[str]()
        native, nodes = load(graph, reading, run, self._notices)
        if scheme is None and native.has_weights():
            flags = [*flags, ("weights", "given")]
        self._model = Model(native, nodes, Description(name, is_table(graph), flags, listed), run)
        for notice in self._notices:
            notify(notice)
        quieten_mesa()

    @property
    def nodes(self) -> list[Any]:
        """The nodes, in the order that an action for each node has in a plan."""
        return list(self._model.nodes.labels.tolist())

    def __repr__(self) -> str:
        (nodes, arcs, is_directed), given = self._model.graph.size(), dict(self._model.description.keywords)
        weights, factor = number_in(given.get("weights") or "wc"), float(given.get("influence") or 1)
        influence = "" if factor == 1 else f", influence={factor}"
        hops = f", hops={given['hops']}" if "hops" in given else ""
        size = f"{nodes:,} nodes, {arcs:,} arcs, {'directed' if is_directed else 'undirected'}"
        return f"<Network: {size}, model={given['model']!r}, weights={weights!r}{influence}{hops}>"

    def solve(self, campaign: Campaign | File | None = None, **options: Unpack[SolveOptions]) -> Solution:
        """Finds the most profitable plan, and proves how close to the optimum it is.

        Args:
            campaign: A Campaign, or the path of a campaign file. None is the paper's, with random rates.
            options: The command's flags, such as gap=0.01, budget=2000, time_limit=60 or algorithm="dg-ip".
                versus= takes a plan as evaluate() does, outcomes= a number of simulations, and chances= True.
        """
        problem = self._problem(campaign, SolveOptions, options)
        solution = problem.solve(None, options)
        note_shortfall(solution.certificate)
        return solution

    def evaluate(self, campaign: Campaign | File | None, plan: Any, **options: Unpack[EvaluateOptions]) -> Solution:
        """Estimates the profit of a given plan.

        Args:
            campaign: As for solve().
            plan: The units of every action in order, or by the names of actions: a mapping, a Solution, a data frame
                with the columns action and units, or the path of a saved plan.
            options: The command's flags, such as precision=0.001 or cost_factor=1.2. versus=, outcomes= and
                chances= are as for solve().
        """
        problem = self._problem(campaign, EvaluateOptions, options)
        return problem.solve(problem.units_of(plan), options)

    def sweep(
        self,
        campaign: Campaign | File | None = None,
        budgets: Iterable[float] | None = None,
        influences: Iterable[float] | None = None,
        **options: Unpack[SweepOptions],
    ) -> Sweep:
        """Solves anew for each budget and each strength of word of mouth. Either list alone will do.

        The options are those of solve() but for versus, outcomes and chances, and hold for each run.
        """
        lists = (numbers_in("budgets", budgets), numbers_in("influences", influences))
        if not any(lists):
            raise InputError("there is nothing to sweep; give budgets, influences or both")
        problem = self._problem(campaign, SweepOptions, options)
        solver, native = problem.model.solver, problem.campaign
        text, page = problem.run(lambda watch: solver.sweep(watch, native, lists, problem.options, problem.about))
        fields = json.loads(text)
        base, *runs = (record(SweepRun, run, actions=fields["actions"]) for run in [fields["base"], *fields["runs"]])
        for certificate in {run.certificate.stopped_by: run.certificate for run in runs if run.certificate}.values():
            note_shortfall(certificate)
        parts = {"_json": text, "_page": Later(None, page), "_columns": Later(None, sweep_columns(runs))}
        return record(Sweep, fields, base=base, runs=runs, **parts)

    def seeds(
        self,
        count: int | None = None,
        candidates: Iterable[Any] | os.PathLike[str] | None = None,
        *,
        k: int | None = None,
        given: Nodes | None = None,
        **options: Unpack[SeedsOptions],
    ) -> Seeds:
        """Finds the `count` (or `k`) nodes that influence the most, among `candidates` or else among all.

        Beside `given` seeds it finds those that add the most. The spread and the certificate are then of what they add.
        """
        if (count is None) == (k is None):
            raise TypeError("seeds() takes the number of seeds once, as count or as k")
        (flags, run), model = checked(SeedsOptions, options, self._device), self._model
        size = whole("count", k if count is None else count, 2**32)
        among = None if candidates is None else model.numbers(candidates, "candidates", run)
        beside = [] if given is None else list(dict.fromkeys(self._seeds(given, "given", run)))
        text, page, numbers = run(lambda watch: model.solver.seeds(watch, size, beside, among, flags))
        fields, seeds = json.loads(text), model.nodes.at(numbers)
        gains = fields["gains"]
        columns = {"rank": range(1, size + 1), "node": seeds, "gain": gains, "spread": list(accumulate(gains))}
        parts = {"_json": text, "_page": Later(None, page), "_columns": Later(None, columns)}
        beyond = {"given": model.nodes.at(beside), "spread_given": fields.get("spread_given", 0.0)}
        best = record(Seeds, fields, seeds=seeds, **beyond, **parts)
        note_shortfall(best.certificate)
        return best

    def spread(self, seeds: Nodes, *, versus: Nodes | None = None, **options: Unpack[SpreadOptions]) -> Spread:
        """Estimates how many nodes `seeds` influence, themselves included, and how many more than `versus` do."""
        (given, run), model = checked(SpreadOptions, options, self._device), self._model
        wanted = self._seeds(seeds, "seeds", run)
        other = None if versus is None else self._seeds(versus, "versus", run)
        if not wanted:
            raise InputError("there are no seeds; give at least one node")
        text, page, numbers = run(lambda watch: model.solver.spread(watch, wanted, other, given))
        fields = json.loads(text)

        def columns() -> Columns:
            chances = run(lambda watch: model.solver.chances(watch, wanted, fields["spread"], given))
            reached = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
            return {"node": model.nodes.at(reached), "chance": chances[reached]}

        parts = {"_json": text, "_page": Later(None, page), "_columns": Later(columns)}
        difference = record(SpreadVersus, fields["versus"]) if "versus" in fields else None
        return record(Spread, fields, seeds=model.nodes.at(numbers), versus=difference, **parts)

    def spreads(self, sets: Any, **options: Unpack[SpreadOptions]) -> Floats:
        """A row for each seed set: its spread, and the ends of its interval. All intervals hold together.

        The sets are as for `Sample.spreads`. The precision is a share of the largest spread.
        """
        (given, run), model = checked(SpreadOptions, options, self._device), self._model
        starts, seeds = seed_sets(model, sets, run)
        return np.array(run(lambda watch: model.solver.spreads(watch, starts, seeds, given))).reshape(-1, 3)

    def sample(self, sets: int, **options: Unpack[SampleOptions]) -> Sample:
        """Draws so many reverse-reachable sets. One seed gives the same sets on every backend."""
        sample = Sample(self._model, whole("sets", sets, 2**32), *checked(SampleOptions, options, self._device))
        sample._native()
        return sample

    def _seeds(self, seeds: Nodes, what: str, run: Runner) -> list[int]:
        return self._model.numbers(seeds.seeds if isinstance(seeds, Seeds) else seeds, what, run)

    def _problem(self, campaign: Campaign | File | None, kind: type, options: Mapping[str, Any]) -> Problem:
        return Problem(
            self._model, campaign, options.get("budget"), *checked(kind, options, self._device), self._notices
        )


def read(path: File | None) -> tuple[str, bytes] | None:
    try:
        return None if path is None else (Path(path).name, Path(path).read_bytes())
    except (OSError, TypeError) as error:
        raise InputError(f"the triggers cannot be read ({error}); give the path of a file") from None


def numbers_in(name: str, values: Iterable[float] | None) -> list[float]:
    if values is not None and (isinstance(values, str) or not isinstance(values, Iterable)):
        raise InputError(f"{name} is {values!r}; give a list or a range of numbers")
    return [] if values is None else [number(f"one of the {name}", value) for value in values]


def note_shortfall(certificate: Certificate | None) -> None:
    if certificate and not certificate.met:
        notify(f"the gap or the precision was not reached (stopped_by is {certificate.stopped_by!r}); the bounds hold")
