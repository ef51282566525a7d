"""Progress bars for long loops. They appear on a terminal after half a second, and leave no trace."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE = 0.5  # s

T = TypeVar("T")


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """The items, with a bar once they prove slow. Nested loops get a bar each, but not those in other threads."""
    started, task = time.monotonic(), None
    shown = sys.stderr.isatty() and threading.current_thread() is threading.main_thread()
    try:
        for done, item in enumerate(items):
            if task is None and time.monotonic() - started > PATIENCE and shown:
                task = _bars().add_task(description, total=len(items) if isinstance(items, Sized) else total)
                _bars().start()
            if task is not None:
                _bars().update(task, completed=done)
            yield item
    finally:
        if task is not None:
            _bars().remove_task(task)
            if not _bars().tasks:
                _bars().stop()


@cache
def _bars() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True)
