"""Using both cores. The processes are forked, so they share the data that is already loaded."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Only Linux forks safely. Elsewhere one process does all the work.
N_PROCESSES = 2 if sys.platform == "linux" else 1
_work: Any = None


def mapped(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function to each item. Neither needs to be fit for a pickle."""
    if N_PROCESSES == 1:
        return [function(item) for item in items]
    context, job = multiprocessing.get_context("fork"), (function, items)
    with ProcessPoolExecutor(N_PROCESSES, context, _start, job) as pool:
        return list(pool.map(_apply, range(len(items)), chunksize=len(items) // 200 + 1))


def end_with_parent() -> None:
    """End this process as soon as the one that started it has gone, even if that was killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start(*job: Any) -> None:
    global _work
    _work = job
    end_with_parent()


def _apply(place: int) -> Any:
    function, items = _work
    return function(items[place])
