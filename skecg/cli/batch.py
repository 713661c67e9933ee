"""Working through many files. A bad one is reported, and costs the others nothing."""

import os
import tempfile
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed
from tqdm import tqdm

from skecg.cli import common, console
from skecg.core.progress import progress
from skecg.io.folders import recordings_in
from skecg.io.paths import locate, name_of
from skecg.io.reading import opened
from skecg.io.source import Source
from skecg.workflows.cluster import dask_backend

# Told the seconds of signal that are done.
Advance = Callable[[float], Any]
Work = Callable[[Path, Source, Advance], Any]

_BAR = "{l_bar}{bar}| {elapsed} done, {remaining} left"
_LONG_S = 3 * 3600  # A longer recording gets a progress bar.
_FEW_FILES, _FEW_BYTES = 16, 8e6  # Less is done sooner than other processes can start.
_LOST = "Its worker was lost, also when it had this file alone"
_LOST_CURE = "If memory ran out, convert the file to EDF or WFDB, which are read in pieces."


class _Outcome(NamedTuple):
    """What came of one recording. It can travel between processes."""

    results: list
    warnings: list[str]
    errors: list[str]


def expanded(paths: list[Path], options: dict[str, Any]) -> list[Path]:
    """Put the recordings of each folder in its place, given the ``options`` of `read`."""
    groups = (recordings_in(path, **options) if _is_folder(path) else [path] for path in paths)
    return [file for group in groups for file in group]


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not Path(f"{path}.hea").is_file()  # noqa: PTH112 (never raises)


def for_each(files: list[Path], work: Callable[[Path], None]) -> dict[Path, str]:
    """Work on each file, and return the failures."""
    failures: dict[Path, str] = {}
    for path in files:
        with _attempt() as outcome:
            work(path)
        _tell(path, outcome, failures)
    return failures


def for_each_recording(
    files: list[Path],
    work: Work,
    finish: Callable[[Path, Any], None],
    options: dict[str, Any],
    n_jobs: int | None = 1,
    scheduler: str | None = None,
) -> dict[Path, str]:
    """Work on every recording in the files, opened with the ``options`` of `read`.

    ``work`` may run in other processes, and ``finish`` gets its results here, in order. With
    ``n_jobs=None``, all cores are used if there is enough to do. Returns the failures.
    """
    failures: dict[Path, str] = {}
    n_jobs = -1 if scheduler or (n_jobs is None and _is_much(files)) else n_jobs or 1
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(dask_backend(scheduler))
        elif n_jobs != 1:  # A worker that is killed cannot remove what it has unpacked.
            scratch = tempfile.TemporaryDirectory(prefix="skecg-", ignore_cleanup_errors=True)
            options = options | {"scratch": stack.enter_context(scratch)}
        named = zip(files, _names(files), strict=True)
        if n_jobs == 1:
            outcomes = (_outcomes(path, name, work, options, has_bar=True) for path, name in named)
        else:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", r"\d+ tasks ")  # joblib's advice, if we are stopped.
            tasks = [(path.absolute(), name, work, options, False) for path, name in named]
            outcomes = stack.enter_context(closing(_in_workers(tasks, n_jobs)))
        bar = progress(files, "Files", show=len(files) > 1)
        for path, of_file in zip(bar, outcomes, strict=True):
            for outcome in of_file:
                with tqdm.external_write_mode():
                    _tell(path, outcome, failures)
                    for result in outcome.results:
                        with _attempt() as last:
                            finish(path, result)
                        _tell(path, last, failures)
    return failures


def _is_much(files: list[Path]) -> bool:
    n_bytes = 0
    for path in files[:_FEW_FILES]:
        with suppress(OSError, ValueError):  # It is reported when it is read.
            parts = {locate(path), locate(path).with_suffix(".dat")}
            n_bytes += sum(part.stat().st_size for part in parts if part.is_file())
    return len(files) > _FEW_FILES or (len(files) > 1 and n_bytes > _FEW_BYTES)


def _names(files: list[Path]) -> Iterator[str]:
    """Yield what each file's output is named after. The second of two namesakes has its suffix."""
    firsts: dict[Path, Path] = {}
    for path in files:
        with suppress(OSError, ValueError):
            path = locate(path)
        is_first = firsts.setdefault(path.parent / name_of(path), path) == path
        yield name_of(path) if is_first else path.name


def _in_workers(tasks: list[tuple], n_jobs: int) -> Generator[list[_Outcome], None, None]:
    """Yield `_outcomes` for each task. After a worker is lost, the next task is tried alone."""
    n_done, is_alone = 0, False
    while n_done < len(tasks):
        jobs = (
            delayed(_outcomes)(*task) for task in tasks[n_done : n_done + 1 if is_alone else None]
        )
        try:
            for outcomes in Parallel(n_jobs, return_as="generator")(jobs):
                n_done += 1
                yield outcomes
            is_alone = False
        except Exception as error:  # A file's own errors are among its outcomes.
            if is_alone:
                n_done += 1
                yield [_Outcome([], [], [f"{_LOST} ({type(error).__name__}). {_LOST_CURE}"])]
            is_alone = not is_alone


def _outcomes(
    path: Path, name: str, work: Work, options: dict[str, Any], has_bar: bool
) -> list[_Outcome]:
    outcomes = []
    with _attempt() as opening, opened(path, **options) as sources:
        for source in sources:
            ending = str(source.name).removeprefix(name_of(locate(path)))
            source = replace(source, name=name + ending)
            duration_s, title = source.n_times / source.fs, console.printable(str(source.name))
            show = has_bar and duration_s > _LONG_S
            bar = progress(None, title, duration_s, show=show, bar_format=_BAR)
            with bar, _attempt() as outcome:
                outcome.results.append(work(path, source, bar.update))
            outcomes.append(outcome)
    return [opening, *outcomes]


@contextmanager
def _attempt() -> Iterator[_Outcome]:
    """Note the warnings and the error of some work, and go on."""
    outcome = _Outcome([], [], [])
    with warnings.catch_warnings():
        warnings.filterwarnings("always", module="skecg.io")  # Not only for the first file.
        warnings.showwarning = lambda message, *_, **__: outcome.warnings.append(str(message))
        try:
            yield outcome
        except common.USER_ERRORS as error:
            outcome.errors.append(str(error))
        except Exception as error:
            outcome.errors.append(f"skecg failed with {error!r:.300}. Please report this.")


def _tell(path: Path, outcome: _Outcome, failures: dict[Path, str]) -> None:
    def about(message: str) -> str:
        return message if path.name in message else f"{path}: {message}"

    for message in dict.fromkeys(outcome.warnings):  # Each piece of a long recording may warn.
        console.say(f"Warning: {about(message)}", error=True)
    for message in outcome.errors:
        failures[path] = about(message)
        console.say(f"Error: {failures[path]}", error=True)
