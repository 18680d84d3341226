"""Reverse-reachable sets in the caller's hands, and batches of seeds."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._calls import Runner
from ._errors import InputError
from ._model import Model
from ._nodes import Integers, as_array, packed
from ._options import Keywords

if TYPE_CHECKING:
    import scipy.sparse

Floats = NDArray[np.float64]

# Sparse seed chances are made dense this many cells at a time.
DENSE_CELLS = 1 << 24


class Sample:
    """Reverse-reachable sets, which stay on the device that drew them. `Network.sample` makes one.

    An estimate on it is fair for seeds that were fixed before it was seen. The best of many is biased upwards: judge
    that one again with `Network.spread`, or on a sample with another seed.

    A pickled sample travels as its network and its seed, and the same sets are drawn again where it is first used.
    """

    def __init__(self, model: Model, sets: int, options: Keywords, run: Runner) -> None:
        self._model, self._sets, self._options, self._run = model, sets, options, run
        self._drawn: dict[int, _native.Sample] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Sample, (self._model, self._sets, self._options, Runner(self._run.threads))

    def __len__(self) -> int:
        return self._sets

    def __repr__(self) -> str:
        return f"<Sample: {self._sets:,} sets on {len(self._model.nodes):,} nodes>"

    def _native(self) -> _native.Sample:
        """A forked child cannot use its parent's device."""
        if os.getpid() not in self._drawn:
            solver = self._model.solver
            self._drawn[os.getpid()] = self._run(lambda watch: solver.sample(watch, self._sets, self._options))
        return self._drawn[os.getpid()]

    def to_scipy(self) -> scipy.sparse.csr_array:
        """A copy as a CSR array of 0 and 1, with a row for each set and a column for each of `Network.nodes`."""
        import scipy.sparse

        starts, members = self._run(self._native().to_rows)
        shape = (self._sets, len(self._model.nodes))
        kind = np.int32 if max(len(members), *shape) < 2**31 else np.int64
        columns = members.view(kind) if kind is np.int32 else members.astype(kind)
        return scipy.sparse.csr_array((np.ones(len(members), np.int32), columns, starts.astype(kind)), shape)

    def spreads(self, seeds: Any = None, *, chances: Any = None) -> Floats:
        """The spread of each seed set, or of each row of seed chances.

        Args:
            seeds: Lists of nodes, or an array with a row of nodes for each set. A sparse or Boolean matrix has a row
                for each set and a column for each of `Network.nodes`.
            chances: A matrix of that shape, dense or sparse, with each node's chance to be a seed.
        """
        native, nodes = self._native(), len(self._model.nodes)
        if (seeds is None) == (chances is None):
            raise TypeError("spreads() takes either seed sets or chances=")
        if chances is None:
            starts, numbers = seed_sets(self._model, seeds, self._run)
            return self._run(lambda watch: native.spreads(watch, starts, numbers))

        def of_rows(rows: Any) -> Floats:
            dense = by_node(rows, nodes, 2).reshape(-1)
            return self._run(lambda watch: native.spreads_of_chances(watch, dense, nodes))

        if not hasattr(chances, "tocsr") or chances.ndim != 2 or not chances.shape[0]:
            return of_rows(chances)
        sparse, step = chances.tocsr(), max(DENSE_CELLS // nodes, 4)
        return np.concatenate([of_rows(sparse[first : first + step]) for first in range(0, sparse.shape[0], step)])

    def gains(self, seeds: Iterable[Any] | None = None, *, chances: ArrayLike | None = None) -> Floats:
        """For each of `Network.nodes`, what making it a certain seed would add beside `seeds`, or beside `chances`."""
        native = self._native()
        if chances is None:
            numbers = self._model.numbers(() if seeds is None else seeds, "seeds", self._run)
            return self._run(lambda watch: native.gains(watch, numbers))
        if seeds is not None:
            raise TypeError("gains() takes either seeds or chances=")
        dense = by_node(chances, len(self._model.nodes), 1)
        return self._run(lambda watch: native.gains_beside_chances(watch, dense))


def by_node(chances: Any, nodes: int, dimensions: int) -> Floats:
    """Seed chances as an array whose last axis is the nodes."""
    if hasattr(chances, "toarray"):
        chances = chances.toarray().reshape(-1) if dimensions == 1 else chances.toarray()
    try:
        array = packed(chances, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"chances is no array of numbers ({error}); give one in the order of Network.nodes") from None
    if array.ndim != dimensions or array.shape[-1] != nodes:
        wanted = f"(rows, {nodes})" if dimensions == 2 else f"({nodes},)"
        raise InputError(f"chances has the shape {array.shape}; give {wanted}, in the order of Network.nodes")
    return array


def seed_sets(model: Model, sets: Any, run: Runner) -> tuple[Integers, NDArray[np.uint32]]:
    """A batch as compressed sparse rows: where each set starts and the last ends, and the numbers of the nodes."""
    nodes, is_array = len(model.nodes), isinstance(sets, np.ndarray) and sets.ndim == 2
    if hasattr(sets, "tocsr") or (is_array and sets.dtype == bool):
        if sets.ndim != 2 or sets.shape[1] != nodes:
            raise InputError(f"the seed sets have the shape {sets.shape}; give a column for each of the {nodes} nodes")
        if not is_array and not np.isin((sets := sets.tocsr()).data, (0, 1)).all():
            raise InputError("the seed sets have entries other than 0 and 1; give probabilities as chances=")
        rows, columns = sets.nonzero()
        return packed(np.searchsorted(rows, np.arange(sets.shape[0] + 1)), np.int64), packed(columns, np.uint32)
    if isinstance(sets, str | Mapping) or not isinstance(sets, Iterable) or hasattr(sets, "columns"):
        raise InputError(f"the seed sets are a {type(sets).__name__}; give a list of lists of nodes")
    flat: Iterable[Any]
    if isinstance(sets, np.ndarray) and is_array:
        sizes, flat = np.full(len(sets), sets.shape[1]), np.asarray(sets).reshape(-1)
    else:
        lists = list(sets)
        for own in lists:
            if isinstance(own, str) or not isinstance(own, Iterable):
                raise InputError(f"a seed set is {own!r}; give a list of nodes for each, as in [[{own!r}]]")
        lists = [own.tolist() if isinstance(own, np.ndarray) else list(own) for own in lists]
        sizes, flat = np.array([len(own) for own in lists], np.int64), list(chain.from_iterable(lists))
    labels = as_array(flat)
    if nodes > 2 and len(sizes) and (sizes == nodes).all() and set(labels[:nodes].tolist()) <= {0, 1}:
        raise InputError("the seed sets look like masks; give them as a Boolean array, or give the nodes themselves")
    return packed(np.append(0, np.cumsum(sizes)), np.int64), packed(model.known(labels, "seeds", run), np.uint32)
