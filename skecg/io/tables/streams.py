"""Tables whose rows belong to several signals, with a column that says which."""

import re
from dataclasses import replace
from unicodedata import normalize

import pandas as pd

from skecg.io.names import looks_like_aux, looks_like_ecg
from skecg.io.request import warn
from skecg.io.tables.table import Column

_LEAD_KEY = re.compile(r"(?i)(lead|channel|signal)([ _]?(name|id))?")
_STREAM_KEY = re.compile(
    r"(?i)((data|row|sample|record)[ _]?)?(source|stream|sensor|type|kind|metric|measurement)"
    r"([ _]?(name|type))?"
)
_MOST_STREAMS = 16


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
