"""The header of a WFDB record.

The wfdb package misreads some headers without a word, such as those with a micro sign, so it is
only given ones that were checked and rewritten.
"""

import gzip
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from skecg.io.clock import NO_DATE, known
from skecg.io.tables.cells import decoded

NOTHING = "~"  # In place of the name of a file or a segment.
SUBJECT = "# skecg subject: "
_MAX_BYTES = 2**24
_NUMBER = r"[+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d\d?)?"
_FORMAT = re.compile(r"(\d+)(?:x(\d{1,9}))?(?::(\d{1,18}))?(?:\+(\d{1,18}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\((-?\d{{1,18}})\))?(?:/(.*))?")
_WHOLE_NUMBERS = re.compile(r"((?:[+-]?\d{1,18}(?:\s+|$)){0,5})(.*)")


@dataclass(frozen=True)
class Signal:
    """One line of a header."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    first_value: int
    checksum: int  # The sum of its samples, in 16 bits. Many writers leave it at 0.
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    """A record has signals, or segments that are records themselves. Comments are not kept."""

    path: Path
    fs: float
    n_frames: int  # 0 where the length is left to the size of the signal file.
    signals: list[Signal]
    segments: list[tuple[str, int]]
    start_time: datetime | None
    subject: str | None


def read_header(path: Path) -> Header:
    """Read a header, and refuse one that could be misread."""
    text = _text(path)
    lines = _lines(text)
    if "\0" in text or not lines:
        raise ValueError("its header is empty or not ASCII text. Save it as ASCII.")
    name, count, rate, length, clock, day = [*lines[0].split(), *[""] * 5][:6]
    fs = float(_field(re.compile(f"({_NUMBER})(?:[/(].*)?"), rate or "250")[1])
    if not fs > 0:
        raise ValueError(f"its header gives a sampling rate of {rate}.")
    is_split, described = "/" in name, lines[1:]
    if _whole(name.partition("/")[2] if is_split else count) != len(described):
        raise ValueError(
            f"its header describes {len(described)} {'segments' if is_split else 'signals'}, "
            "not the number in its first line."
        )
    fields = [[*line.split(None, 3), "", "", ""][:4] for line in described]
    subject = re.search(f"^{SUBJECT}(.+)", text, re.MULTILINE)
    return Header(
        path,
        fs,
        _whole(length or "0"),
        [] if is_split else [_signal(*line) for line in fields],
        [(line[0], _whole(line[1])) for line in fields] if is_split else [],
        _start(clock, day),
        subject[1].strip() if subject else None,
    )


def is_header(path: Path) -> bool:
    """Tell a header by its name."""
    return path.name.lower().endswith((".hea", ".hea.gz"))


def beside(path: Path, name: str) -> Path:
    """Return another file of a record, which may be in other capitals, or compressed."""
    stem, dot, suffix = Path(name).name.rpartition(".")
    stems = (stem, stem.upper(), stem.lower())
    names = [a + dot + b for a in stems for b in (suffix, suffix.upper(), suffix.lower())]
    files = (path.parent / f"{each}{ending}" for ending in ("", ".gz") for each in names)
    return next(filter(Path.is_file, files), path.parent / names[0])


def named_files(path: Path, is_segment: bool = False) -> list[Path]:
    """Return the files that a header names, and those of its segments, even if it is damaged."""
    with suppress(OSError, EOFError, ValueError):
        first, *names = (line.split()[0] for line in _lines(_text(path)))
        if "/" not in first or is_segment:
            return [beside(path, name) for name in dict.fromkeys(names)]
        headers = [beside(path, f"{name}.hea") for name in names]
        return headers + [file for header in headers for file in named_files(header, True)]
    return []


def _text(path: Path) -> str:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        return decoded(file.read(_MAX_BYTES)).replace("\r", "\n")


def _lines(text: str) -> list[str]:
    lines = (line.strip().strip("\x1a") for line in text.split("\n"))
    return [line for line in lines if line.strip() and not line.startswith("#")]


def _signal(file: str, storage: str, calibration: str, rest: str) -> Signal:
    format, per_frame, skew, offset = _field(_FORMAT, storage).groups("")
    gain, baseline, unit = _field(_GAIN, calibration or "0").groups("")
    numbers, name = _field(_WHOLE_NUMBERS, rest).groups("")
    given = dict(enumerate(map(int, numbers.split())))
    zero = given.get(1, 0)
    return Signal(
        file,
        format,
        max(int(per_frame or 1), 1),
        int(skew or 0),
        int(offset or 0),
        float(gain) or 200.0,  # WFDB's default, as mV is for the unit.
        int(baseline or zero),
        given.get(2, zero),
        given.get(3, 0) % 2**16,
        unit or "mV",
        name.partition("\t")[0],
    )


def _field(pattern: re.Pattern[str], field: str) -> re.Match[str]:
    if not (found := pattern.fullmatch(field)):
        raise ValueError(f"its header has {field[:40]!r} where a number with a '.' belongs.")
    return found


def _whole(field: str) -> int:
    return int(_field(re.compile(r"\d{1,18}"), field)[0])


def _start(clock: str, day: str) -> datetime | None:
    start = datetime(NO_DATE.year, NO_DATE.month, NO_DATE.day)
    with suppress(ValueError):
        start = datetime.strptime(day, "%d/%m/%Y")
    with suppress(ValueError, OverflowError):
        seconds = sum(float(part) * 60**n for n, part in enumerate(clock.split(":")[::-1]))
        return known(start + timedelta(seconds=seconds))
    return None
