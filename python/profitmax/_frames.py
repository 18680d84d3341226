"""The data frames of pandas, Polars and Arrow, for the library's readers of tables. The rules of reading are theirs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._nodes import is_a, is_missing, name_of, packed

FRAMES = "a data frame of pandas or Polars, or an Arrow table"


def is_frame(value: object) -> bool:
    kinds = [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch")]
    return any(is_a(value, *kind) for kind in kinds)


def index_of(frame: Any) -> Any:
    """A pandas frame's index, unless it has no name and is integers, and so may only number the rows."""
    index = frame.index if is_a(frame, "pandas", "DataFrame") else None
    return None if index is None or (index.name is None and index.dtype.kind in "iu") else index


class Table:
    """A frame's columns, after any of its index, as `to_csv` would have them. Messages call it `title`."""

    def __init__(self, title: str, frame: Any, index: Iterable[tuple[Hashable, Any]] = ()) -> None:
        if is_a(frame, "pandas", "DataFrame"):
            own = [(name, series.array) for name, series in frame.items()]
        elif is_arrow(frame):
            own = list(zip(frame.schema.names, frame.columns, strict=True))
        else:
            own = list(frame.items()) if isinstance(frame, dict) else [(series.name, series) for series in frame]
        columns = [*((name, level) for name, level in index if name not in dict(own)), *own]
        self.title, self.shape = title, (len(columns[0][1]) if columns else 0, len(columns))
        self.names, self._columns = [name for name, _ in columns], [column for _, column in columns]
        self.header = None if self.names == list(range(len(columns))) else [str(name) for name in self.names]
        # The columns whose numbers are labels, and so are spelled as Python does.
        self.labels: set[int] = set()
        self._whole: dict[int, tuple[NDArray[Any], list[Any] | None]] = {}

    def place(self, line: int) -> str:
        row = line - (1 if self.header is None else 2)
        return f"row {row}" if row >= 0 else "the header"

    def cells(self, column: int, rows: int) -> Any:
        """For so many first rows: numbers, or else each cell's place among some texts, and those."""
        array, values = self.whole(column) if rows == self.shape[0] else split(self._columns[column][:rows])
        if values is None and column in self.labels:
            distinct, array = np.unique(array, return_inverse=True)
            values = distinct.tolist()
        if values is None:
            # A column of a wider array is not copied.
            array = np.require(array, np.float64 if array.dtype.kind == "f" else np.int64, ["ALIGNED"])
            return array if array.strides[0] > 0 and array.strides[0] % 8 == 0 else array.copy()
        return packed(array, np.int64), [value if type(value) is str else text_of(value) for value in values]

    def whole(self, column: int) -> tuple[NDArray[Any], list[Any] | None]:
        if column not in self._whole:
            self._whole[column] = split(self._columns[column])
        return self._whole[column]

    def find(self, name: Hashable) -> list[int]:
        """The column of this name, if there is one."""
        return [place for place, own in enumerate(self.names) if own == name or str(own).strip() == name][:1]

    def labeller(self, columns: Iterable[int]) -> Callable[[str], Any]:
        """Gives the caller's own object for a cell of these columns, by the text that the library has for it."""
        parts = [self.whole(column)[1] for column in columns]
        values = [value for part in parts for value in part or ()]
        # A plain string is its own text, which matters only beside numbers or beside other spellings of it.
        is_plain = None not in parts and all(type(value) is str and value == value.strip() for value in values)
        exact = {} if is_plain else {text_of(value): value for value in values}
        own = {text.strip(): value for text, value in exact.items()} | exact

        def label(text: str) -> Any:
            value = own.get(text, text) if text in own or None not in parts else number_in(text)
            return int(value) if isinstance(value, float) and value.is_integer() else value

        return str if is_plain else label

    def check_exact(self, column: int) -> None:
        """Refuses ids that are floats too large to have kept their digits."""
        ids, values = self.whole(column)
        if values is None and ids.dtype.kind == "f" and (abs(ids) > 2 ** (np.finfo(ids.dtype).nmant + 1)).any():
            raise InputError(
                f"column {self.names[column]!r} has floats that are no exact ids; give integers or strings"
            )


def is_arrow(value: object) -> bool:
    return type(value).__module__.startswith("pyarrow")


def text_of(value: Any) -> str:
    return value if type(value) is str else "" if is_missing(value) else name_of(value)


def number_in(text: str) -> Any:
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text


def split(column: Any) -> tuple[NDArray[Any], list[Any] | None]:
    """A column of numbers as it is. For any other, each cell's place among its values, or −1, and those values."""
    kind = str(column.type if is_arrow(column) else column.dtype).lower()
    is_float = kind.startswith(("float", "double", "halffloat"))
    if is_float or kind.startswith(("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")):
        # Integers with gaps would become floats.
        array = np.asarray(column)
        if array.dtype.kind == ("f" if is_float else "i") or (array.dtype.kind == "u" and array.max(initial=0) < 2**63):
            return array, None
    try:
        if is_arrow(column):
            encoded = sys.modules["pyarrow"].chunked_array([column]).combine_chunks().dictionary_encode()
            return np.asarray(encoded.indices.cast("int64").fill_null(-1)), encoded.dictionary.to_pylist()
        if is_a(column, "polars", "Series"):
            column = column.cast(str) if kind.startswith(("categorical", "enum")) else column
            values = column.drop_nulls().unique()
            return np.asarray(column.replace_strict(values, np.arange(len(values)), default=-1)), values.to_list()
        places, values = column.factorize()
        return places, values.tolist()
    except Exception:
        # Each library refuses in its own way to compare lists and the like.
        return np.arange(len(column)), column.to_pylist() if is_arrow(column) else list(column)
