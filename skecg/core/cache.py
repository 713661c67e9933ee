"""A bounded store of computed arrays. It uses the disk only if the user names a folder."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from skecg.core import cache_folder, cache_sharing
from skecg.core.cache_folder import Arrays
from skecg.core.immutable import frozen

_MEMORY_MB, _FOLDER_MB = 2000.0, 4000.0
_BYTES_PER_ENTRY = 1000  # So that many empty results fill the cache too.


@dataclass(frozen=True)
class _Settings:
    memory_mb: float
    folder: Path | None
    folder_mb: float


def _settings_from(memory_mb: float | None, folder: Any, folder_mb: float) -> _Settings:
    """Check the settings, and take those that are not given from the environment."""
    if memory_mb is None:
        text = os.environ.get("SKECG_CACHE_MB") or _MEMORY_MB
        try:
            memory_mb = float(text)
        except ValueError:
            raise ValueError(f"$SKECG_CACHE_MB must be a number of MB, not {text!r}.") from None
    if not (memory_mb >= 0 and folder_mb >= 0):
        raise ValueError(f"Cache sizes must not be negative: {memory_mb=}, {folder_mb=}.")
    folder = folder or os.environ.get("SKECG_CACHE_DIR")
    return _Settings(memory_mb, Path(folder).expanduser().absolute() if folder else None, folder_mb)


def _make_locks() -> None:
    global _lock, _computing
    _lock, _computing = threading.RLock(), WeakValueDictionary()


_settings = _settings_from(None, None, _FOLDER_MB)
_memory: OrderedDict[str, tuple[Arrays, int]] = OrderedDict()
_is_bypassed = ContextVar("is_bypassed", default=False)
_lock: Any
_computing: WeakValueDictionary[str, Any]
_make_locks()
if hasattr(os, "register_at_fork"):  # A fork inherits held locks, but not their holders.
    os.register_at_fork(after_in_child=_make_locks)


def configure_cache(
    *,
    memory_mb: float | None = None,
    folder: str | os.PathLike | None = None,
    folder_mb: float = 4000,
) -> None:
    """Set where results of signal and feature stages are kept, and how many.

    The least recently used results go first. The environment variables below are also read at
    import, which is the way to reach Dask workers. Once `Beats` go to joblib's worker processes, a
    thread lets those use this process's cache, over a local socket that only they can open.

    Parameters
    ----------
    memory_mb : float, optional
        The limit in each process: by default ``$SKECG_CACHE_MB``, else 2000. With 0 and no
        folder, the cache is off.
    folder : path, optional
        Also keep results here, for other processes and later runs. They are patients' signals, so
        only you can read the files. By default ``$SKECG_CACHE_DIR``, else nothing is written.
    folder_mb : float, default=4000
        The limit on disk.
    """
    settings = _settings_from(memory_mb, folder, folder_mb)
    if settings.folder:
        cache_folder.create(settings.folder)
    _apply(settings)


def clear_cache() -> None:
    """Forget every result in this process's memory and in the cache folder."""
    _trim_memory(0)
    if _settings.folder:
        cache_folder.trim(_settings.folder, 0)


@contextmanager
def memory_limit(memory_mb: float) -> Iterator[None]:
    """Lower the memory limit for a while."""
    before = _settings
    _apply(replace(before, memory_mb=min(memory_mb, before.memory_mb)))
    try:
        yield
    finally:
        _apply(before)


@contextmanager
def uncached() -> Iterator[None]:
    """Neither read nor fill the cache on this thread, for a while."""
    token = _is_bypassed.set(True)
    try:
        yield
    finally:
        _is_bypassed.reset(token)


def cached(key: str | None, compute: Callable[[], Arrays]) -> Arrays:
    """Return the arrays stored under ``key``; compute them if no thread or process has yet."""
    if key is None or _is_bypassed.get():
        return compute()
    with _lock:
        turn = _computing.setdefault(key, threading.Lock())
    with turn:
        with _lock:
            if key in _memory:
                _memory.move_to_end(key)
                return _memory[key][0]
        settings = _settings
        if answer := cache_sharing.ask_parent(key, compute):
            arrays, limit_mb = answer[0], min(answer[1], settings.memory_mb)
        elif settings.folder:
            arrays = cache_folder.through(settings.folder, settings.folder_mb, key, compute)
            limit_mb = settings.memory_mb
        else:
            arrays, limit_mb = compute(), settings.memory_mb
        size = sum(frozen(array).nbytes for array in arrays.values()) + _BYTES_PER_ENTRY
        if size <= limit_mb * 1e6:
            with _lock:
                _memory[key] = (arrays, size)
                _trim_memory(limit_mb)
        return arrays


def share_with_workers() -> None:
    """From now on, let this process's children use its cache."""
    cache_sharing.serve(_for_worker)


def _for_worker(key: str, compute: Callable[[float], Arrays]) -> tuple[Arrays, float]:
    limit_mb, is_on = _settings.memory_mb, _settings.memory_mb or _settings.folder
    return cached(key if is_on else None, partial(compute, limit_mb)), limit_mb


def _apply(settings: _Settings) -> None:
    global _settings
    _settings = settings
    _trim_memory(settings.memory_mb)


def _trim_memory(limit_mb: float) -> None:
    with _lock:
        excess = sum(size for _, size in _memory.values()) - limit_mb * 1e6
        while excess > 0:
            excess -= _memory.popitem(last=False)[1][1]
