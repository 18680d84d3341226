"""Where a call stands, and the line that shows it in a terminal or a notebook."""

from __future__ import annotations

import sys
import uuid
from abc import ABC, abstractmethod
from dataclasses import dataclass

# Work that ends sooner than this shows no progress.
QUIET_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """Where a call stands. `profit` and `ratio` are those of the best plan so far, once there is one."""

    task: str
    done: int
    total: int
    profit: float | None
    ratio: float | None
    seconds: float


class ProgressLine(ABC):
    """One line that is written over, and gone at the end."""

    def __init__(self) -> None:
        self._text = ""

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= QUIET_SECONDS:
            share = f" {progress.done / progress.total:.0%}" if progress.total else ""
            proven = "" if progress.ratio is None else f"; {int(1000 * progress.ratio) / 10}% of the best proven"
            self._show(f"{progress.seconds:.0f} s: {progress.task or 'working'}{share}{proven}")

    def clear(self) -> None:
        self._show("")

    def _show(self, text: str) -> None:
        if text != self._text:
            self._replace(self._text, text)
            self._text = text

    @abstractmethod
    def _replace(self, old: str, new: str) -> None: ...


class TerminalLine(ProgressLine):
    def _replace(self, old: str, new: str) -> None:
        print(f"\r{new:<{len(old)}}", end="" if new else "\r", file=sys.stderr, flush=True)


class NotebookLine(ProgressLine):
    """An output that is updated in place. A notebook that is run in a batch would keep every line of a stream."""

    def __init__(self) -> None:
        super().__init__()
        self._id = uuid.uuid4().hex

    def _replace(self, old: str, new: str) -> None:
        from IPython.display import display

        display({"text/plain": new}, raw=True, display_id=self._id, update=bool(old))


def progress_line() -> ProgressLine:
    return NotebookLine() if is_notebook() else TerminalLine()


def is_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def is_interactive() -> bool:
    return is_notebook() or (sys.stderr is not None and sys.stderr.isatty())
