"""The caller's own objects for the nodes, which the library knows by their numbers."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Integers = NDArray[np.int64]


def is_a(value: object, module: str, name: str) -> bool:
    """No optional library is imported: whoever has one of its objects has imported it already."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def packed(values: Any, dtype: type) -> NDArray[Any]:
    """An array that native code can read as a slice. One that Dask has sent need not even be aligned."""
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def as_array(values: Iterable[Any]) -> NDArray[Any]:
    """An array of 64-bit integers if all values are such, else one of the objects as they are."""
    if hasattr(values, "to_pylist") or is_a(values, "polars", "Series") or is_a(values, "numpy.ma", "MaskedArray"):
        own: Any = values
        values = own.to_pylist() if hasattr(own, "to_pylist") else own.tolist() if hasattr(own, "mask") else list(own)
    if hasattr(values, "dtype"):
        array = np.asarray(values)
        if array.ndim == 1 and np.can_cast(array.dtype, np.int64) and array.dtype != bool:
            # A column of a wider array is not copied.
            return np.require(array, np.int64, ["ALIGNED"])
        values = values.tolist()  # type: ignore[attr-defined]
    listed = list(values)
    if all(kind is int or issubclass(kind, np.integer) for kind in set(map(type, listed))):
        try:
            return np.fromiter(map(int, listed), np.int64, len(listed))
        except OverflowError:
            pass
    return np.fromiter(listed, object, len(listed))


def is_missing(label: Any) -> bool:
    """Whether it is None, NaN, masked, or one of pandas' NA and NaT."""
    is_marker = label is None or type(label).__name__ in ("NAType", "NaTType", "MaskedConstant")
    return is_marker or (isinstance(label, float | np.floating) and bool(label != label))


def name_of(label: Any) -> str:
    """How a node or a segment is spelled in the name of an action. A whole float is what pandas makes of an integer."""
    is_whole = isinstance(label, numbers.Real) and not isinstance(label, numbers.Integral) and label % 1 == 0
    return str(int(float(label)) if is_whole else label)


class Nodes:
    """The label of each node, in node order."""

    def __init__(self, labels: NDArray[Any]) -> None:
        self.labels = labels

    def __len__(self) -> int:
        return len(self.labels)

    def at(self, numbers: Sequence[int] | NDArray[Any]) -> list[Any]:
        return list(self.labels[np.asarray(numbers, np.int64)].tolist())

    def names(self) -> Integers | list[str]:
        """Distinct ids for the library. Labels that print alike, as 7 and "7" do, are told apart by their repr."""
        if self.labels.dtype != object:
            return packed(self.labels, np.int64)
        names = [name_of(label) for label in self.labels]
        if len(set(names)) < len(names):
            names = [repr(label) for label in self.labels]
        return names if len(set(names)) == len(names) else [f"{name}#{node}" for node, name in enumerate(names)]

    def find(self, wanted: NDArray[Any]) -> Integers:
        """The number of each node, or −1."""
        if self.labels.dtype != object and wanted.dtype != object:
            # A search in rising order stays in cache.
            rising, found = np.argsort(wanted), np.empty(len(wanted), np.int64)
            places = np.searchsorted(self.labels, wanted[rising], sorter=self._order)
            found[rising] = self._order[places.clip(max=len(self) - 1)]
            return np.where(self.labels[found] == wanted, found, -1)
        try:
            return np.fromiter((self._numbers.get(label, -1) for label in wanted.tolist()), np.int64, len(wanted))
        except TypeError as error:
            raise InputError(f"a node must be hashable ({error}); give a flat list of nodes") from None

    @cached_property
    def _order(self) -> Integers:
        return np.argsort(self.labels, kind="stable")

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {label: number for number, label in enumerate(self.labels.tolist())}
