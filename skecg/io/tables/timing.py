"""From a table to channels: which columns keep time, and where each row belongs."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from skecg.io.channels import Channel, Contents, float_type
from skecg.io.clock import from_epoch, known, moment
from skecg.io.names import looks_like_aux, looks_like_ecg, mentions_ecg, names_a_rate
from skecg.io.tables import timeline
from skecg.io.tables.dates import DAY_S, clock_seconds
from skecg.io.tables.order import ordered_rows
from skecg.io.tables.packed_rows import packet_columns, spread_lists, unrolled
from skecg.io.tables.streams import ecg_rows, without_inserted_rows
from skecg.io.tables.table import Column, Table
from skecg.io.tables.titles import rate_of
from skecg.io.units import TIME_UNITS

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|date|datum|elapsed|^t$|^ts$")
_COUNTER = re.compile(
    r"(sample|index|idx|row|frame|count(er)?|n|nr|no|nseq|seq|#)[ _.#]*(index|idx|number|no|nr)?\.?"
)
_OWNER = re.compile(r"(?i)(record(ing)?|subject|patient|file)[ _]?(id|name|no)?|id")
_UNITS_S = [1, 1e-3, 1e-6, 1e-9]
_SERIAL_DAYS = (30_000, 80_000)  # As a spreadsheet counts the dates of this era.


def contents_of(table: Table, fs: float | None) -> list[Contents]:
    """Return the recordings in a table, with NaN where rows were lost."""
    columns = [column for column in table.columns if column.name or column.values.notna().any()]
    columns = ecg_rows(spread_lists(columns))
    stated = table.fs or _rate_in(columns)
    if fs and stated and abs(fs / stated - 1) > 0.001:
        raise ValueError(f"it states a rate of {stated:g} Hz, but fs={fs:g}. Leave fs out.")
    fs = stated or fs
    times, counters = _time_columns(columns)
    signals = [c for c in columns if c.is_numeric and c not in times and c not in counters]
    if not signals:
        raise ValueError("it has no column of samples beside its times.")

    owner = next(filter(_is_owner, columns), None)
    seconds = next((s for c in times if (s := _seconds(c, signals, fs)) is not None), None)
    start = table.start_time or _start_time(times)
    if seconds is not None:
        seconds, signals = without_inserted_rows(seconds, signals, columns)
    if seconds is None:
        fs = fs or table.interval_s and rate_of(table.interval_s)
        if not fs:
            raise ValueError(
                "it gives no sampling rate, and no times with a unit. "
                "Pass fs in Hz, as in fs=360 (--fs on the command line)."
            )
        counter = next((c.values for c in counters + times if _counts_rows(c)), None)
        if counter is None:
            index = signals[0].values.index
            spans = pairwise([0, *_changes(owner, index), len(index)])
            return [
                Contents(_channels(_rows(signals, first, stop), fs, np.arange(stop - first)), start)
                for first, stop in spans
            ]
        seconds = _unwrapped(counter - counter.iloc[0], counter.max() + 1) / fs
    signals = [replace(column, values=column.values.reindex(seconds.index)) for column in signals]
    elapsed, signals = unrolled(seconds.to_numpy(float), signals)

    starts = {0, *timeline.restarts(elapsed), len(elapsed)}
    # Beside times, a bare "id" more likely numbers the packets.
    if owner and owner.name.lower() != "id" and len(elapsed) == len(seconds):
        starts.update(_changes(owner, seconds.index))
    recordings = []
    for first, stop in pairwise(sorted(starts)):
        part_s, part = _in_order(elapsed[first:stop], _rows(signals, first, stop))
        rate, places = timeline.place_rows(part_s, fs)
        began = start + timedelta(seconds=part_s[0] - elapsed[0]) if start and not first else None
        recordings.append(Contents(_channels(part, rate, places), began))
    return recordings


def _in_order(seconds: np.ndarray, columns: list[Column]) -> tuple[np.ndarray, list[Column]]:
    """Put the rows in the order in which they were measured, each once."""
    if (np.diff(seconds) > 0).all():
        return seconds, columns
    # A logger's own count, or the heart rate of the moment, differs between a row and its repeat.
    measured = [c for c in columns if not (c.rises or looks_like_aux(c.name))] or columns
    rows = ordered_rows(seconds, np.column_stack([c.values.to_numpy(float) for c in measured]))
    return seconds[rows], [replace(column, values=column.values.iloc[rows]) for column in columns]


def _rows(columns: list[Column], first: int, stop: int) -> list[Column]:
    return [replace(column, values=column.values.iloc[first:stop]) for column in columns]


def _rate_in(columns: list[Column]) -> float | None:
    """Return the rate that a column such as ``sampling_rate`` repeats on its rows."""
    for column in columns:
        if column.is_numeric and names_a_rate(column.name) and column.values.nunique() == 1:
            return float(column.values.max())
    return None


def _changes(owner: Column | None, index: pd.Index) -> list[int]:
    """Return the rows where a column such as ``record_id`` changes."""
    if owner is None:
        return []
    names = owner.values.ffill().bfill().reindex(index)
    return np.flatnonzero(names != names.shift())[1:].tolist()


def _is_owner(column: Column) -> bool:
    if not _OWNER.fullmatch(column.name):
        return False
    known = column.values.dropna()
    return 0 < (known != known.shift()).sum() <= len(column.values) / 100


def _channels(columns: list[Column], fs: float, places: np.ndarray) -> list[Channel]:
    if not len(places):
        raise ValueError("it has no samples.")
    dtype, channels = float_type(len(columns) * (places[-1] + 1.0)), []
    for column in columns:
        values: np.ndarray = np.full(places[-1] + 1, np.nan, dtype)
        values[places] = column.values
        stride = 1 if looks_like_aux(column.name) else _stride(values)
        channels.append(Channel(column.name, column.unit, fs / stride, values[::stride]))
    return channels


def _stride(values: np.ndarray) -> int:
    """Return how many rows there are to each value of a channel that is slower than the table."""
    is_known = ~np.isnan(values)
    stride = int(is_known[1:].argmax()) + 1 if len(values) > 1 else 1
    slots = is_known[::stride]
    return stride if len(slots) >= 100 and slots.all() and is_known.sum() == len(slots) else 1


def _time_columns(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns that hold times, the most exact first, and those that count rows."""
    times, counters = [], []
    for number, column in enumerate(columns):
        name = column.name.lower()
        if not column.is_numeric:
            times += [column] * column.is_clock
        elif name.startswith(("aux:", "ecg:")) or not column.values.notna().any():
            continue
        elif _TIME.search(name):  # But "ECG realtime" may be a lead.
            times += [column] * (not mentions_ecg(name) or _mostly_rises(column))
        elif column.unit.lower() in TIME_UNITS and not looks_like_aux(name):
            times += [column] * _mostly_rises(column)  # Else it holds intervals.
        elif _COUNTER.fullmatch(name):
            counters += [column] * (_mostly_rises(column, 0.9999) or _is_shuffled(column, columns))
        elif len(columns) > 1 and not looks_like_ecg(name) and not _is_owner(column):
            is_first = number == 0 and (column.rises or _mostly_rises(column, 0.999, strictly=True))
            times += [column] * (is_first or not name and _mostly_rises(column, 1, strictly=True))

    def coarseness(column: Column) -> tuple:
        is_erratic = column.is_numeric and not _mostly_rises(column)
        unit_s = TIME_UNITS.get(column.unit.lower(), 100)
        is_fraction = column.is_numeric and column.values.abs().max() < 1 / unit_s  # Of a second.
        n_distinct = column.values.iloc[:5000].nunique()
        return is_erratic or is_fraction, unit_s, -n_distinct, not _TIME.search(column.name.lower())

    return sorted(times, key=coarseness), counters


def _mostly_rises(column: Column, share: float = 0.6, strictly: bool = False) -> bool:
    values = column.values.dropna().to_numpy()
    steps = np.diff(values.astype(float))
    n_rising = np.count_nonzero(steps > 0)
    n_moving = len(steps) if strictly else np.count_nonzero(steps)
    return bool(n_rising and n_rising >= share * n_moving and values[-1] > values[0])


def _is_shuffled(counter: Column, columns: list[Column]) -> bool:
    """Tell a counter of rows that were mixed up or repeated from one that wraps around."""
    if not _mostly_rises(counter, 0.9):
        return False
    rows = pd.concat([column.values for column in columns if column.is_numeric], axis=1)
    return counter.values.nunique() > 0.8 * len(rows.drop_duplicates())


def _counts_rows(column: Column) -> bool:
    is_whole = column.is_numeric and bool((column.values % 1 == 0).all())
    return is_whole and bool(column.values.diff().median() > 0)


def _unwrapped(counts: pd.Series, period: float) -> pd.Series:
    """Let a counter go on where it has overflowed its 16 bits."""
    is_overflow = counts.diff() < -0.9 * period
    return counts + period * is_overflow.cumsum() if period == 2**16 else counts


def _seconds(column: Column, signals: list[Column], fs: float | None) -> pd.Series | None:
    """Return the seconds since the first row, or None if the column does not tell them."""
    stamps = column.values
    if stamps.isna().any():
        has_samples = pd.concat([signal.values for signal in signals], axis=1).notna().any(axis=1)
        stamps = stamps[stamps.notna() | has_samples]  # A bare lead-off mark has no time.
        if 0 < stamps.isna().mean() < 0.5:
            raise ValueError(
                f"line {stamps.isna().idxmax()} has no time. Correct it, or remove it."
            )
        stamps = stamps.ffill().bfill()  # Only a packet's first row has one.
    if len(stamps) < 2 or (stamps == stamps.iloc[0]).all():
        return None
    if not column.is_numeric:
        return pd.Series(clock_seconds(stamps), stamps.index)
    first = stamps.iloc[0]
    elapsed = (stamps - first).astype(float)  # Nanoseconds overflow a float.
    if not (elapsed.abs() < 1e30).all():
        raise ValueError("its time column is infinite. Correct it, or remove it.")
    if unit := TIME_UNITS.get(column.unit.lower()):
        return elapsed * unit
    since_1970 = next((unit for unit in _UNITS_S[1:] if from_epoch(first * unit)), None)
    if since_1970 and (packet_columns(signals) or elapsed.diff().median() == 1):
        return elapsed * since_1970
    units = _UNITS_S + [DAY_S] * bool(_SERIAL_DAYS[0] < first < _SERIAL_DAYS[1])
    unit = timeline.infer_unit(elapsed.to_numpy(), fs, units)
    if unit == DAY_S:  # Its digits are too few for more than milliseconds.
        return (stamps % 1 * DAY_S).round(3) + (stamps // 1 - first // 1) * DAY_S
    return unit and elapsed * unit


def _start_time(times: list[Column]) -> datetime | None:
    firsts = [(column, column.values.dropna().iloc[0]) for column in times]
    clocks = [str(first) for column, first in firsts if not column.is_numeric]
    if start := known(moment(" ".join(sorted(clocks, key=len, reverse=True)))):
        return start
    for column, first in firsts:
        stated = TIME_UNITS.get(column.unit.lower())
        # Without a unit, a count as small as seconds since 1970 may be microseconds of uptime.
        is_slow = column.is_numeric and column.values.dropna().diff().median() <= 1
        for unit in ([stated] if stated else _UNITS_S[not is_slow :]) * column.is_numeric:
            if start := from_epoch(float(first) * unit):
                return start
    return None
