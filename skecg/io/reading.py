"""The functions that read any supported file."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skecg.core.inputs import as_rate
from skecg.core.recording import Recording
from skecg.io.request import Request, explained
from skecg.io.units import millivolts_per

if TYPE_CHECKING:
    from skecg.io.source import Source


def read(
    path: str | os.PathLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | None = None,
    decimal: str | None = None,
    labels: bool = True,
) -> Recording:
    """Read a WFDB record, an EDF file, a table, an array, or the file of an ECG cart or a Holter.

    ECG is converted to mV, other channels go to ``aux``, and lost rows become gaps. Labels come
    from ``NAME.labels.csv`` or ``NAME.atr`` beside the file, or from EDF+ annotations. No field
    about the patient is kept. The manual's page on files lists the formats.

    Parameters
    ----------
    path : path
        For WFDB: the header, the signal file, or their path without a suffix. A file may be
        packed as ``.gz`` or ``.zip``.
    fs : float, optional
        The sampling rate in Hz, for a file that does not tell it.
    unit : {"V", "mV", "uV", "nV"}, optional
        For a file that does not tell it. Without it, values are taken as mV only if their size
        fits no other unit; else they stay as they are, and the recording is not ``calibrated``.
    leads : list of str, optional
        The channels that are ECG, where neither their names nor their samples show it.
    decimal : {".", ","}, optional
        For text whose numbers can be read in two ways.
    labels : bool, default=True
        Whether to look for labels.

    Returns
    -------
    Recording
        With its labels, if any were found.

    Raises
    ------
    FileNotFoundError
    ImportError
        If the format needs the extra ``formats``.
    ValueError
        If the file is damaged or ambiguous, contradicts an argument, or holds several recordings.

    See Also
    --------
    read_all : For a file that holds several recordings.
    """
    with opened(path, fs=fs, unit=unit, leads=leads, decimal=decimal, labels=labels) as sources:
        if len(sources) > 1:
            raise ValueError(
                f"Cannot read {path}: it holds {len(sources)} recordings: blocks, sheets, files, "
                "or stretches of rows where the time jumps back. Use skecg.read_all."
            )
        return sources[0].load()


def read_all(path: str | os.PathLike, **options: Any) -> list[Recording]:
    """Read every recording in a file: its blocks, sheets or rows, or the files of an archive.

    Parameters
    ----------
    path : path
        The file.
    **options
        As for `read`.

    Returns
    -------
    list of Recording
        Several are named ``NAME_1``, ``NAME_2`` and so on, or in an archive after their files.
    """
    with opened(path, **options) as sources:
        return [source.load() for source in sources]


@contextmanager
def opened(
    path: str | os.PathLike, *, scratch: str | None = None, **options: Any
) -> Iterator[list["Source"]]:
    """Yield a file's recordings. Of EDF and WFDB, no more is read than is then asked for.

    What must be unpacked lies in a private folder within ``scratch``, or within the system's.
    """
    from skecg.io.opening import sources_in
    from skecg.io.paths import locate

    path = locate(path)
    # Windows cannot remove a file that a library has left open.
    with tempfile.TemporaryDirectory("", "skecg-", scratch, ignore_cleanup_errors=True) as folder:
        request = _checked(Request(Path(folder), **options))
        with explained(path):
            sources = sources_in(path, request)
        yield [replace(source, path=path) for source in sources]


def _checked(request: Request) -> Request:
    if request.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {request.decimal!r}.")
    if request.unit is not None and not millivolts_per(str(request.unit)):
        raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', not {request.unit!r}.")
    return request if request.fs is None else replace(request, fs=as_rate(request.fs))
