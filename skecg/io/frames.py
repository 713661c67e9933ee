"""Conversion between recordings and pandas tables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skecg.core.inputs import as_rate
from skecg.core.recording import Recording
from skecg.io.channels import Channel
from skecg.io.leads import acceleration_axes, find_leads
from skecg.io.names import aux_key, looks_like_aux
from skecg.io.request import warn
from skecg.io.tables.layout import name_and_unit
from skecg.io.units import millivolts_per

_LEADS = "skecg_leads"  # In a table's attrs, so that leads of any name come back as leads.


def to_frame(recording: Recording) -> pd.DataFrame:
    """See `Recording.to_pandas`."""
    names = [f"aux:{key}:{row}" for key, rows in recording.aux.items() for row in range(len(rows))]
    frame = pd.DataFrame(
        np.vstack([recording.signal, *recording.aux.values()]).T,
        index=pd.Index(np.arange(recording.n_times) / recording.fs, name="time_s"),
        columns=[*recording.leads, *names],
    )
    frame.attrs[_LEADS] = list(recording.leads)
    return frame


def from_frame(frame: pd.DataFrame, fs: float | None, leads: Sequence[str] | None) -> Recording:
    """See `Recording.from_pandas`."""
    known = getattr(frame, "attrs", {}).get(_LEADS, ())
    frame = pd.DataFrame(frame).rename(columns=str)
    if "time_s" in frame:
        frame = frame.set_index("time_s")
    if frame.empty:
        raise ValueError("The table is empty. It needs a row per sample and a column per lead.")
    if leads is None:
        _refuse_clocks(frame)
    fs = as_rate(_rate(frame.index, fs))
    headings = _channels(frame, fs, known)
    if leads is None:
        axes = acceleration_axes(list(headings))
        ecg = _found_leads(list(headings), axes)
        names = [lead.name.removeprefix("ecg:") or headings[lead] for lead in ecg]
        keys = {
            c: "acceleration" if c in axes else aux_key(c.name or headings[c]) for c in headings
        }
    else:
        names = [leads] if isinstance(leads, str) else list(map(str, leads))
        if unknown := [name for name in names if name not in headings.values()]:
            raise ValueError(f"Unknown lead {unknown[0]!r}: choose from {list(headings.values())}.")
        ecg = [channel for name in names for channel in headings if headings[channel] == name]
        keys = {c: re.sub(r"^aux:(.*):\d+$", r"\1", heading) for c, heading in headings.items()}
    aux: dict[str, list] = {}
    for channel in headings:
        if channel not in ecg:
            aux.setdefault(keys[channel], []).append(channel.values)
    signal = [lead.values[:] * (millivolts_per(lead.unit) or 1) for lead in ecg]
    return Recording(signal, fs, leads=names, aux=aux)


def _refuse_clocks(frame: pd.DataFrame) -> None:
    for name in frame:
        if not name.startswith("aux:") and re.search("time|date", name, re.IGNORECASE):
            raise ValueError(f"Column {name!r} is no lead. Make it the index, or pass leads=.")


def _channels(frame: pd.DataFrame, fs: float, known: Sequence[str]) -> dict[Channel, str]:
    """Return each column of numbers as a channel, with its heading. Some are ``known`` leads."""
    channels = {}
    for heading, column in frame.items():
        try:
            values = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):  # Text, such as comments, is left out as in a file.
            continue
        name, unit = name_and_unit("" if heading.isdigit() else heading)
        if heading in known:
            name, unit = f"ecg:{heading}", "mV"
        channels[Channel(name, unit, fs, values)] = heading
    return channels


def _found_leads(channels: list[Channel], axes: list[Channel]) -> list[Channel]:
    try:
        return find_leads(channels, axes, has_unit=True)
    except ValueError as error:
        # Where a file would be refused, a table is the caller's word that it holds leads.
        others = [c for c in channels if c not in axes and not looks_like_aux(c.name)]
        if not others:
            raise ValueError(f"Cannot take the table: {error}") from None
        warn(f"{[c.name for c in others]} were taken as leads, though {error}")
        return others


def _rate(index: pd.Index, fs: float | None) -> float:
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        seconds = (index - index[0]).total_seconds().to_numpy()
    elif index.name == "time_s":
        seconds = index.to_numpy(float) - index[0]
    elif fs is None:
        raise ValueError("The sampling rate is missing: pass fs in Hz, or index the table by time.")
    else:
        return fs
    if fs is None:
        fs = float(f"{(len(seconds) - 1) / seconds[-1]:.9g}") if seconds[-1] > 0 else np.nan
    if not np.abs(seconds * fs - np.arange(len(seconds))).max() < 0.5:
        raise ValueError(
            f"The table's times are not evenly spaced at {fs:g} Hz. Reindex it, with NaN for lost "
            "rows, or drop the index and pass fs."
        )
    return fs
