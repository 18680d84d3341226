"""A graph with its labels, its model and its solver: all of a network but its calls."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._errors import InputError, notify
from ._graphs import Arcs, build
from ._nodes import Integers, Nodes, as_array, is_a, name_of
from ._options import Keywords


@dataclass(frozen=True)
class Description:
    """How influence spreads, and what the graph is called."""

    name: str
    # Whether the library has read the ids as text, from a file or a frame.
    is_spelled: bool
    keywords: Keywords
    # The name and the content of a file.
    triggers: tuple[str, bytes] | None


class Model:
    def __init__(self, graph: _native.Graph, nodes: Nodes, description: Description, run: Runner) -> None:
        self.graph, self.nodes, self.description = graph, nodes, description
        self.solver = run(lambda watch: _native.Solver(watch, graph, description))
        self.encoding = dict(description.keywords).get("encoding")
        self._extended: Model | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """The arcs travel with it, so that no other machine needs a file. The device and the samples stay behind."""
        return restore, (self._arcs(Runner(progress=False)), self.nodes.labels, self.graph.size()[2], self.description)

    def _arcs(self, run: Runner) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.float64] | None]:
        given = dict(self.description.keywords)
        as_chances = given["model"] == "ic" and given.get("weights") in ("file", "given")
        return run(lambda watch: self.graph.arcs(watch, as_chances))

    def extended(self, nodes: Nodes, graph: _native.Graph, run: Runner) -> Model:
        """The model with more nodes after its own, which have no arcs. The last one is kept for the next call."""
        known = self._extended
        if known is None or not np.array_equal(known.nodes.labels, nodes.labels):
            known = self._extended = Model(graph, nodes, self.description, run)
        return known

    def nodes_of(self, graph: _native.Graph, label: Callable[[str], Any] | None, run: Runner) -> Nodes:
        """The nodes of a graph that has more after this one's. Without `label`, their ids are typed like the others."""
        labels = self.nodes.labels
        added = run(lambda watch: graph.names(watch, len(labels), graph.size()[0]))
        label = label or (lambda name: int(name) if labels.dtype != object and is_integer(name) else name)
        return Nodes(as_array([*labels.tolist(), *map(label, added)])) if added else self.nodes

    def find(self, labels: NDArray[Any], run: Runner) -> Integers:
        """The number of each node, or −1. A table's nodes have no type, so there 7 and "7" are one."""
        found = self.nodes.find(labels)
        if self.description.is_spelled and (unknown := np.flatnonzero(found < 0)).size:
            names = [name_of(label).strip() for label in labels[unknown].tolist()]
            found[unknown] = run(lambda watch: self.graph.find(watch, names))
        return found

    def known(self, labels: NDArray[Any], what: str, run: Runner) -> Integers:
        """The same for nodes that the graph must have."""
        found = self.find(labels, run)
        for label in labels[found < 0][:1].tolist():
            raise InputError(
                f"the graph has no node {label!r}; give {what} as its own nodes are, such as {self.nodes.at([0])[0]!r}"
            )
        return found

    def numbers(self, nodes: Iterable[Any] | os.PathLike[str], what: str, run: Runner) -> list[int]:
        """The numbers of some nodes, or of those that a file lists."""
        if isinstance(nodes, os.PathLike):
            path = os.fspath(nodes)
            return run(lambda watch: self.graph.read_nodes(watch, path, what != "candidates", self.encoding))
        if isinstance(nodes, str) or not isinstance(nodes, Iterable) or hasattr(nodes, "columns"):
            raise InputError(f"{what} is a {type(nodes).__name__}; give a list of nodes, or the pathlib.Path of a file")
        labels = as_array(nodes)
        self._check_listed(nodes, labels, what)
        found = self.known(labels, what, run)
        if np.unique(found).size < found.size:
            notify(f"{what} has a node twice; if it has a number for each node, give the nodes themselves")
        return list(found.tolist())

    def _check_listed(self, given: Any, labels: NDArray[Any], what: str) -> None:
        """Refuses what has a value for each node, in place of a list of nodes."""
        is_mask = len(labels) == len(self.nodes) > 2 and labels.dtype != object and set(labels.tolist()) <= {0, 1}
        if is_mask or (len(labels) and all(isinstance(label, bool | np.bool_) for label in labels)):
            raise InputError(f"{what} is a mask; give the nodes themselves, as in frame.index[mask]")
        if isinstance(given, Mapping):
            if len(given) == len(self.nodes) or any(
                value in (0, None) for value in given.values() if np.isscalar(value)
            ):
                raise InputError(f"{what} is a dict with a status or a score for each node; give a list of those meant")
            notify(f"{what} is a dict, of which every key is taken, whatever its value; a list says so plainly")
        elif is_a(given, "pandas", "Series") and (self.nodes.find(index := as_array(given.index)) >= 0).all():
            is_ranked = given.dtype.kind in "iu" and len(given) > 1 and given.is_monotonic_decreasing
            is_counted = np.array_equal(index, np.arange(len(index))) and given.index.name is None
            if given.dtype.kind == "f" and (given % 1 > 0).any() and (self.nodes.find(labels) < 0).any():
                raise InputError(f"{what} is a Series of scores; give the nodes themselves, as in scores.index")
            if (is_ranked or given.index.name) and not is_counted and not np.array_equal(index, labels):
                notify(f"{what} is a Series, whose values are taken; if they are scores, give its index")


def is_integer(name: str) -> bool:
    return name.isdecimal() and str(int(name)) == name


def restore(arcs: tuple[Any, Any, Any], labels: NDArray[Any], is_directed: bool, description: Description) -> Model:
    run = Runner(progress=False)
    return Model(*build(Arcs(*arcs, is_directed=is_directed), Nodes(labels), run), description, run)
