"""A graph with its labels, its model and its solver: all of a network but its calls."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._errors import InputError
from ._graphs import Arcs, build
from ._nodes import Integers, Nodes, as_array, name_of


@dataclass(frozen=True)
class Description:
    """How influence spreads, and what the graph is called."""

    name: str
    is_from_file: bool
    model: str
    weights: str | float | None
    influence: float
    # The name and the content of a file.
    triggers: tuple[str, bytes] | None


class Model:
    def __init__(self, graph: _native.Graph, nodes: Nodes, description: Description, run: Runner) -> None:
        self.graph, self.nodes, self.description = graph, nodes, description
        self.solver = run(lambda watch: _native.Solver(watch, graph, description))
        self._extended: Model | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """The arcs travel with it, so that no other machine needs a file. The device and the samples stay behind."""
        return restore, (self._arcs(Runner(progress=False)), self.nodes.labels, self.graph.size()[2], self.description)

    def _arcs(self, run: Runner) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.float64] | None]:
        as_chances = self.description.model == "ic" and self.description.weights in ("file", "given")
        return run(lambda watch: self.graph.arcs(watch, as_chances))

    def extended(self, nodes: Nodes, run: Runner, graph: _native.Graph | None = None) -> Model:
        """The model with more nodes after its own, which have no arcs. The last one is kept for the next call."""
        if len(nodes) == len(self.nodes):
            return self
        known = self._extended
        if known is None or not np.array_equal(known.nodes.labels, nodes.labels):
            graph = graph or build(Arcs(*self._arcs(run), nodes, self.graph.size()[2]), run)[0]
            known = self._extended = Model(graph, nodes, self.description, run)
        return known

    def find(self, labels: NDArray[Any], run: Runner) -> Integers:
        """The number of each node, or −1. A file's nodes have no type, so there 7 and "7" are one."""
        found = self.nodes.find(labels)
        if self.description.is_from_file and (unknown := np.flatnonzero(found < 0)).size:
            names = [name_of(label) for label in labels[unknown].tolist()]
            found[unknown] = run(lambda watch: self.graph.find(watch, names))
        return found

    def numbers(self, nodes: Iterable[Any] | os.PathLike[str], what: str, run: Runner) -> list[int]:
        """The numbers of some nodes, or of those that a file lists."""
        if isinstance(nodes, os.PathLike):
            path = os.fspath(nodes)
            return run(lambda watch: self.graph.read_nodes(watch, path))
        if isinstance(nodes, str) or not isinstance(nodes, Iterable) or hasattr(nodes, "columns"):
            raise InputError(f"{what} is a {type(nodes).__name__}; give a list of nodes, or the pathlib.Path of a file")
        labels = as_array(nodes)
        if len(labels) and all(isinstance(label, bool | np.bool_) for label in labels):
            raise InputError(f"{what} is a mask of True and False; give the nodes themselves, as in frame.index[mask]")
        found = self.find(labels, run)
        for label in labels[found < 0][:1].tolist():
            raise InputError(
                f"the graph has no node {label!r}; give {what} as its own nodes are, such as {self.nodes.at([0])[0]!r}"
            )
        return list(found.tolist())


def restore(arcs: tuple[Any, Any, Any], labels: NDArray[Any], is_directed: bool, description: Description) -> Model:
    run = Runner(progress=False)
    return Model(*build(Arcs(*arcs, Nodes(labels), is_directed), run), description, run)
