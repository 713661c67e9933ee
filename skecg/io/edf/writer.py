"""Writing EDF+ and BDF+ files."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from skecg.core.gaps import bridge
from skecg.core.review import UNREVIEWED
from skecg.io.channels import Channel, blocks
from skecg.io.clock import NO_DATE
from skecg.io.edf.header import LONG_NAME, MONTHS
from skecg.io.edf.marks import END, GAP, RATE, SUBJECT, Mark
from skecg.io.extents import Extent, extents
from skecg.io.notes import as_rows
from skecg.io.source import Source

_CLOCK_BYTES = 24  # Room for the time of a data record.


def write_edf(source: Source, path: Path) -> None:
    """Write EDF+, or BDF+ if the path ends so, with no patient."""
    channels, sample_bytes = source.channels(), 3 if path.suffix.lower() == ".bdf" else 2
    size, record_s = _data_record(source.fs)
    n_records, surveyed = -(-source.n_times // size), extents(channels)
    # The header has whole seconds; the rest is added to every time in the annotations.
    late_s = source.start_time.microsecond / 1e6 if source.start_time else 0
    marks = _marks(source, surveyed, size / record_s)
    texts = [mark._replace(onset_s=mark.onset_s + late_s).encode() for mark in marks]
    share = -(-len(texts) // n_records)
    notes = [b"".join(texts[first : first + share]) for first in range(0, len(texts), share)]

    room = _CLOCK_BYTES + max(map(len, notes))
    model = _one_record(channels, surveyed, size, room, sample_bytes, source.start_time)
    content, header_bytes = model.to_bytes(), 256 * (len(channels) + 2)
    room = len(content) - header_bytes - len(channels) * size * sample_bytes
    with path.open("wb") as file:
        counts = f"{n_records:<8}{f'{record_s:.6f}'[:8].rstrip('0').rstrip('.'):<8}"
        file.write(content[:88] + _date_fields(source.start_time) + content[176:236])
        file.write(counts.encode() + content[252:header_bytes])
        for span in blocks(source.n_times, len(channels), size):
            parts = [
                _encoded(channel.values[span], signal, size, sample_bytes)
                for channel, signal in zip(channels, model.signals, strict=True)
            ]
            for number, record in enumerate(np.hstack(parts), span.start // size):
                clock = Mark(late_s + number * record_s, "").encode()
                text = clock + (notes[number] if number < len(notes) else b"")
                file.write(record.tobytes() + text.ljust(room, b"\0"))


def _date_fields(start: datetime | None) -> bytes:
    """Return the header's two dates. Only the first has the century, and edfio's is limited."""
    day = start.date() if start else NO_DATE
    spelled = "X" if day == NO_DATE else f"{day.day:02}-{MONTHS[day.month - 1]}-{day.year:04}"
    short = f"{day.day:02}.{day.month:02}.{day.year % 100:02}"
    return (f"Startdate {spelled} X X X".ljust(80) + short).encode()


def _data_record(fs: float) -> tuple[int, float]:
    """Return the samples and seconds of a data record, whose length has only eight characters.

    It is padded at the end of the file, so it should last no more than a second.
    """
    if fs < 0.1:
        raise ValueError(f"EDF cannot hold a rate of {fs:g} Hz. Write CSV instead.")
    sizes = np.arange(max(int(fs), 1), int(fs / 2), -1)
    lengths = np.round(sizes / fs, 6)
    best = np.abs(sizes / lengths - fs).round(10).argmin()
    return int(sizes[best]), float(lengths[best])


def _marks(source: Source, surveyed: list[Extent], fs: float) -> list[Mark]:
    marks = [Mark(source.n_times / fs, END)]
    marks += [Mark(0, f"{RATE}{source.fs!r}")] * (fs != source.fs)
    marks += [Mark(0, f"{SUBJECT}{source.subject}")] * bool(source.subject)
    for number, extent in enumerate(surveyed):
        marks += [Mark(a / fs, f"{GAP}{number}", (b - a) / fs) for a, b in extent.gaps]
    if source.annotations is not None:
        rows = [row for row in as_rows(source.annotations) if row[2] != UNREVIEWED]
        marks += [Mark.from_note(position / fs, note) for position, _, note in rows if note]
    return sorted(marks)


def _one_record(
    channels: list[Channel],
    surveyed: list[Extent],
    size: int,
    room: int,
    sample_bytes: int,
    start: datetime | None,
) -> Any:
    """Return a file of a single data record, whose header serves the whole recording."""
    import edfio

    is_bdf = sample_bytes == 3
    kind, signal_kind = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    signals: list[Any] = []
    for channel, (low, high, _) in zip(channels, surveyed, strict=True):
        name = re.sub(r"[^ -~]", "?", channel.name)[:74]
        if not -1e7 + 1 < low <= high < 1e8 - 2:
            raise ValueError(
                f"EDF has eight characters for the range of {name}, {low:g} to {high:g}. "
                "Write WFDB or CSV instead."
            )
        signals.append(
            signal_kind(
                np.full(size, low),
                size,
                label=name[:16],
                transducer_type=f"{LONG_NAME}{name}" if len(name) > 16 else "",
                physical_dimension=channel.unit,
                physical_range=(np.floor(low * 1000 - 1) / 1000, np.ceil(high * 1000 + 1) / 1000),
            )
        )
    return kind(
        signals,
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=1,
        annotations=[edfio.EdfAnnotation(0, None, "x" * room)],
    )


def _encoded(values: np.ndarray, signal: Any, size: int, sample_bytes: int) -> np.ndarray:
    """Return a signal's bytes, a row for each data record."""
    values = np.pad(bridge(values).astype(float), (0, -len(values) % size), "edge")
    digital = np.interp(values, signal.physical_range, signal.digital_range).round().astype("<i4")
    return digital.view(np.uint8).reshape(-1, 4)[:, :sample_bytes].reshape(-1, size * sample_bytes)
