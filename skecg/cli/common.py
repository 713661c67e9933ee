"""Options, output and error handling that the commands share."""

import signal
import threading
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from skecg.cli.console import replace_closed_streams, say
from skecg.core.recording import Recording
from skecg.io.source import Source
from skecg.workflows.persistence import load
from skecg.workflows.presets import pretrained

# What bad input raises. Anything else is a fault of ours.
USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)

_TERMINATIONS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # No system has all three.
_READING = "Reading files"
Files = Annotated[
    list[Path],
    typer.Argument(help="Recordings (WFDB, EDF, tables and more), or folders.", metavar="FILE..."),
]
Scheduler = Annotated[
    str | None, typer.Option(help="Run on the Dask cluster at this address.", metavar="ADDRESS")
]
Rate = Annotated[
    float | None,
    typer.Option(
        "--fs", help="Sampling rate in Hz, if the file lacks it.", rich_help_panel=_READING
    ),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", help="V, mV or uV, if the file lacks it.", rich_help_panel=_READING),
]
Leads = Annotated[
    list[str] | None,
    typer.Option(
        "--lead", help="A channel that is ECG. Repeat for more.", rich_help_panel=_READING
    ),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal", help="The decimal mark, if it is ambiguous.", rich_help_panel=_READING
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", "-o", help="The folder to write to.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace earlier output. Input is never replaced.")
]
Model = Annotated[
    Path | None,
    typer.Option(
        "--model",
        help="A file from skecg tune --save, or a folder of weights. By default the shipped model.",
    ),
]
ReportPath = Annotated[
    Path | None, typer.Option("--report", help="Also write a self-contained HTML page.")
]


def denoiser_option(names: Collection[str], help: str) -> Any:
    """Return the option ``--denoiser``. In ``help``, ``{}`` stands for the names that it takes."""
    listed = ", ".join(names)

    def check(given: str | list[str] | None) -> str | list[str] | None:
        for name in [given] if isinstance(given, str) else given or []:
            if name not in names:
                raise typer.BadParameter(f"{name} is not one of {listed}.")
        return given

    return typer.Option("--denoiser", help=help.format(listed), callback=check)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Print warnings plainly, and end with a message and status 1 on bad input."""
    replace_closed_streams()
    try:
        with warnings.catch_warnings(), _tidy_termination():
            warnings.filterwarnings("always", module="skecg.io")  # Not only for the first file.
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)
            yield
    except USER_ERRORS as error:
        say(f"Error: {error}", error=True)
        raise typer.Exit(1) from None


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """End on a request to terminate as on Ctrl-C, with no temporary file and no worker left."""

    def leave(number: int, _: Any) -> None:
        signal.signal(number, signal.SIG_IGN)  # A second one must not cut the tidying short.
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _TERMINATIONS if is_main and hasattr(signal, name)]
    numbers = [n for n in numbers if signal.getsignal(n) == signal.SIG_DFL]  # nohup ignores one.
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def channels_taken(recording: Recording | Source) -> str:
    """Say which channels were taken as ECG, and which were not."""
    text = ", ".join(recording.leads) + " (uncalibrated)" * (not recording.calibrated)
    return text + f"; not ECG: {', '.join(recording.aux)}" * bool(recording.aux)


def say_channels(recordings: Iterable[Recording]) -> None:
    """Print which channels were taken as ECG, once for all recordings that agree."""
    for text, count in Counter(map(channels_taken, recordings)).items():
        say(f"ECG of {count} recording{'s' * (count > 1)}: {text}")


def exit_if_any(failures: dict[Path, str], files: list[Path]) -> None:
    """End with status 1 if any file failed."""
    if failures:
        if len(files) > 1:
            say(f"{len(failures)} of {len(files)} files failed.", error=True)
        raise typer.Exit(1)


def model_at(path: Path | None) -> Any:
    """Open a model file or a folder of weights. None stands for the shipped networks."""
    if path is None:
        return None
    return pretrained(weights=path) if path.is_dir() else load(path)
