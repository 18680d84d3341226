"""From the graphs of other libraries, arrays, frames and files to the library's graph."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._errors import InputError, offer, renamed, shown
from ._frames import Table, index_of, is_frame, text_of
from ._nodes import Nodes, as_array, is_a, is_missing, name_of, packed
from ._options import Keywords

KINDS = "a NetworkX or igraph graph, a SciPy sparse matrix, a data frame of edges, an m × 2 array, or a path"

EDGES = "the edges"


@dataclass(frozen=True)
class Reading:
    """What the caller has said about a graph."""

    weights: str | None
    weight: Hashable | None
    columns: Sequence[Hashable] | None
    # All keywords of the network that are flags of the command.
    keywords: Keywords
    # Whether weights that are not used need no notice.
    ignores_weights: bool

    def has(self, *keys: str) -> list[str]:
        return [key for key, _ in self.keywords if key in keys]

    @property
    def needs_weights(self) -> bool:
        return self.weights in ("file", "given", "proportional")

    @property
    def wants_weights(self) -> bool:
        """By default the graph's own are taken if they are probabilities."""
        return self.needs_weights or (self.weights is None and not self.ignores_weights)


@dataclass(frozen=True)
class Arcs:
    """Arcs between labels, or between numbers if `nodes` gives the labels."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    weights: Any = None
    nodes: Nodes | None = None
    is_directed: bool = True
    # What holds the graph's own weights, needed or not.
    weights_in: str | None = None


def is_table(graph: Any) -> bool:
    """Whether the library reads it, and so knows its nodes by their spelling."""
    return isinstance(graph, str | os.PathLike) or is_frame(graph) or is_a(graph, "pandas", "Series")


def load(graph: Any, reading: Reading, run: Runner, notices: list[str]) -> tuple[_native.Graph, Nodes]:
    if not isinstance(reading.weight, Hashable):
        raise InputError(f"weight is {shown(reading.weight)}; give the name of a column or an attribute")
    if isinstance(graph, str | os.PathLike):
        return read_file(os.fspath(graph), reading, run, notices)
    for key in reading.has("sheet"):
        raise InputError(f"{key}= is about a file, and this graph is not one; leave it out")
    if is_table(graph):
        return read_frame(graph if is_frame(graph) else graph.to_frame(graph.name or "weight"), reading, run, notices)
    for key in reading.has("format", "header", "no_header") + ["columns"] * (reading.columns is not None):
        raise InputError(f"{key}= is about a file or a data frame, and this graph is neither; leave it out")
    arcs = without_nobodies(arcs_of(graph, reading, notices), notices)
    if reading.has("directed") and not arcs.is_directed:
        raise InputError("the graph is undirected, so its edges have no direction to follow; leave out directed=True")
    if reading.needs_weights or are_probabilities(arcs.weights):
        arcs = replace(arcs, weights=checked_weights(arcs, 1 if reading.weights != "proportional" else np.inf))
    else:
        arcs = replace(arcs, weights=None)
        if arcs.weights_in and reading.wants_weights:
            notices.append(
                f"the weights in {arcs.weights_in} are not used; pass `weights = given` or `weights = proportional`"
            )
    if arcs.nodes is None:
        # Integers are numbered as those of a table are.
        frame = dict(enumerate([arcs.sources, arcs.targets, arcs.weights][: 2 + reading.needs_weights]))
        return read_frame(frame, replace(reading, columns=list(frame), weight=None), run, [])
    ends = (arcs.targets, arcs.sources) if reading.has("reverse") else (arcs.sources, arcs.targets)
    is_directed = arcs.is_directed and not reading.has("undirected")
    return build(Arcs(*ends, arcs.weights, is_directed=is_directed), arcs.nodes, run)


def arcs_of(graph: Any, reading: Reading, notices: list[str]) -> Arcs:
    if is_a(graph, "networkx", "Graph"):
        return of_networkx(graph, reading)
    if is_a(graph, "igraph", "Graph"):
        return of_igraph(graph, reading, notices)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return of_sparse(graph, reading)
    if isinstance(graph, list | tuple) or (hasattr(graph, "__array__") and not hasattr(graph, "columns")):
        return of_rows(graph, reading)
    raise InputError(f"the graph is a {type(graph).__name__}; give {KINDS}")


def without_nobodies(arcs: Arcs, notices: list[str]) -> Arcs:
    """Leaves out the nodes that stand for no value, such as NaN, and their arcs."""
    if arcs.nodes is None or arcs.nodes.labels.dtype != object:
        return arcs
    labels, is_kept = arcs.nodes.labels, np.ones(len(arcs.nodes), bool)
    found = _native.find_nobodies([text_of(label) for label in labels])
    is_kept[[node for node, is_sure in found if is_sure]] = False
    for node in [node for node, is_sure in found if not is_sure][:1]:
        notices.append(f"{labels[node]!r} is taken as a node; remove it if it stands for no value")
    if is_kept.all():
        return arcs
    notices.append(f"{labels[~is_kept][0]!r} is left out with its edges, as is any node that is blank, NaN or an error")
    rows, renumbered = is_kept[arcs.sources] & is_kept[arcs.targets], np.cumsum(is_kept) - 1
    weights = None if arcs.weights is None else np.asarray(arcs.weights)[rows]
    ends = renumbered[arcs.sources[rows]], renumbered[arcs.targets[rows]]
    return Arcs(*ends, weights, Nodes(as_array(labels[is_kept])), arcs.is_directed, arcs.weights_in)


def build(arcs: Arcs, nodes: Nodes, run: Runner) -> tuple[_native.Graph, Nodes]:
    weights = None if arcs.weights is None else packed(arcs.weights, np.float64)
    names, ends = nodes.names(), (as_numbers(arcs.sources), as_numbers(arcs.targets))
    return run(lambda watch: _native.Graph.of_numbers(watch, names, ends, weights, arcs.is_directed)), nodes


def as_numbers(ends: NDArray[Any]) -> NDArray[np.uint32]:
    """SciPy's signed indices are not copied."""
    return packed(ends.view(np.uint32) if ends.dtype == np.int32 else ends, np.uint32)


def nodes_among(ends: list[Any]) -> Nodes:
    try:
        labels = in_order(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(f"a node must be hashable ({error}); give numbers, strings or tuples") from None
    seen: dict[str, Any] = {}
    for label in labels:
        # One stray word makes strings of a whole column, which then match none of the other's numbers.
        if (twin := seen.setdefault(name_of(label), label)) is not label:
            raise InputError(f"the edges have both {twin!r} and {label!r}; give all ids one type, as astype(str) does")
    return Nodes(as_array(labels))


def in_order(labels: Iterable[Any]) -> list[Any]:
    """Sorted if they can be, so that the order of the rows changes no answer."""
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=repr)


def are_probabilities(weights: Any) -> bool:
    """Whether the weights that there are lie from 0 to 1, and are not all 1."""
    try:
        numbers = packed([] if weights is None else weights, np.float64)
    except (TypeError, ValueError):
        return False
    return bool((numbers < 1).any() and not ((numbers < 0) | (numbers > 1)).any())


def checked_weights(arcs: Arcs, most: float) -> NDArray[np.float64]:
    try:
        weights = packed(arcs.weights, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the weights are not all numbers ({error}); convert them first") from None
    for arc in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0) & (weights <= most)))[:1]:
        ends = [end[arc : arc + 1] for end in (arcs.sources, arcs.targets)]
        (source,), (target,) = (end.tolist() if arcs.nodes is None else arcs.nodes.at(end) for end in ends)
        cause = "no weight, or NaN" if np.isnan(weights[arc]) else f"the weight {weights[arc]}"
        cure = (
            'probabilities from 0 to 1, or counts with weights="proportional"' if most == 1 else "counts of 0 or more"
        )
        raise InputError(f"the edge from {source!r} to {target!r} has {cause}; give {cure}")
    return weights


def weight_name(reading: Reading, known: Iterable[Hashable]) -> Hashable | None:
    """The attribute with the weights, if they are wanted."""
    name, known = "weight" if reading.weight is None else reading.weight, list(known)
    if reading.needs_weights and name not in known:
        cure = (
            f"name it with weight=: {offer(name, known)}" if known else 'leave out weights=, or give a number or "wc"'
        )
        raise InputError(f"the edges have no attribute {name!r}; {cure}")
    return name if reading.wants_weights and name in known else None


def numeric_attribute(examples: dict[Any, Any]) -> str | None:
    """Names an attribute that could hold weights, given a value of each."""
    names = [
        name
        for name, value in examples.items()
        if isinstance(value, float | int | np.number | Decimal) and not isinstance(value, bool)
    ]
    return "the attribute 'weight'" if "weight" in examples else f"weight={names[0]!r}" if names else None


def of_networkx(graph: Any, reading: Reading) -> Arcs:
    places = {node: place for place, node in enumerate(graph)}
    edges = graph.edges(data=True)
    ends = np.fromiter((places[end] for edge in edges for end in edge[:2]), np.uint32)
    examples = {key: value for edge in edges for key, value in edge[2].items()}
    name = weight_name(reading, examples) if len(ends) else None
    weights = [edge[2].get(name, np.nan) for edge in edges] if name is not None or reading.needs_weights else None
    nodes = Nodes(as_array(places))
    return Arcs(ends[::2], ends[1::2], weights, nodes, graph.is_directed(), numeric_attribute(examples))


def of_igraph(graph: Any, reading: Reading, notices: list[str]) -> Arcs:
    ends, vertices = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2), np.arange(graph.vcount())
    key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
    labels = as_array(graph.vs[key] if key else vertices)
    if len(set(labels.tolist())) < len(labels):
        raise InputError(f'two vertices have the same "{key}"; give each its own, or delete that attribute')
    if key == "_nx_name" and labels.dtype != object and not np.array_equal(labels, vertices):
        notices.append("the nodes go by the attribute _nx_name, as in NetworkX, and not by the numbers of the vertices")
    name, examples = weight_name(reading, graph.es.attributes()), graph.es[0].attributes() if len(ends) else {}
    weights = None if name is None else graph.es[name]
    return Arcs(ends[:, 0], ends[:, 1], weights, Nodes(labels), graph.is_directed(), numeric_attribute(examples))


def of_sparse(matrix: Any, reading: Reading) -> Arcs:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix has the shape {matrix.shape}; give a square one, whose row u has u's arcs")
    # SciPy adds up repeated entries, where the library would take them as independent chances.
    has_weights = reading.needs_weights or (reading.wants_weights and matrix.dtype.kind == "f")
    if has_weights and not (matrix := matrix.tocsr()).has_canonical_format:
        (matrix := matrix.copy()).sum_duplicates()
    entries = matrix.tocoo(copy=False)
    # A stored 0 is no arc.
    kept = slice(None) if entries.data.all() else entries.data != 0
    weights, nodes = entries.data[kept], Nodes(np.arange(matrix.shape[0], dtype=np.int64))
    if weights.dtype.kind == "f" and np.isnan(weights).any():
        raise InputError("the matrix has NaN; give 0 where there is no arc")
    weights_in = "the matrix" if (weights != 1).any() else None
    weights = weights if has_weights else None
    return Arcs(entries.row[kept], entries.col[kept], weights, nodes, True, weights_in)


def of_rows(rows: Any, reading: Reading) -> Arcs:
    width = 3 if reading.needs_weights else 2
    wanted = "a source, a target and a weight" if reading.needs_weights else "a source and a target"
    if isinstance(rows, list | tuple):
        for row in (row for row in rows if not isinstance(row, list | tuple | np.ndarray) or len(row) != width):
            raise InputError(f"an edge is {row!r}; give {wanted} in each" + ', or weights="given"' * (width == 2))
        columns: list[Any] = [[row[column] for row in rows] for column in range(width)]
    else:
        array = np.asanyarray(rows) if np.ma.is_masked(rows) else np.asarray(rows)
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(
                f"the array has the shape {array.shape}; give a row for each edge with {wanted}, "
                "array.T for an edge index, or scipy.sparse.csr_array(array) for an adjacency matrix"
            )
        columns = [column.tolist() if np.ma.is_masked(column) else np.asarray(column) for column in array.T]
    if width == 3 and len(rows) == 3 and all(column[place] == 0 for place, column in enumerate(columns)):
        raise InputError("the three edges look like an adjacency matrix; give that as scipy.sparse.csr_array(array)")
    sources, targets = labels_of(columns[0], "source"), labels_of(columns[1], "target")
    weights = columns[2] if width == 3 else None
    if object not in (sources.dtype, targets.dtype):
        return Arcs(sources, targets, weights)
    nodes = nodes_among([*sources.tolist(), *targets.tolist()])
    return Arcs(nodes.find(sources), nodes.find(targets), weights, nodes)


def labels_of(column: Any, what: str) -> NDArray[Any]:
    """The ends of arcs. Floats stand for integers, as in an array that also has weights."""
    if isinstance(column, np.ndarray) and column.dtype != object:
        blanks = column != column if column.dtype.kind not in "iu" else np.zeros(0, bool)
    else:
        blanks = np.array([is_missing(label) for label in column], bool)
    for row in np.flatnonzero(blanks)[:1]:
        raise InputError(f"the {what} of the edge in row {row} is NaN or None; drop the row, or give its one end twice")
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        for row in np.flatnonzero((column != np.floor(column)) | (abs(column) > 2 ** np.finfo(column.dtype).nmant))[:1]:
            raise InputError(
                f"the {what} in row {row} is {column[row]}, which is no exact id; give integers or strings"
            )
        return column.astype(np.int64)
    if isinstance(column, np.ndarray) and column.dtype == np.uint64 and column.max(initial=0) < 2**63:
        return column.astype(np.int64)
    return as_array(column)


def read_file(path: str, reading: Reading, run: Runner, notices: list[str]) -> tuple[_native.Graph, Nodes]:
    columns = reading.columns.split(",") if isinstance(reading.columns, str) else reading.columns
    chosen = (
        [str(name) for name in columns] if columns else None,
        None if reading.weight is None else str(reading.weight),
        reading.ignores_weights,
    )
    graph, told = run(lambda watch: _native.Graph.read(watch, path, reading.keywords, chosen))
    notices.extend(json.loads(told)["notices"])
    ids = run(graph.integer_names)
    return graph, Nodes(as_array(run(lambda watch: graph.names(watch, 0, graph.size()[0]))) if ids is None else ids)


def read_frame(frame: Any, reading: Reading, run: Runner, notices: list[str]) -> tuple[_native.Graph, Nodes]:
    is_matrix = is_a(frame, "pandas", "DataFrame") and len(frame) > 2 and frame.columns.equals(frame.index)
    index = frame.index if is_matrix and reading.columns is None else index_of(frame)
    levels = [] if index is None else [index.get_level_values(level) for level in range(index.nlevels)]
    table = Table(EDGES, frame, [("" if level.name is None else level.name, level) for level in levels])

    def spelled(name: Hashable) -> str:
        """A number would be taken for a place, so the library is given that."""
        return next((str(place + 1) for place in table.find(name) if str(name).strip().isdecimal()), str(name))

    columns = reading.columns.split(",") if isinstance(reading.columns, str) else reading.columns
    ends = None if columns is None else [spelled(name) for name in columns]
    weight = None if reading.weight is None else spelled(reading.weight)
    chosen = ends, weight, reading.ignores_weights or reading.weights is not None
    graph, text = run(
        lambda watch: _native.Graph.read(watch, table, reading.keywords, chosen), places={EDGES: table.place}
    )
    told = json.loads(text)
    notices.extend(renamed(notice, table.place).replace("= file`", "= given`") for notice in told["notices"])
    # The library calls a column by its name, or else by its number. A matrix has its nodes in the first.
    places = [((table.header and table.find(name)) or [int(name) - 1])[0] for name in told["columns"]] or [0]
    for place in places:
        table.check_exact(place)
    if all(table.whole(place)[1] is None for place in places) and (ids := run(graph.integer_names)) is not None:
        return graph, Nodes(ids)
    names = run(lambda watch: graph.names(watch, 0, graph.size()[0]))
    return graph, Nodes(as_array(map(table.labeller(places), names)))
