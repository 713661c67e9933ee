"""A recording whose samples are fetched a block at a time, so that its length does not matter."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

import numpy as np

from skecg.core.annotations import Annotations
from skecg.core.immutable import frozen
from skecg.core.recording import Recording
from skecg.io.channels import MAX_VALUES, Channel, Contents, Samples, blocks, check_size, float_type
from skecg.io.leads import (
    acceleration_axes,
    find_leads,
    is_evidently_lead,
    is_in_millivolts,
    named_leads,
    shown_names,
)
from skecg.io.names import aux_key
from skecg.io.notes import from_notes
from skecg.io.request import Request, explained
from skecg.io.units import COUNTS, millivolts_per
from skecg.io.waveform import Waveform

MAX_RATE_HZ = 100_000.0
Rows = list[np.ndarray | Samples]


@dataclass(frozen=True)
class Source:
    """What the readers give and the writers take: a `Recording` with rows that can be sliced."""

    signal: Rows
    fs: float
    leads: list[str]
    aux: dict[str, Rows]
    annotations: Annotations | None
    name: str | None
    subject: str | None
    start_time: datetime | None
    calibrated: bool
    path: Path | None = None  # The file to name, if a read fails.

    @classmethod
    def of(cls, recording: Recording) -> Self:
        """Present a recording that is in memory."""
        return cls(
            list(recording.signal),
            recording.fs,
            list(recording.leads),
            {key: list(rows) for key, rows in recording.aux.items()},
            recording.annotations,
            recording.name,
            recording.subject,
            recording.start_time,
            recording.calibrated,
        )

    @property
    def n_times(self) -> int:
        """The number of samples in each row."""
        return len(self.signal[0])

    def load(self, start: int = 0, stop: int | None = None) -> Recording:
        """Return some samples, or all, as `Recording.crop` would."""
        with explained(self.path) if self.path else nullcontext():
            return self._load(start, self.n_times if stop is None else min(stop, self.n_times))

    def _load(self, start: int, stop: int) -> Recording:
        if not 0 <= start < stop:
            raise ValueError(f"samples {start} to {stop} are not among its {self.n_times}.")
        groups = [self.signal, *self.aux.values()]
        n_rows = sum(map(len, groups))
        check_size(n_rows * (stop - start))
        dtype = float_type(min(n_rows * self.n_times, MAX_VALUES))  # as if all of it were read
        arrays: list[np.ndarray] = [np.empty((len(rows), stop - start), dtype) for rows in groups]
        for span in blocks(stop - start, n_rows):
            for array, rows in zip(arrays, groups, strict=True):
                for target, row in zip(array, rows, strict=True):
                    target[span] = row[start + span.start : start + span.stop]
        if stop - start == self.n_times and all(np.isnan(lead).all() for lead in arrays[0]):
            raise ValueError(f"its ECG, {', '.join(self.leads[:16])}, has no values.")
        return Recording(
            frozen(arrays[0]),
            self.fs,
            leads=self.leads,
            aux={key: frozen(array) for key, array in zip(self.aux, arrays[1:], strict=True)},
            annotations=None
            if self.annotations is None
            else self.annotations._between(start, stop),
            name=self.name,
            subject=self.subject,
            start_time=self.start_time and self.start_time + timedelta(seconds=start / self.fs),
            calibrated=self.calibrated,
        )

    def channels(self) -> list[Channel]:
        """Return all rows, named so that `assemble` sorts them as they are now."""
        unit = "mV" if self.calibrated else COUNTS
        pairs = zip(self.leads, self.signal, strict=True)
        leads = [Channel(name, unit, self.fs, row) for name, row in pairs]
        leads = [c if is_evidently_lead(c) else replace(c, name=f"ecg:{c.name}") for c in leads]
        return leads + [
            Channel(f"aux:{key}:{number}", "", self.fs, row)
            for key, rows in self.aux.items()
            for number, row in enumerate(rows)
        ]


def assemble(contents: Contents, request: Request) -> Source:
    """Put the ECG channels, in mV, in ``signal`` and the others in ``aux``, all at one rate."""
    channels = contents.channels
    if not 0 < (top := max(channel.fs for channel in channels)) < np.inf:
        raise ValueError(f"its rate of {top:g} Hz is impossible.")
    axes = acceleration_axes(channels)
    if request.leads is None:
        ecg = find_leads(channels, axes, request.unit is not None)
    else:
        ecg = named_leads(channels, request.leads)
    fs, n_times = max((channel.fs, len(channel.values)) for channel in ecg)
    _check_shape(fs, n_times, len(ecg), request.fs)

    scales = [_scale(channel, request.unit) for channel in ecg]
    names = dict(zip(channels, shown_names(channels), strict=True))
    aux: dict[str, Rows] = {}
    for number, channel in enumerate(channels, 1):
        if channel not in ecg:
            key = aux_key(
                "acceleration" if channel in axes else channel.name or f"channel {number}"
            )
            aux.setdefault(key, []).append(_at_rate(channel, fs, n_times))
    source = Source(
        [_at_rate(lead, fs, n_times, scale or 1) for lead, scale in zip(ecg, scales, strict=True)],
        fs,
        [names[lead] for lead in ecg],
        aux,
        annotations=None,
        name=None,
        subject=contents.subject,
        start_time=contents.start_time,
        calibrated=None not in scales,
    )
    if contents.notes and request.labels:
        return replace(source, annotations=from_notes(contents.notes, fs, n_times))
    return source


def _check_shape(fs: float, n_times: int, n_leads: int, given_fs: float | None) -> None:
    if not 0 < fs <= MAX_RATE_HZ:
        raise ValueError(f"its rate of {fs:g} Hz is not within 0 to {MAX_RATE_HZ:g} Hz.")
    if given_fs is not None and abs(given_fs / fs - 1) > 0.001:
        raise ValueError(f"it states a rate of {fs:g} Hz, but fs={given_fs:g}. Leave fs out.")
    if n_times < max(n_leads, 2):
        raise ValueError(f"it has {n_times} samples of {n_leads} leads. Is it empty or transposed?")


def _scale(channel: Channel, unit: str | None) -> float | None:
    """Return the mV in one of the channel's units, or None if that is unknown."""
    declared = millivolts_per(channel.unit)
    if unit is None:
        return declared or (1.0 if is_in_millivolts(Waveform(channel)) else None)
    if declared not in (None, millivolts_per(unit)):
        raise ValueError(
            f"it says {channel.name or 'its ECG'} is in {channel.unit}, but unit={unit!r}."
        )
    return millivolts_per(unit)


def _at_rate(channel: Channel, fs: float, n_times: int, scale: float = 1) -> Samples:
    def load(start: int, stop: int) -> np.ndarray:
        if channel.fs == fs and stop <= len(channel.values):
            return channel.values[start:stop] * scale
        places = np.arange(start, stop) * (channel.fs / fs)
        first = int(places[0])
        known = channel.values[first : int(places[-1]) + 2]
        if not len(known):
            return np.full(len(places), np.nan)
        values = np.interp(places, first + np.arange(len(known)), known) * scale
        return np.where(places < len(channel.values) + (channel.fs != fs), values, np.nan)

    return Samples(n_times, load)
