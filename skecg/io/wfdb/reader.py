"""Reading WFDB records."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skecg.io.channels import Channel, Contents, Samples, check_gaps
from skecg.io.request import Request, warn
from skecg.io.units import millivolts_per
from skecg.io.wfdb.header import NOTHING, Header, Signal, beside, read_header
from skecg.io.wfdb.signal_file import SignalFile


class _Piece(NamedTuple):
    """Where one segment keeps a signal."""

    first_frame: int
    file: SignalFile
    row: int

    @property
    def signal(self) -> Signal:
        return self.file.signals[self.row]


def read_wfdb(path: Path, request: Request) -> list[Contents]:
    """Describe every signal, each at its own rate. Samples are read when they are asked for."""
    header = read_header(path)
    if header.segments:
        layout, tracks, n_frames = _joined(header, request)
    else:
        stored = _pieces(header, 0, request)
        layout, tracks = [piece.signal for piece in stored], [[piece] for piece in stored]
        n_frames = max((piece.file.n_frames for piece in stored), default=0)
    if not layout:
        raise ValueError("its header lists no signals.")
    read = lru_cache(1)(SignalFile.read)  # The signals of a block share one read.
    channels = [
        _channel(signal, pieces, header.fs, n_frames, read)
        for signal, pieces in zip(layout, tracks, strict=True)
    ]
    return [Contents(channels, header.start_time, header.subject)]


def _pieces(header: Header, first_frame: int, request: Request) -> list[_Piece]:
    """Return the signals whose files are there, in the header's order."""
    by_file: dict[str, list[Signal]] = {}
    for signal in header.signals:
        if signal.file != NOTHING and signal.format != "0":
            by_file.setdefault(signal.file, []).append(signal)
    pieces, missing = [], []
    for name, signals in by_file.items():
        if (path := beside(header.path, name)).is_file():
            file = SignalFile(path, signals, header.n_frames, request)
            pieces += [_Piece(first_frame, file, row) for row in range(len(signals))]
        else:
            missing.append(path)
    if missing and not pieces:
        raise FileNotFoundError(f"The signal file {missing[0]} is missing.")
    for path in missing:
        warn(f"The signal file {path} is missing, so its signals were left out.")
    return pieces


def _joined(header: Header, request: Request) -> tuple[list[Signal], list[list[_Piece]], int]:
    """Return the signals of a record in segments, the pieces of each, and the length."""
    layout, pieces, n_frames, filled = list[Signal](), list[list[_Piece]](), 0, 0
    for name, length in header.segments:
        if name != NOTHING:
            if not (path := beside(header.path, f"{name}.hea")).is_file():
                raise FileNotFoundError(f"The segment {path} is missing.")
            segment = read_header(path)
            if segment.segments or segment.n_frames not in (0, length):
                raise ValueError(f"{path.name} is not the segment that its header describes.")
            if abs(segment.fs / header.fs - 1) > 1e-6:
                raise ValueError(
                    f"its segment {path.name} has a rate of {segment.fs:g} Hz, and the record "
                    f"{header.fs:g} Hz. Correct the header, or read the segment alone."
                )
            layout = layout or segment.signals  # The first segment lists them all.
            pieces += [_pieces(segment, n_frames, request)] if length else []
            filled += length
        n_frames += length
    per_frame = sum(signal.per_frame for signal in layout)
    check_gaps(n_frames / header.fs, filled / header.fs, per_frame * header.fs)

    tracks: list[list[_Piece]] = [[] for _ in layout]
    is_fixed = header.segments[0][1] > 0
    for stored in pieces:
        if is_fixed and len(stored) != len(layout):
            raise ValueError("its segments do not all have the same signals.")
        for signal, track in zip(layout, tracks, strict=True):
            if same := [piece for piece in stored if is_fixed or piece.signal.name == signal.name]:
                track.append(same[0])
                stored.remove(same[0])
    return layout, tracks, n_frames


def _channel(
    signal: Signal,
    pieces: list[_Piece],
    frame_hz: float,
    n_frames: int,
    read: Callable[[SignalFile, int, int], list[np.ndarray]],
) -> Channel:
    unit, per_frame = (pieces[-1].signal if pieces else signal).unit, signal.per_frame
    if any(piece.signal.per_frame != per_frame for piece in pieces):
        raise ValueError(f"its segments do not all have {signal.name!r} at one rate.")

    def load(start: int, stop: int) -> np.ndarray:
        first, last = start // per_frame, -(-stop // per_frame)
        frames = np.full((last - first, per_frame), np.nan)
        for piece in pieces:
            at = piece.first_frame
            begin, end = max(first, at), min(last, at + piece.file.n_frames)
            if begin < end:
                values = read(piece.file, begin - at, end - at)[piece.row]
                scale = (millivolts_per(piece.signal.unit) or 1) / (millivolts_per(unit) or 1)
                frames[begin - first : end - first] = values.reshape(-1, per_frame) * scale
        return frames.ravel()[start - first * per_frame : stop - first * per_frame]

    return Channel(signal.name, unit, frame_hz * per_frame, Samples(n_frames * per_frame, load))
