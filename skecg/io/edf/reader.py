"""Reading EDF and BDF files."""

from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg.io.channels import Channel, Contents, Samples, blocks, check_gaps
from skecg.io.clock import known
from skecg.io.edf.header import Header, Signal, read_header
from skecg.io.edf.marks import END, GAP, RATE, SUBJECT, Mark, marks_in, record_onset
from skecg.io.request import Request


def read_edf(path: Path, request: Request) -> list[Contents]:
    """Describe every signal, each at its own rate. Samples are read when they are asked for."""
    header = read_header(path)
    onsets, marks = _timing(header)
    starts = onsets - onsets[0]
    if (np.diff(starts) < header.record_s * 0.999).any():
        raise ValueError("its data records overlap in time.")
    signals = [signal for signal in header.signals if not signal.is_notes]
    duration_s, per_record = starts[-1] + header.record_s, sum(signal.size for signal in signals)
    check_gaps(duration_s, header.n_records * header.record_s, per_record / header.record_s)

    marks = [mark._replace(onset_s=mark.onset_s - onsets[0]) for mark in marks]
    end_s = np.clip(next((m.onset_s for m in marks if m.text == END), duration_s), 0, duration_s)
    exact_fs = float(_stated(marks, RATE) or 0)
    records = lru_cache(1)(header.records)  # The signals of a block share one read.
    channels = []
    for number, signal in enumerate(signals):
        fs, gap = signal.size / header.record_s, f"{GAP}{number}"
        spans = [(m.onset_s, m.onset_s + m.duration_s) for m in marks if m.text == gap]
        gaps = np.round(np.reshape(spans, (-1, 2)) * fs).astype(np.int64)
        places = _first_samples(starts * fs, signal.size)
        n_times = places[-1] + signal.size if end_s == duration_s else round(end_s * fs)
        values = Samples(int(n_times), _loader(records, signal, places, gaps))
        if signal.size:
            fs = exact_fs if abs(exact_fs / fs - 1) < 1e-5 else fs
            channels.append(Channel(signal.name, signal.unit, fs, values))
    start = header.start_time and header.start_time + timedelta(seconds=onsets[0])
    others = [mark for mark in marks if not mark.text.startswith((GAP, END, RATE, SUBJECT))]
    notes = [(mark.onset_s, mark.note) for mark in others]
    return [Contents(channels, known(start), _stated(marks, SUBJECT), notes)]


def _timing(header: Header) -> tuple[np.ndarray, list[Mark]]:
    """Return when each data record starts, and the annotations."""
    places = [signal.place for signal in header.signals if signal.is_notes]
    stated, marks = list[float | None](), list[Mark]()
    for span in blocks(header.n_records, header.signals[-1].place.stop) if places else ():
        records = header.records(span.start, span.stop)
        for place in places:
            marks += marks_in(np.pad(records[:, place], ((0, 0), (0, 1))).tobytes())
        if not (header.is_continuous and stated):
            stated += [record_onset(record.tobytes()) for record in records[:, places[0]]]
    if header.is_continuous:
        return (next(iter(stated), 0) or 0) + np.arange(header.n_records) * header.record_s, marks
    if not stated or None in stated:
        raise ValueError("it is discontinuous, but not all of its data records have a time.")
    return np.array(stated), marks


def _first_samples(starts: np.ndarray, size: int) -> np.ndarray:
    """Round the data records' starts so that they never overlap, and join up where they should."""
    unbroken = size * np.arange(len(starts))
    lateness = np.floor(np.round(starts - unbroken, 3) + 0.5).astype(np.int64)
    return unbroken + np.maximum.accumulate(lateness)


def _stated(marks: list[Mark], key: str) -> str | None:
    return next((mark.text.removeprefix(key) for mark in marks if mark.text.startswith(key)), None)


def _loader(
    records: Callable[[int, int], np.ndarray], signal: Signal, starts: np.ndarray, gaps: np.ndarray
) -> Callable[[int, int], np.ndarray]:
    """Return what reads a span of a signal, given the first sample of each data record."""

    def load(start: int, stop: int) -> np.ndarray:
        first, last = np.searchsorted(starts, [start - signal.size + 1, stop]).tolist()
        digital = _integers(records(first, last)[:, signal.place], signal.size)
        physical = (digital + signal.offset) * signal.gain
        # With room on both sides for the parts of data records that are not asked for.
        padded = np.full(stop - start + 2 * signal.size, np.nan)
        windows = sliding_window_view(padded, signal.size, writeable=True)
        windows[starts[first:last] - start + signal.size] = physical.reshape(-1, signal.size)
        values = padded[signal.size : -signal.size]
        for begin, end in gaps[(gaps[:, 1] > start) & (gaps[:, 0] < stop)] - start:
            values[max(begin, 0) : end] = np.nan
        return values

    return load


def _integers(content: np.ndarray, size: int) -> np.ndarray:
    if content.shape[1] == 2 * size:
        return np.ascontiguousarray(content).view("<i2").ravel()
    return np.pad(content.reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel() >> 8
