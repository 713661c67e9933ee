"""Tables whose rows belong to several signals."""

import re
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from skecg.io.names import looks_like_aux, looks_like_ecg
from skecg.io.request import warn
from skecg.io.tables.table import Column

_LEAD_KEY = re.compile(r"(?i)(lead|channel|signal)([ _]?(name|id))?")
_STREAM_KEY = re.compile(
    r"(?i)((data|row|sample|record|packet)[ _]?)?"
    r"(source|stream|sensor|type|kind|metric|measurement)([ _]?(name|type|id))?"
)
_OTHER_KEY = re.compile(r"(?i)units?|tag|name|characteristic|uuid")
_MOST_STREAMS = 16
_MOST_INSERTED = 0.2  # Of more rows than this, it is not clear that they are not the ECG's.


def ecg_rows(columns: list[Column]) -> list[Column]:
    """Keep the rows of the ECG, and refuse leads that lie below one another."""
    for key in columns:
        if stream := _ecg_stream(key):
            is_ecg = (
                key.values.map({value: _plain(value) for value in key.values.unique()}) == stream
            )
            warn(f"{(~is_ecg).sum()} rows were left out, since their {key.name!r} is not the ECG.")
            rest = (replace(c, values=c.values[is_ecg]) for c in columns if c is not key)
            return [column for column in rest if column.values.notna().any()]
        may_be_key = _LEAD_KEY.fullmatch(key.name) and (not key.is_numeric or len(columns) > 2)
        if may_be_key and 1 < key.values.nunique() <= min(_MOST_STREAMS, len(key.values) / 50):
            raise _stacked(key)
    return columns


def without_inserted_rows(
    seconds: pd.Series, signals: list[Column], columns: list[Column]
) -> tuple[pd.Series, list[Column]]:
    """Leave out the rows of other sensors that no name gives away, but their times do.

    They fill other columns than the ECG's, or have another code in a column such as ``type``.
    """
    if others := _columns_on_own_rows(signals):
        is_other = _any_known(others).reindex(seconds.index).to_numpy()
        if _lie_between_samples(is_other, seconds.to_numpy(float)):
            warn(f"{is_other.sum()} rows were left out, since they hold only {others[0].name!r}.")
            return seconds[~is_other], [column for column in signals if column not in others]
    for key in filter(_may_be_key, columns):
        codes = key.values.reindex(seconds.index)
        is_other = (codes != codes.mode().iloc[0]).to_numpy()
        steps = np.diff(seconds[~is_other])
        is_even = np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) > 0.9
        if is_even and _lie_between_samples(is_other, seconds.to_numpy(float)):
            if is_other.mean() > _MOST_INSERTED:
                raise _stacked(key)
            warn(f"{is_other.sum()} rows were left out, since their {key.name!r} is not the ECG.")
            return seconds[~is_other], [
                column for column in signals if column is not key
            ] or signals
    return seconds, signals


def _columns_on_own_rows(signals: list[Column]) -> list[Column]:
    """Return the columns that have values only where the leads have none."""
    leads = [column for column in signals if looks_like_ecg(column.name)]
    leads = leads or [column for column in signals if not looks_like_aux(column.name)]
    if not leads or (has_lead := _any_known(leads)).all():
        return []
    filled = (column for column in signals if column.values.notna().any())
    return [column for column in filled if not column.values[has_lead].notna().any()]


def _any_known(columns: list[Column]) -> pd.Series:
    return pd.concat([column.values.notna() for column in columns], axis=1).any(axis=1)


def _may_be_key(column: Column) -> bool:
    if not any(key.fullmatch(column.name) for key in (_STREAM_KEY, _LEAD_KEY, _OTHER_KEY)):
        return False
    most = min(_MOST_STREAMS, len(column.values) / 50)
    return bool(column.values.notna().all()) and 1 < column.values.nunique() <= most


def _lie_between_samples(is_other: np.ndarray, seconds: np.ndarray) -> bool:
    """Tell whether the times go on without a gap where some rows are taken out."""
    kept = np.flatnonzero(~is_other)
    steps, is_across = np.diff(seconds[kept]), np.diff(kept) > 1
    if is_across.sum() < 2 or not (steps > 0).any():
        return False
    return bool(np.median(steps[is_across]) < 1.5 * np.median(steps[steps > 0]))


def _ecg_stream(key: Column) -> str | None:
    """Return what a column calls the ECG, if it names the signal of each row."""
    if not pd.api.types.is_string_dtype(key.values) or key.is_clock:
        return None
    values = key.values.dropna().unique()
    if key.values.isna().mean() > 0.01 or not 1 < len(values) <= _MOST_STREAMS:  # as of markers
        return None
    names = set(map(_plain, values))
    others = [name for name in names if not looks_like_aux(name)]
    named = [name for name in others if looks_like_ecg(name) and re.search("(?i)e[ck]g", name)]
    is_key = _STREAM_KEY.fullmatch(key.name) or _LEAD_KEY.fullmatch(key.name)
    has_aux = len(others) < len(names)
    if not (named and has_aux or is_key and (named or has_aux)):
        return None
    if len(leads := [name for name in others if looks_like_ecg(name)] or others) != 1:
        raise _stacked(key)
    return leads[0]


def _plain(value: object) -> str:
    return normalize("NFKC", str(value)).strip(" .").lower()


def _stacked(key: Column) -> ValueError:
    return ValueError(
        f"its column {key.name!r} says that the leads lie below one another. "
        "Give each a column of its own."
    )
