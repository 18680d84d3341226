"""From the graphs of other libraries, arrays and files to the library's graph.

No optional library is imported here: whoever has one of its objects has imported it already.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._calls import Runner
from ._errors import InputError, offer, translated
from ._nodes import Nodes, as_array, is_missing, name_of, packed

KINDS = "a NetworkX or igraph graph, a SciPy sparse matrix, a data frame of edges, an m × 2 array, or a path"

# The rows of a data frame by which its columns are told.
SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Reading:
    """What the caller has said about a graph."""

    weights: str | float | None
    weight: Hashable | None
    columns: Sequence[Hashable] | None
    directed: bool | None
    reverse: bool
    # The keywords that only a file has a use for.
    of_file: dict[str, Any]

    @property
    def needs_weights(self) -> bool:
        return self.weights in ("file", "given", "proportional")


@dataclass(frozen=True)
class Arcs:
    """Arcs between labels, or between numbers if `nodes` gives the labels."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    weights: Any = None
    nodes: Nodes | None = None
    is_directed: bool = True
    # Whether the graph has weights, needed or not.
    is_weighted: bool = False


def is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def load(graph: Any, reading: Reading, run: Runner, notices: list[str]) -> tuple[_native.Graph, Nodes]:
    if isinstance(graph, str | os.PathLike):
        return read_file(os.fspath(graph), reading, run, notices)
    for key in reading.of_file:
        raise InputError(f"{key}= is about a file, and this graph is not one; leave it out")
    arcs = arcs_of(graph, reading, run, notices)
    if reading.directed and not arcs.is_directed:
        raise InputError("the graph is undirected, so its edges have no direction to follow; leave out directed=True")
    if arcs.is_weighted and reading.weights is None:
        notices.append("the graph's own weights are not used; pass `weights = given` or `weights = proportional`")
    if reading.needs_weights:
        arcs = replace(arcs, weights=checked_weights(arcs, 1 if reading.weights != "proportional" else np.inf))
    if reading.reverse:
        arcs = replace(arcs, sources=arcs.targets, targets=arcs.sources)
    return build(replace(arcs, is_directed=arcs.is_directed and reading.directed is not False), run)


def arcs_of(graph: Any, reading: Reading, run: Runner, notices: list[str]) -> Arcs:
    if is_a(graph, "pandas", "DataFrame"):
        return of_frame(graph, reading, run, notices)
    if reading.columns is not None:
        raise InputError("columns= is about a data frame or a file, and this graph is neither; leave it out")
    if is_a(graph, "networkx", "Graph"):
        return of_networkx(graph, reading)
    if is_a(graph, "igraph", "Graph"):
        return of_igraph(graph, reading)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return of_sparse(graph, reading)
    if isinstance(graph, list | tuple) or (hasattr(graph, "__array__") and not hasattr(graph, "columns")):
        return of_rows(graph, reading)
    raise InputError(f"the graph is a {type(graph).__name__}; give {KINDS}")


def build(arcs: Arcs, run: Runner) -> tuple[_native.Graph, Nodes]:
    weights = None if arcs.weights is None else packed(arcs.weights, np.float64)
    directed, nodes = arcs.is_directed, arcs.nodes
    if nodes is None and object not in (arcs.sources.dtype, arcs.targets.dtype):
        graph, ids = run(lambda watch: _native.Graph.of_ids(watch, (arcs.sources, arcs.targets), weights, directed))
        return graph, Nodes(ids)
    sources, targets = arcs.sources, arcs.targets
    if nodes is None:
        nodes = nodes_among([*sources.tolist(), *targets.tolist()])
        sources, targets = nodes.find(sources), nodes.find(targets)
    names, ends = nodes.names(), (as_numbers(sources), as_numbers(targets))
    return run(lambda watch: _native.Graph.of_numbers(watch, names, ends, weights, directed)), nodes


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


def weight_name(reading: Reading, known: Iterable[Hashable], what: str) -> Hashable | None:
    """The attribute or the column of the weights, if they are needed."""
    name, known = "weight" if reading.weight is None else reading.weight, list(known)
    if reading.needs_weights and name not in known:
        cure = (
            f"name it with weight=: {offer(name, known)}" if known else 'leave out weights=, or give a number or "wc"'
        )
        raise InputError(f"the edges have no {what} {name!r}; {cure}")
    return name if reading.needs_weights else None


def of_networkx(graph: Any, reading: Reading) -> Arcs:
    numbers = {node: number for number, node in enumerate(graph)}
    edges = graph.edges(data=True)
    ends = np.fromiter((numbers[end] for edge in edges for end in edge[:2]), np.uint32)
    attributes = dict.fromkeys(key for edge in edges for key in edge[2])
    name = weight_name(reading, attributes, "attribute") if len(ends) else None
    weights = [edge[2].get(name, np.nan) for edge in edges] if reading.needs_weights else None
    return Arcs(ends[::2], ends[1::2], weights, Nodes(as_array(numbers)), graph.is_directed(), "weight" in attributes)


def of_igraph(graph: Any, reading: Reading) -> Arcs:
    ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else np.arange(graph.vcount())
    if len(set(labels)) < len(labels):
        raise InputError('two vertices have the same "name"; give each its own, or delete that attribute')
    name = weight_name(reading, graph.es.attributes(), "attribute")
    weights = None if name is None else graph.es[name]
    return Arcs(ends[:, 0], ends[:, 1], weights, Nodes(as_array(labels)), graph.is_directed(), graph.is_weighted())


def of_sparse(matrix: Any, reading: Reading) -> Arcs:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix has the shape {matrix.shape}; give a square one, whose row u has u's arcs")
    # SciPy adds up repeated entries, where the library would take them as independent chances.
    entries = (matrix.tocsr() if reading.needs_weights else matrix).tocoo(copy=False)
    # A stored 0 is no arc.
    kept = slice(None) if entries.data.all() else entries.data != 0
    weights, nodes = entries.data[kept], Nodes(np.arange(matrix.shape[0], dtype=np.int64))
    if weights.dtype.kind == "f" and np.isnan(weights).any():
        raise InputError("the matrix has NaN; give 0 where there is no arc")
    is_weighted = bool((weights != 1).any())
    return Arcs(
        entries.row[kept], entries.col[kept], weights if reading.needs_weights else None, nodes, True, is_weighted
    )


def of_rows(rows: Any, reading: Reading) -> Arcs:
    width = 3 if reading.needs_weights else 2
    wanted = "a source, a target and a weight" if reading.needs_weights else "a source and a target"
    if isinstance(rows, list | tuple):
        for row in (row for row in rows if not isinstance(row, list | tuple | np.ndarray) or len(row) != width):
            raise InputError(f"an edge is {row!r}; give {wanted} in each" + ', or weights="given"' * (width == 2))
        columns: list[Any] = [[row[column] for row in rows] for column in range(width)]
    else:
        array = np.asarray(rows)
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(
                f"the array has the shape {array.shape}; give a row for each edge with {wanted}, "
                "array.T for an edge index, or scipy.sparse.csr_array(array) for an adjacency matrix"
            )
        columns = list(array.T)
    return Arcs(labels_of(columns[0], "source"), labels_of(columns[1], "target"), columns[2] if width == 3 else None)


def labels_of(column: Any, what: str) -> NDArray[Any]:
    """The ends of arcs. Floats stand for integers, as in an array that also has weights."""
    if hasattr(column, "isna"):
        blanks = column.isna().to_numpy()
        column = column if blanks.any() else column.to_numpy()
    elif isinstance(column, np.ndarray) and column.dtype != object:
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


def of_frame(frame: Any, reading: Reading, run: Runner, notices: list[str]) -> Arcs:
    if not frame.columns.is_unique:
        raise InputError("two columns of the edges have the same name; give each its own")
    if len(frame) > 2 and frame.columns.equals(frame.index):
        raise InputError(
            "the data frame is a square matrix; give networkx.from_pandas_adjacency(frame, networkx.DiGraph)"
        )
    columns = list(columns_of(frame, run, notices) if reading.columns is None else reading.columns)
    if isinstance(reading.columns, str) or len(columns) not in (2, 3) or len(set(columns)) < len(columns):
        raise InputError(f"columns is {reading.columns!r}; give a list of the source, the target and maybe the weight")
    for name in (name for name in columns if name not in frame.columns):
        raise InputError(f"the edges have no column {name!r}; {offer(name, frame.columns)}")
    if len(columns) == 3 and reading.weight is None:
        reading = replace(reading, weight=columns[2])
    name = weight_name(reading, [name for name in frame.columns if name not in columns[:2]], "column")
    sources, targets = frame[columns[0]], frame[columns[1]]
    weights = None if name is None else frame[name]
    if weights is not None:
        weights = (
            weights.astype(float) if weights.dtype.kind in "biuf" else weights.astype(object).where(weights.notna())
        )
    if (
        reading.columns is None
        and columns[0] not in ("source", 0)
        and (is_alone := sources.isna() & targets.notna()).any()
    ):
        # In a table of referrals, that is a customer whom nobody referred. A loop keeps the node, and is dropped.
        notices.append(f"{is_alone.sum()} rows have no {columns[0]!r}, and are customers without that contact")
        sources = sources.astype(object).where(~is_alone, targets).infer_objects()
        weights = None if weights is None else weights.where(~is_alone, 0)
    ends = labels_of(sources, "source"), labels_of(targets, "target")
    return Arcs(*ends, weights, is_weighted=len(columns) == 3 or "weight" in frame.columns)


def columns_of(frame: Any, run: Runner, notices: list[str]) -> list[Hashable]:
    """The source, the target and maybe the weight, as the command would tell them in a table of the first rows."""
    names = list(frame.columns)
    is_plain = "source" in names and "target" in names
    if is_plain and (len(names) == 2 or "weight" in names):
        return ["source", "target"]
    if names in ([0, 1], [0, 1, 2]):
        return names
    text = frame.head(SAMPLE_ROWS).to_csv(index=False, float_format="%.17g").encode()

    def read(watch: _native.Watch) -> str:
        with translated("the data frame of edges"):
            return _native.Graph.read(watch, "edges", text, {"format": "csv", "header": True, "directed": True})[1]

    try:
        told = json.loads(run(read))
    except InputError:
        if is_plain:
            return ["source", "target"]
        raise
    notices.extend(notice for notice in told["notices"] if "`columns`" in notice)
    by_text = {str(place): name for place, name in enumerate(names, 1)} | {str(name).strip(): name for name in names}
    # The weights are told as `column "name"` or `column 3`.
    weight = (told["weight_column"] or "").removeprefix("column ").strip('"')
    ends = ["source", "target"] if is_plain else [by_text.get(name, name) for name in told["columns"]]
    return ends + ([by_text[weight]] if weight in by_text else [])


def read_file(path: str, reading: Reading, run: Runner, notices: list[str]) -> tuple[_native.Graph, Nodes]:
    options = {"weights": reading.weights, "directed": reading.directed, "reverse": reading.reverse, **reading.of_file}
    columns = reading.columns.split(",") if isinstance(reading.columns, str) else reading.columns
    options = {key: value for key, value in options.items() if value is not None}

    def read(watch: _native.Watch) -> tuple[_native.Graph, str]:
        ends = columns and [str(name) for name in columns]
        if reading.weight is not None:
            # The library takes the weight's name only after those of the ends, so a first reading finds them.
            ends = ends or json.loads(_native.Graph.read(watch, path, None, {**options, "weights": "wc"})[1])["columns"]
            ends = [*(ends or ["1", "2"])[:2], str(reading.weight)]
        return _native.Graph.read(watch, path, None, {**options, "columns": ends} if ends else options)

    graph, told = run(read)
    notices.extend(json.loads(told)["notices"])
    ids = run(graph.integer_names)
    return graph, Nodes(as_array(run(lambda watch: graph.names(watch, 0, graph.size()[0]))) if ids is None else ids)
