"""Reading delimited text."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skecg.io import opensignals, timeline
from skecg.io.cells import (
    COMMENT,
    MISSING,
    encoding_of,
    head_lines,
    is_clock,
    is_number,
    respelled,
    split,
)
from skecg.io.channels import Channel, float_type, looks_like_aux, looks_like_ecg
from skecg.io.layout import TIME_UNITS, Layout, find_layout

_TIME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|date|datum|elapsed|^t$|^ts$")
_COUNTER = re.compile(
    r"(sample|index|idx|row|frame|count(er)?|n|nr|no|nseq|seq|#)[ _.#]*(index|idx|number|no|nr)?\.?"
)


def read_text(path: Path, fs: float | None, decimal: str | None) -> list[Channel]:
    """Read every column of samples, with NaN where rows were lost."""
    encoding = encoding_of(path)
    lines = head_lines(path, encoding)
    layout = find_layout(lines, decimal)
    table = _table(path, encoding, layout)
    if opensignals.is_opensignals(lines):
        layout, table = opensignals.convert(lines, layout, table)
    if fs and layout.fs and abs(fs / layout.fs - 1) > 0.001:
        raise ValueError(f"it states a rate of {layout.fs:g} Hz, but fs={fs:g}. Leave fs out.")
    times, counters = _time_columns(table, layout)
    fs, places = _timing(table, layout, times, counters, layout.fs or fs)
    columns = [
        column
        for column in table
        if column not in times + counters and table[column].dtype.kind in "iuf"
    ]
    if not columns:
        raise ValueError("it has no column of samples beside its times.")
    dtype, channels = float_type(len(columns) * (places[-1] + 1.0)), []
    for number, column in enumerate(columns):
        values: np.ndarray = np.full(places[-1] + 1, np.nan, dtype)
        values[places] = table.pop(column)
        channels.append(
            Channel(layout.names[column] or f"ECG{number + 1}", layout.units[column], fs, values)
        )
    return channels


def _table(path: Path, encoding: str, layout: Layout) -> pd.DataFrame:
    """Parse the rows into columns of numbers or of text, indexed by line number."""
    width = len(layout.names)
    with path.open(encoding=encoding, errors="replace") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        for _ in range(layout.first_line):
            file.readline()
        try:
            table = pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(width + 1),
                decimal=layout.decimal,
                thousands=layout.thousands,
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=sorted(MISSING),
            )
        except pd.errors.ParserError as error:
            raise ValueError(
                f"not all rows have {width} cells. Counting from the first: {error}"
            ) from error
    if not isinstance(table.index, pd.RangeIndex):
        raise ValueError(f"line {layout.first_line + 1} has more than {width} cells.")
    table.index += layout.first_line + 1
    if table[0].dtype.kind not in "iuf":
        table = table[~table[0].astype(str).str.match(f"{COMMENT}|\x1a").fillna(False)]
    if len(extra := table.pop(width).dropna()):
        raise ValueError(f"line {extra.index[0]} has more than {width} cells.")
    if (is_empty := table.isna().all(axis=1)).any() or table.iloc[-1].isna().any():
        table = table.drop(
            _blank_lines(path, encoding, layout, table.index[is_empty], table.index[-1])
        )
    for column, name in enumerate(layout.names):
        if table[column].dtype.kind not in "iuf":
            table[column] = _parsed(table[column], name, layout)
    return table[
        [column for column in table if layout.names[column] or table[column].notna().any()]
    ]


def _blank_lines(
    path: Path, encoding: str, layout: Layout, empty: pd.Index, last: int
) -> list[int]:
    """Return the empty rows that are only spacing, and refuse a last row that is cut short."""
    wanted, blank, width = {*empty, last}, [], len(layout.names)
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            if number not in wanted:
                continue
            if not line.strip(" \t\n,;|"):
                blank.append(number)
            elif number == last and len(split(line, layout.separator)) < width - (line[-1] == "\n"):
                raise ValueError(
                    f"it is truncated, or has a footer: line {last} lacks cells. Remove that line."
                )
    inside = [number for place, number in enumerate(blank) if last - number >= len(blank) - place]
    # In a single column a spreadsheet writes a lost sample as an empty line, too.
    if width == 1 and inside and abs(2 * len(inside) - (last - layout.first_line)) > 4:
        raise ValueError(
            f"line {inside[0]} is empty. Write NaN there if a sample is lost; else remove it."
        )
    return blank


def _parsed(cells: pd.Series, name: str, layout: Layout) -> pd.Series:
    """Convert a column that pandas could not, or leave it as it is if it holds no numbers."""
    known = cells.dropna().astype(str)
    sample = known.iloc[:200].str.strip()
    if sample.map(is_number).mean() <= 0.5 and not looks_like_ecg(name):
        return cells
    text = known.map(respelled).str.replace(
        layout.thousands or " ", "" if layout.thousands else " "
    )
    numbers = pd.to_numeric(text.str.replace(layout.decimal, "."), errors="coerce")
    is_bad = numbers.isna() & ~text.str.lower().isin(MISSING)
    if layout.decimal == "," and not layout.thousands:
        is_bad |= text.str.contains(".", regex=False)
    if is_bad.any():
        raise ValueError(
            f"line {is_bad.idxmax()} has a cell that is not a number. Correct it, or write NaN."
        )
    return numbers.reindex(cells.index)


def _time_columns(table: pd.DataFrame, layout: Layout) -> tuple[list[int], list[int]]:
    """Return the columns that hold times, the most exact first, and those that count rows."""
    times, counters = [], []
    for column in table:
        name, unit, values = (
            layout.names[column].lower(),
            layout.units[column].lower(),
            table[column].dropna(),
        )
        if not len(values):
            continue
        if values.dtype.kind not in "iuf":
            times += [column] * is_clock(str(values.iloc[0]).strip())
            continue
        steps = np.diff(values.to_numpy())
        rises = len(steps) > 1 and steps.min() >= 0 and steps.max() > 0
        if _TIME.search(name) or (unit in TIME_UNITS and not looks_like_aux(name)):
            times.append(column)
        elif rises and _COUNTER.fullmatch(name):
            counters.append(column)
        elif (
            rises
            and column == 0
            and table.shape[1] > 1
            and not looks_like_ecg(name)
            and not name.startswith("aux:")
        ):
            times.append(column)
    return sorted(
        times,
        key=lambda c: (
            TIME_UNITS.get(layout.units[c].lower(), 100),
            -table[c].iloc[:5000].nunique(),
        ),
    ), counters


def _timing(
    table: pd.DataFrame, layout: Layout, times: list[int], counters: list[int], fs: float | None
) -> tuple[float, np.ndarray]:
    """Return the rate and each row's sample number."""
    for column in times:
        values = table[column]
        if values.isna().any():
            raise ValueError(
                f"line {values.isna().idxmax()} has no time. Correct it, or remove it."
            )
        if values.dtype.kind not in "iuf":
            return timeline.place_rows(timeline.clock_seconds(values), fs)
        elapsed = (values - values.iloc[0]).to_numpy(float)  # Nanoseconds overflow a float.
        if not np.isfinite(elapsed).all() or len(elapsed) < 2:
            raise ValueError("its time column is infinite, or has a single row.")
        unit = TIME_UNITS.get(layout.units[column].lower()) or timeline.infer_unit(elapsed, fs)
        if unit:
            return timeline.place_rows(elapsed * unit, fs)
        counters = [*counters, column]
    if fs is None:
        raise ValueError(
            "it gives no sampling rate, and no times with a unit. "
            "Pass fs in Hz, as in fs=360 (--fs on the command line)."
        )
    if counters and table[counters[0]].notna().all():
        counts = table[counters[0]].to_numpy(float)
        return timeline.place_rows((counts - counts[0]) / fs, fs)
    return fs, np.arange(len(table))
