"""The header of an EDF or BDF file, as devices write it and not only as the standard has it."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from skecg.io.clock import NO_DATE
from skecg.io.request import warn
from skecg.io.units import COUNTS

LONG_NAME = "skecg:"  # Before a name that is too long for the label, in the next field.
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_MICRO_SIGNS = re.compile(rb"\xc2\xb5|\xce\xbc|\x83\xca|\xa6\xcc|[\xb5\xe6]")  # By code page.


@dataclass(frozen=True)
class Signal:
    """One signal. Its values are ``(digital + offset) * gain``."""

    name: str
    unit: str
    gain: float
    offset: float
    size: int  # Samples in each data record.
    place: slice  # Its bytes in each data record.

    @property
    def is_notes(self) -> bool:
        """Whether it holds the annotations of EDF+."""
        return self.name in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    """What is needed to read the data records. The patient's fields are never read."""

    path: Path
    signals: list[Signal]
    sample_bytes: int
    n_records: int
    record_s: float
    is_continuous: bool
    start_time: datetime | None

    def records(self, first: int, stop: int) -> np.ndarray:
        """Return the bytes of some data records, a row for each."""
        size = self.signals[-1].place.stop
        start = 256 * (len(self.signals) + 1) + first * size
        return np.fromfile(self.path, np.uint8, (stop - first) * size, offset=start).reshape(
            -1, size
        )


def read_header(path: Path) -> Header:
    """Read the header, and compare its claims with the file's size."""
    with path.open("rb") as file:
        fixed = file.read(256)
        sample_bytes = 3 if fixed.startswith(b"\xff") else 2
        try:
            claimed, record_s = int(_text(fixed[236:244]) or -1), _number(fixed[244:252])
            n_signals = max(int(_text(fixed[252:256])), 0)
            signals = _signals(file.read(256 * n_signals), n_signals, sample_bytes)
        except ValueError:
            raise ValueError(
                "its header is truncated, or not that of an EDF or BDF file."
            ) from None
    if not any(signal.size and not signal.is_notes for signal in signals):
        raise ValueError("it holds no signals.")
    if not 1e-7 <= record_s < 1e8:
        raise ValueError("its header gives no length for its data records.")
    n_records = _count_records(path, claimed, 256 * (n_signals + 1), signals[-1].place.stop)
    is_continuous = fixed[192:197] not in (b"EDF+D", b"BDF+D")
    return Header(path, signals, sample_bytes, n_records, record_s, is_continuous, _start(fixed))


def _signals(content: bytes, n_signals: int, sample_bytes: int) -> list[Signal]:
    if len(content) < 256 * n_signals:
        raise ValueError("truncated")
    columns, start = [], 0
    for width in _FIELD_BYTES:
        columns.append([content[start + width * n :][:width] for n in range(n_signals)])
        start += width * n_signals
    signals, end = [], 0
    for label, transducer, dimension, *limits, _, count in zip(*columns, strict=True):
        if (size := int(_text(count))) < 0:
            raise ValueError("negative size")
        has_long_name = _text(transducer).startswith(LONG_NAME)
        name = _text(transducer).removeprefix(LONG_NAME) if has_long_name else _text(label)
        scale = _scale(limits)
        unit = _text(_MICRO_SIGNS.sub(b"u", dimension)) if scale else COUNTS
        place = slice(end, end := end + size * sample_bytes)
        signals.append(Signal(name, unit, *(scale or (1.0, 0.0)), size, place))
    return signals


def _scale(limits: list[bytes]) -> tuple[float, float] | None:
    """Return the gain and the offset, or None if a range is empty and so gives none."""
    try:
        low, high, digital_low, digital_high = map(_number, limits)
        gain = (high - low) / (digital_high - digital_low)
        offset = high / gain - digital_high
    except (ValueError, ZeroDivisionError):
        return None
    return (gain, offset) if abs(gain) < 1e20 and abs(offset) < 1e20 else None


def _count_records(path: Path, claimed: int, header_bytes: int, record_bytes: int) -> int:
    size = path.stat().st_size - header_bytes
    held = size // record_bytes
    if held < max(claimed, 1):
        raise ValueError(
            f"it is truncated, or its header is wrong: it holds {held} whole data records "
            f"and claims {claimed}. Copy it again."
        )
    if claimed <= 0:
        warn(f"{path.name} was never closed. Its {held} whole data records were read.")
        return held
    if extra := size - claimed * record_bytes:
        warn(
            f"{path.name} has {extra} bytes after its {claimed} data records, which were not read."
        )
    return claimed


def _start(fixed: bytes) -> datetime | None:
    try:
        hour, minute, second = (int(fixed[place : place + 2]) for place in (176, 179, 182))
        return datetime.combine(_day(fixed), time(hour, minute, second))
    except ValueError:
        return None


def _day(fixed: bytes) -> date:
    """Return the date that EDF+ spells out, else the one whose year has two digits."""
    if fixed[88:].startswith(b"Startdate X"):
        return NO_DATE
    spelled = re.match(r"STARTDATE (\d\d?)-(\w{3})-(\d{4})\b", _text(fixed[88:168]).upper())
    if spelled and spelled[2] in MONTHS:
        return date(int(spelled[3]), MONTHS.index(spelled[2]) + 1, int(spelled[1]))
    day, month, year = (int(fixed[place : place + 2]) for place in (168, 171, 174))
    return date(1985 + (year - 85) % 100, month, day)


def _text(field: bytes) -> str:
    return field.strip(b"\0 ").partition(b"\0")[0].decode("latin-1").strip()


def _number(field: bytes) -> float:
    return float(_text(field).replace(",", "."))
