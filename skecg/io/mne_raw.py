"""MNE's continuous data, and the FIF and BrainVision files that MNE reads."""

import re
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from skecg.core.recording import Recording
from skecg.io.channels import Channel, Contents, Samples
from skecg.io.edf.marks import Mark
from skecg.io.names import aux_key
from skecg.io.notes import as_rows
from skecg.io.request import Request, optional, warn
from skecg.io.source import assemble
from skecg.io.units import COUNTS

_SKIP = "BAD_ACQ_SKIP"  # MNE fills such a stretch with zeros.
# The types that a lead may have been given, for want of knowing better.
_VAGUE_TYPES = ("eeg", "misc", "bio")
# MNE's remarks that say nothing of the samples.
_IDLE_WARNING = re.compile("naming conventions|coordinate|filter|(high|low).?pass|positions")


def read_fif(path: Path, request: Request) -> list[Contents]:
    """Read a FIF file of continuous data."""
    return _read(optional("mne.io", "FIF").read_raw_fif, path, request)


def read_brainvision(path: Path, request: Request) -> list[Contents]:
    """Read the header, samples and markers of a BrainVision recording."""
    return _read(optional("mne.io", "BrainVision").read_raw_brainvision, path, request)


def from_raw(raw: Any, leads: Sequence[str] | None) -> Recording:
    """See `Recording.from_mne`."""
    if not isinstance(raw, optional("mne.io", "MNE's data").BaseRaw):
        raise TypeError(
            f"from_mne takes MNE's Raw, not {type(raw).__name__}. A denoiser takes the array of "
            "Epochs as it is: pass epochs.get_data('ecg', units='mV'), and the rate as its fs."
        )
    return assemble(_contents(raw, leads), Request(Path(), leads=leads)).load()


def to_raw(recording: Recording) -> Any:
    """See `Recording.to_mne`."""
    mne = optional("mne", "MNE's data")
    names = [f"aux:{key}:{row}" for key, rows in recording.aux.items() for row in range(len(rows))]
    types = ["ecg"] * recording.n_leads + ["misc"] * len(names)
    info = mne.create_info([*recording.leads, *names], recording.fs, types)
    leads = recording.signal.astype(float)
    if recording.calibrated:
        leads /= 1000
    else:
        for channel in info["chs"]:
            channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
    raw = mne.io.RawArray(np.vstack([leads, *recording.aux.values()]), info, verbose="warning")
    if start := recording.start_time:
        # MNE takes only UTC, and gives that name to a clock of unknown zone too.
        raw.set_meas_date(start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC))
    if recording.annotations is not None:
        rows = as_rows(recording.annotations)
        onsets_s = [position / recording.fs for position, _, _ in rows]
        texts = [_text(symbol, note) for _, symbol, note in rows]
        raw.set_annotations(mne.Annotations(onsets_s, 0, texts))
    return raw


def _text(symbol: str, note: str) -> str:
    return note if note and symbol in ('"', "+") else symbol


def _read(read_raw: Callable, path: Path, request: Request) -> list[Contents]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        raw = read_raw(path, verbose="warning")
    for warning in caught:
        if warning.category is RuntimeWarning and not _IDLE_WARNING.search(str(warning.message)):
            warn(f"{path.name}: {warning.message}")
    if any(Path(file).parent.resolve() != path.resolve().parent for file in raw.filenames):
        raise ValueError("its samples lie in another folder. Put them beside it, and name them so.")
    return [_contents(raw, request.leads)]


def _contents(raw: Any, leads: Sequence[str] | None) -> Contents:
    fs, types = raw.info["sfreq"], raw.get_channel_types()
    volt = optional("mne", "MNE's data").io.constants.FIFF.FIFF_UNIT_V
    marks = [
        Mark(each["onset"] - raw.first_time, each["description"], each["duration"])
        for each in raw.annotations
    ]
    skips = [mark for mark in marks if mark.text.upper() == _SKIP]

    @lru_cache(1)  # A file holds all channels of a moment together.
    def block(start: int, stop: int) -> np.ndarray:
        values = raw.get_data(np.arange(len(types)), start, stop, verbose="warning")
        for onset_s, _, duration_s in skips:
            first, last = (max(round(t * fs) - start, 0) for t in (onset_s, onset_s + duration_s))
            values[:, first:last] = np.nan
        return values

    def row(number: int, start: int, stop: int) -> np.ndarray:
        return block(start, stop)[number]

    channels = []
    for number, (details, kind) in enumerate(zip(raw.info["chs"], types, strict=True)):
        name = details["ch_name"] if leads else _marked(details["ch_name"], kind, "ecg" in types)
        unit = "V" if details["unit"] == volt else COUNTS
        channels.append(Channel(name, unit, fs, Samples(raw.n_times, partial(row, number))))
    if start_time := raw.info["meas_date"]:
        start_time = start_time.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    # BrainVision gives every marker the length of one sample.
    marks = [mark._replace(duration_s=0) if mark.duration_s < 1.5 / fs else mark for mark in marks]
    return Contents(channels, start_time, notes=[(mark.onset_s, mark.note) for mark in marks])


def _marked(name: str, kind: str, has_ecg_type: bool) -> str:
    """Put what a channel's type says into its name, as in the files that skecg writes."""
    if kind == "ecg":
        return f"ecg:{name}"
    if has_ecg_type or kind not in _VAGUE_TYPES:
        return f"aux:{aux_key(name)}:0"
    return name
