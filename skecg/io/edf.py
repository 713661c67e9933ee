"""EDF and BDF files.

EDF has no missing values and holds only whole data records. `write_edf` marks gaps and the true end
with annotations, which `read_edf` undoes.
"""

import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from skecg.core.gaps import bridge, runs
from skecg.core.recording import Recording
from skecg.io.channels import Channel, channels_of, float_type

_GAP, _END = "skecg gap in signal ", "skecg end"
_SAMPLES_PER_READ = 2**20


def read_edf(path: Path) -> list[Channel]:
    """Read every signal, each at its own rate. The patient's fields are never read."""
    import edfio

    is_bdf, onsets = _check_header(path)
    edf: Any = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    if not edf.signals:
        raise ValueError("it holds no signals.")
    record_s, n_records = edf.data_record_duration, edf.num_data_records
    starts = np.arange(n_records) * record_s if onsets is None else onsets - onsets[0]
    if (np.diff(starts) < record_s * 0.999).any():
        raise ValueError("its data records overlap in time.")
    duration_s = starts[-1] + record_s
    if duration_s > max(100 * n_records * record_s, 86_400):
        raise ValueError(f"its data records are spread over {duration_s:g} s. Split the file.")
    dtype = float_type(duration_s * sum(signal.sampling_frequency for signal in edf.signals))
    marks = [mark for mark in edf.annotations if mark.text.startswith((_GAP, _END))]
    end_s = next((mark.onset for mark in marks if mark.text == _END), duration_s)

    channels = []
    for number, signal in enumerate(edf.signals):
        fs, size = signal.sampling_frequency, signal.samples_per_data_record
        if signal.physical_min == signal.physical_max or signal.digital_min >= signal.digital_max:
            raise ValueError(f"signal {signal.label!r} has an empty range, so no scale.")
        values: np.ndarray = np.full(round(duration_s * fs) + 1, np.nan, dtype)
        step = max(_SAMPLES_PER_READ // size, 1) if onsets is None else n_records
        for first in range(0, n_records, step):
            last = min(first + step, n_records)
            places = np.round(starts[first:last, None] * fs).astype(np.int64) + np.arange(size)
            part = (
                signal.data
                if step >= n_records
                else signal.get_data_slice(first * record_s, last * record_s)
            )
            values[places.ravel()] = part
        for mark in marks:
            if mark.text == f"{_GAP}{number}":
                values[round(mark.onset * fs) : round((mark.onset + (mark.duration or 0)) * fs)] = (
                    np.nan
                )
        # What `write_edf` could not fit in the label, it put in the next field.
        name = (
            signal.transducer_type[6:]
            if signal.transducer_type.startswith("skecg:")
            else signal.label
        )
        unit = signal.physical_dimension.replace("Â", "").replace("Î¼", "u")  # UTF-8's micro signs
        channels.append(Channel(name or f"ECG{number + 1}", unit, fs, values[: round(end_s * fs)]))
    return channels


def _check_header(path: Path) -> tuple[bool, np.ndarray | None]:
    """Compare the header's claims with the file's size, before anything is allocated.

    Returns whether it is BDF, and for a discontinuous file when each data record starts.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        try:
            n_records, record_s, n_signals = (
                int(fixed[236:244]),
                float(fixed[244:252]),
                int(fixed[252:256]),
            )
            fields = file.read(256 * max(n_signals, 0))
            counts = [int(fields[216 * n_signals + 8 * i :][:8]) for i in range(n_signals)]
        except ValueError:
            raise ValueError(
                "its header is truncated, or not that of an EDF or BDF file."
            ) from None
        if min(counts, default=0) < 1 or not 0 < record_s < np.inf:
            raise ValueError("its header gives no signals, or no length for their data records.")
        is_bdf, start = fixed[0] == 255, 256 * (n_signals + 1)
        width = 3 if is_bdf else 2
        held, stray = divmod(size - start, width * sum(counts))
        if held < 1 or stray or n_records not in (held, -1):  # -1 means that it was never closed.
            raise ValueError(
                f"it is truncated, or its header is wrong: it holds {held} whole data records "
                f"and claims {n_records}. Copy it again."
            )
        if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
            return is_bdf, None
        clock = fields[: 16 * n_signals].index(b"DF Annotations") // 16
        onsets = []
        for record in range(held):
            file.seek(start + width * (record * sum(counts) + sum(counts[:clock])))
            onsets.append(float(file.read(width * counts[clock]).partition(b"\x14")[0]))
        return is_bdf, np.array(onsets)


def write_edf(recording: Recording, path: Path) -> None:
    """Write EDF+, or BDF+ if the path ends so, with no patient, date or time."""
    import edfio

    is_bdf = path.suffix.lower() == ".bdf"
    kind, signal_kind = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    # A data record holds whole samples, and its length is written in eight characters.
    rate = Fraction(recording.fs).limit_denominator(1000)
    fs = float(rate)
    signals: list[Any] = []
    marks = [edfio.EdfAnnotation(recording.n_times / fs, None, _END)]
    for number, channel in enumerate(channels_of(recording)):
        for start, stop in runs(np.isnan(channel.values)):
            marks.append(edfio.EdfAnnotation(start / fs, (stop - start) / fs, f"{_GAP}{number}"))
        values = np.pad(
            bridge(channel.values).astype(float), (0, -recording.n_times % rate.numerator), "edge"
        )
        name = re.sub(r"[^ -~]", "?", channel.name)[:74]
        low, high = (
            np.floor(values.min() * 1000 - 1) / 1000,
            np.ceil(values.max() * 1000 + 1) / 1000,
        )
        signals.append(
            signal_kind(
                values,
                fs,
                label=name[:16],
                transducer_type=f"skecg:{name}" if len(name) > 16 else "",
                physical_dimension=channel.unit,
                physical_range=(low, high),
            )
        )
    kind(signals, data_record_duration=rate.denominator, annotations=marks).write(path)
