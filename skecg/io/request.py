"""Between the caller and the readers: what is said of a file, and how trouble is told."""

import importlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from skecg.core.atomic import needing_room

Part = TypeVar("Part")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Request:
    """The arguments of `read`, and a private folder that lasts while the file is open."""

    scratch: Path
    fs: float | None = None
    unit: str | None = None
    leads: Sequence[str] | None = None
    decimal: str | None = None
    labels: bool = True

    def new_folder(self) -> Path:
        """Return an empty folder for files that are unpacked or rewritten."""
        return Path(tempfile.mkdtemp(dir=self.scratch))


@contextmanager
def explained(path: str | os.PathLike) -> Iterator[None]:
    """Turn whatever a bad file raises into an error that names it."""
    try:
        with needing_room(
            f"Cannot use the folder {tempfile.gettempdir()}", "set TMPDIR to another"
        ):
            yield
    except (ImportError, FileNotFoundError, PermissionError, Warning):
        raise
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from error
    except MemoryError as error:
        raise ValueError(f"Cannot read {path}: it does not fit in memory. Split it.") from error
    except Exception as error:  # The format libraries fail in many ways on a damaged file.
        if isinstance(error, OSError) and error.errno:
            raise
        raise ValueError(
            f"Cannot read {path}: it is damaged ({error!r:.200}). Export it again."
        ) from error


def read_each(parts: Iterable[Part], read: Callable[[Part], list[Result]]) -> list[Result]:
    """Read a file's parts, such as its sheets. Unless all fail, those that do are left out."""
    results, errors = [], []
    for part in parts:
        try:
            results += read(part)
        except (ValueError, ImportError, FileNotFoundError) as error:
            errors.append(error)
    if not results:
        # That a part needs an argument says more than that another is no recording at all.
        errors.sort(key=lambda error: "command line" not in str(error))
        raise errors[0] if errors else ValueError("it holds no recording.")
    if errors:
        warn(f"{len(errors)} of the file's parts had to be left out. The first: {errors[0]}")
    return results


def warn(message: str) -> None:
    """Say that a file was read, but not all of it, or not as it claims to be."""
    warnings.warn(message, stacklevel=2)


def optional(module: str, purpose: str) -> ModuleType:
    """Import a library of the extra ``formats``."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {purpose} needs {module.partition('.')[0]}. "
            "Install it with: pip install 'skecg[formats]'"
        ) from error
