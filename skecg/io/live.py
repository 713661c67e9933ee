"""Rows of samples as a serial port or a logger gives them, with no end in sight."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from skecg.io import names

_N_FIRST = 60  # The first rows show what the columns are.
_SEPARATORS = (";", "\t", ",", None)
_LONGEST_GAP_S = 600  # A clock that jumps further has been set.


class LiveRows:
    """Iterates over the samples of each row. One that cannot be read, or was lost, is NaN.

    ``columns`` are names or numbers from 1. By default they are those named as ECG, or else all
    that hold numbers and are no clock, counter or other sensor. ``leads`` names them.
    """

    def __init__(self, lines: Iterable[str], fs: float, columns: Sequence[str] = ()) -> None:
        filled = (line.strip().lstrip("\ufeff") for line in lines)
        self._lines = (line for line in filled if line and not line.startswith(("#", "%")))
        first = list(islice(self._lines, _N_FIRST))
        self._separator = next(
            each
            for each in _SEPARATORS
            if not each or 2 * sum(each in x for x in first) > len(first)
        )
        rows = [line.split(self._separator) for line in first]
        self._width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
        table = np.reshape([self._numbers(line) for line in first], (-1, self._width))
        is_numeric = np.isfinite(table).any(axis=1)
        if not is_numeric.any():
            raise ValueError("The first rows hold no numbers. Give one sample of each lead a row.")
        start = int(np.argmax(is_numeric))
        titles = self._titles(rows[:start], rows[start])
        self._first, table, self._longest_gap = first[start:], table[start:], _LONGEST_GAP_S * fs

        steps = np.diff(table, axis=0)
        is_clock = (
            np.mean(steps > 0, axis=0) > 0.8 if len(steps) > 10 else np.zeros(self._width, bool)
        )
        is_signal = (np.isfinite(table).mean(axis=0) > 0.5) & ~is_clock
        self._columns = [_column(name, titles) for name in columns] or _ecg(titles, is_signal)
        self.leads = [titles[column] for column in self._columns]
        self._clock, self._step = _sample_clock(
            steps, np.setdiff1d(np.flatnonzero(is_clock), self._columns)
        )

    def __iter__(self) -> Iterator[np.ndarray]:
        lost, due = np.full(len(self._columns), np.nan), np.nan
        for line in chain(self._first, self._lines):
            row = self._numbers(line)
            if self._clock is not None:
                if 0.5 < (n_lost := (row[self._clock] - due) / self._step) < self._longest_gap:
                    yield from [lost] * round(n_lost)
                due = (row[self._clock] if np.isfinite(row[self._clock]) else due) + self._step
            yield row[self._columns]

    def _numbers(self, line: str) -> np.ndarray:
        cells = line.split(self._separator)
        return np.array(
            [_number(cell) for cell in cells]
            if len(cells) == self._width
            else [np.nan] * self._width
        )

    def _titles(self, before: list[list[str]], first: list[str]) -> list[str]:
        """Return the names in the header, or before each number as in ``ecg:512``, or made up."""
        headers = [
            row for row in before if len(row) == self._width > 1 or names.mentions_ecg(row[0])
        ]
        if headers and len(headers[-1]) == self._width:
            return [cell.strip(' "') for cell in headers[-1]]
        named = [re.match(r"\s*([a-zA-Z]\w*) ?[:=]", cell) for cell in first]
        return [found[1] if found else f"column {n}" for n, found in enumerate(named, 1)]


def _number(cell: str) -> float:
    try:
        value = float(re.sub(r"^\s*[a-zA-Z]\w* ?[:=]", "", cell).strip(' "').replace(",", "."))
    except ValueError:
        return np.nan
    return value if abs(value) < 1e19 else np.nan


def _column(name: str, titles: list[str]) -> int:
    plain = [title.casefold() for title in titles]
    if name.casefold() in plain:
        return plain.index(name.casefold())
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return int(name) - 1
    raise ValueError(f"There is no column {name!r}. Give a number, or one of: {', '.join(titles)}.")


def _ecg(titles: list[str], is_signal: np.ndarray) -> list[int]:
    columns = [n for n in np.flatnonzero(is_signal).tolist() if not names.looks_like_aux(titles[n])]
    columns = [n for n in columns if not re.search(r"(?i)time|zeit|clock|count", titles[n])]
    if not columns:
        raise ValueError(f"No column looks like ECG. Name one with --lead: {', '.join(titles)}.")
    return [n for n in columns if names.looks_like_ecg(titles[n])] or columns


def _sample_clock(steps: np.ndarray, clocks: np.ndarray) -> tuple[int | None, float]:
    """Return a column that rises evenly with each sample, and its step. It shows lost packets."""
    for column in clocks.tolist():
        step = np.nanmedian(steps[:, column])
        if np.mean(np.abs(steps[:, column] / step - 1) < 0.3) > 0.85:
            return column, float(step)
    return None, np.nan
