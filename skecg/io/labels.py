"""Labels in CSV files."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from skecg.core.annotations import Annotations
from skecg.io.notes import as_rows
from skecg.io.request import warn
from skecg.io.tables.cells import (
    COMMENT,
    as_text,
    encoding_of,
    from_text,
    respelled,
    split,
    with_cells_joined,
)

_TIME = {"time_s": 1.0, "time": 1.0, "seconds": 1.0, "time_ms": 1e-3}
_SAMPLE = ("sample", "position")
_LABEL = ("label", "symbol", "class")
_SURPLUS = "+"  # the cells after the last column

Row = dict[str, str]


def read_label_csv(path: Path, fs: float) -> tuple[Annotations, str | None]:
    """Read a file with a column of times or samples and one of labels. Also return its subject."""
    names, rows = _rows(path)
    what = _first_of(_LABEL, names)
    positions = _positions(rows, names, fs, path.name)
    for (number, row), position in zip(rows.items(), positions, strict=True):
        if not 0 <= position < 1e18 or not row.get(what) or row.get(_SURPLUS):
            where = _first_of((*_SAMPLE, *_TIME), names)
            raise ValueError(
                f"line {number} of {path.name} needs a {where} from 0 up, and a {what}."
            )
    symbols, notes, subjects = (
        [from_text(row.get(name, "")) for row in rows.values()]
        for name in (what, "note", "subject")
    )
    if len(named := set(subjects) - {""}) > 1:
        raise ValueError(f"{path.name} names several subjects, but a recording has one.")
    labels = Annotations(np.round(positions), symbols, notes=notes if any(notes) else None)
    return labels[np.argsort(labels.positions, kind="stable")], next(iter(named), None)


def _rows(path: Path) -> tuple[list[str], dict[int, Row]]:
    """Return the names of the columns, and each row by the number of its line."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        lines = enumerate([line.rstrip("\n") for line in with_cells_joined(file)], 1)
    for _, line in lines:
        separator = max(",;\t|", key=line.count)
        names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in split(line, separator)]
        if _first_of((*_SAMPLE, *_TIME), names) and _first_of(_LABEL, names):
            break
    else:
        raise ValueError(f"{path.name} needs a header with 'time_s' or 'sample', and 'label'.")
    rows = {}
    for number, line in lines:
        if any(cells := split(line, separator)) and not re.match(COMMENT, line):
            rows[number] = dict(zip(names, cells, strict=False))
            rows[number][_SURPLUS] = "".join(cells[len(names) :])
    return names, rows


def _positions(rows: dict[int, Row], names: list[str], fs: float, file_name: str) -> np.ndarray:
    """Return each row's sample, or NaN. A time that is more than a rounding away overrules it."""
    time, sample = _first_of(_TIME, names), _first_of(_SAMPLE, names)
    times, samples = (
        pd.Series(
            [respelled(row.get(name, "")) if name else "" for row in rows.values()], dtype=str
        ).str.replace(",", ".")
        for name in (time, sample)
    )
    scale = _TIME.get(time, 1) * fs
    timed = pd.to_numeric(times, errors="coerce").to_numpy(float) * scale
    is_whole = samples.str.fullmatch(r"\d+(\.0)?")
    counted = pd.to_numeric(samples.where(is_whole), errors="coerce").to_numpy(float)

    decimals = max((len(cell.partition(".")[2]) for cell in times), default=0)
    differs = np.abs(timed - counted) > 1 + scale * 10.0**-decimals / 2
    if differs.any():
        # Without a unit, it is not sure that the times are in seconds.
        used = sample if time == "time" and differs.mean() > 0.9 else time
        warn(
            f"In {file_name}, {time} and {sample} disagree on {differs.sum()} lines, from line "
            f"{list(rows)[differs.argmax()]} on. {used} was used. To use the other, remove it."
        )
        differs &= used == time
    return np.where(differs | (samples == ""), timed, counted)


def _first_of(wanted: Iterable[str], names: list[str]) -> str:
    return next((name for name in wanted if name in names), "")


def label_table(labels: Annotations, fs: float, subject: str | None = None) -> pd.DataFrame:
    """Return the columns that `read_label_csv` reads; ``note`` and ``subject`` only if needed."""
    rows = [(at, as_text(symbol), as_text(note)) for at, symbol, note in as_rows(labels)]
    table = pd.DataFrame(rows, columns=["sample", "class", "note"]).astype({"sample": np.int64})
    table.insert(0, "time_s", np.round(table["sample"] / fs, 4))
    if subject:
        table["subject"] = as_text(" ".join(str(subject).split()))
    return table if (table.note != "").any() else table.drop(columns="note")
