"""Runs native work on another thread, so that this one can take Ctrl-C and show progress."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeVar

from . import _native
from ._errors import Places, notify, placed, translated
from ._progress import Progress, is_interactive, progress_line

T = TypeVar("T")

POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Runner:
    """How calls are run: on how many threads (0 for all cores), and what is shown of their progress and their time."""

    threads: int = 0
    progress: bool | Callable[[Progress], object] | None = None
    profile: bool = False

    def __call__(
        self, work: Callable[[_native.Watch], T], notices: list[str] | None = None, places: Places | None = None
    ) -> T:
        """Does the work, and warns of its notices or else adds them to the list."""
        watch, outcome = _native.Watch(self.threads), Future[T]()

        def finish() -> None:
            try:
                outcome.set_result(work(watch))
            except BaseException as error:
                outcome.set_exception(error)

        try:
            threading.Thread(target=finish, name="profitmax").start()
            self._wait(outcome, watch)
        except BaseException:
            # The work ends by itself soon after, and a later call on its network waits for that.
            watch.stop()
            raise
        if self.profile:
            sys.stderr.write(watch.profile())
        for notice in dict.fromkeys(watch.notices()):
            (notify if notices is None else notices.append)(placed(notice, places))
        with translated(places):
            return outcome.result()

    def _wait(self, outcome: Future[T], watch: _native.Watch) -> None:
        line, start = progress_line(), time.monotonic()
        is_shown = is_interactive() if self.progress is None else self.progress
        try:
            while not wait([outcome], POLL_SECONDS).done:
                if is_shown:
                    step, proven = watch.progress()
                    profit, ratio = proven or (None, None)
                    show = self.progress if callable(self.progress) else line
                    show(Progress(*step, profit, ratio, time.monotonic() - start))
        finally:
            line.clear()


def quieten_mesa() -> None:
    """Mesa's device-selection layer complains on standard error when there is no display to select by."""
    if sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        os.environ.setdefault("NODEVICE_SELECT", "1")
