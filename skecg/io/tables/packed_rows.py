"""Rows that hold a whole packet of samples: in numbered columns, or as a list in one cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from skecg.io.tables.table import Column

_SAMPLE_OF_PACKET = re.compile(r"(?i)(e[ck]g|sample|value|data|s)[ _]?\d+")
_LIST = re.compile(r"\[?-?\d+(\.\d+)?([,; ] ?-?\d+(\.\d+)?){7,}\]?")
_SLOWEST_LEAD_HZ = 40


def spread_lists(columns: list[Column]) -> list[Column]:
    """Give each sample a row, if a column holds lists of them."""
    packed = next(filter(_holds_lists, columns), None)
    if packed is None:
        return columns
    lists = packed.values.dropna()
    if isinstance(lists.iloc[0], str):
        lists = lists.str.strip("[] ").str.split(r"[,; ] ?", regex=True)
    numbers = pd.to_numeric(lists.explode(), errors="coerce")
    if numbers.isna().any():
        raise ValueError(f"line {numbers.isna().idxmax()} has a sample that is not a number.")
    spread = (numbers if c is packed else c.values.loc[numbers.index] for c in columns)
    pairs = zip(columns, spread, strict=True)
    return [replace(column, values=values.reset_index(drop=True)) for column, values in pairs]


def _holds_lists(column: Column) -> bool:
    cells = [] if column.is_numeric else column.values.dropna().iloc[:5].tolist()
    return bool(cells) and all(map(is_list, cells))


def is_list(cell: object) -> bool:
    """Tell whether a cell holds a packet of samples."""
    if isinstance(cell, np.ndarray):  # As in Parquet.
        return cell.dtype.kind in "iuf" and len(cell) >= 8
    return bool(_LIST.fullmatch(str(cell)))


def packet_columns(signals: list[Column]) -> list[Column]:
    """Return the numbered columns that may hold the samples of a packet."""
    samples = [column for column in signals if _SAMPLE_OF_PACKET.fullmatch(column.name)]
    return samples if len(samples) >= 4 else []


def unrolled(seconds: np.ndarray, signals: list[Column]) -> tuple[np.ndarray, list[Column]]:
    """Give each sample a row, where rows are too slow for leads and so hold a packet each."""
    if not (samples := packet_columns(signals)):
        return seconds, signals
    rows, steps = np.column_stack([column.values for column in samples]), np.diff(seconds)
    is_new = (steps != 0) | (rows[1:] != rows[:-1]).any(axis=1)  # A row may be logged twice.
    if np.median(steps[is_new]) < 1 / _SLOWEST_LEAD_HZ:
        return seconds, signals
    others = [replace(c, values=c.values.repeat(len(samples))) for c in signals if c not in samples]
    return seconds.repeat(len(samples)), [
        Column("ECG", samples[0].unit, pd.Series(rows.ravel())),
        *others,
    ]
