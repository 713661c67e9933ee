"""The one parser of delimited rows, which every layout goes through."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skecg.io.names import looks_like_aux, looks_like_ecg
from skecg.io.request import warn
from skecg.io.tables.cells import (
    COMMENT,
    MISSING,
    SPREADSHEET_ERROR,
    is_blank,
    is_clock,
    is_gap,
    is_number,
    respelled,
    split,
)
from skecg.io.tables.decimals import find_marks
from skecg.io.tables.layout import Layout
from skecg.io.tables.packed_rows import is_list
from skecg.io.tables.table import Column
from skecg.io.tables.text import Text

_MAX_SURPLUS = 200
_REMARK = r"\W*([^\W\d_]{2}.*)?"  # Words, or a ruled line.


def read_columns(text: Text, layout: Layout) -> list[Column]:
    """Parse all rows. Comments are dropped, and a lead-off mark is a missing value."""
    sample = [split(row, layout.separator) for row in text.rows_from(layout.first_line)]
    if not sample:
        raise ValueError("it has no rows of numbers. Is it an ECG export?")
    width = len(layout.names)
    marks = find_marks([cells[:width] for cells in sample], text.request.decimal)
    _refuse_zero_bytes(text)
    parser = _Parser(_without_stray_quotes(text), layout, *marks)
    try:
        frame = parser.without_remarks(parser.frame(max(width, *map(len, sample))))
        frame = parser.without_blanks(parser.without_surplus(frame))
        values = [parser.numbers(frame.pop(n), name) for n, name in enumerate(layout.names)]
    except OverflowError:
        raise ValueError("it has a number with hundreds of digits. Remove that line.") from None
    return list(map(Column, layout.names, layout.units, values))


def _refuse_zero_bytes(text: Text) -> None:
    """Refuse the blank sectors of a damaged card: pandas would join the rows around them."""
    line = 1
    for chunk in text.chunks():
        line += chunk.partition("\0")[0].count("\n")
        if "\0" in chunk:
            raise ValueError(f"line {line} has zero bytes, where rows were lost. Split it there.")


def _without_stray_quotes(text: Text) -> Text:
    """Remove quotes that a line leaves open, as a comment may: they would swallow the next rows."""
    if not text.has_open_quotes:
        return text
    with text.open() as file:
        closed = (line.replace('"', "") if line.count('"') % 2 else line for line in file)
        return Text.written(closed, text.request)


@dataclass
class _Parser:
    text: Text
    layout: Layout
    decimal: str
    thousands: str | None

    @property
    def width(self) -> int:
        return len(self.layout.names)

    def frame(self, n_cells: int) -> pd.DataFrame:
        """Return all cells, indexed by line number. Most rows have at most ``n_cells``."""
        try:
            frame = self._read(min(n_cells, self.width + _MAX_SURPLUS))
        except pd.errors.ParserError:
            with self.text.open() as file:
                mark = self.layout.separator
                n_cells = 1 + max(len(line.split(None if mark == " " else mark)) for line in file)
            try:
                frame = self._read(min(n_cells, self.width + _MAX_SURPLUS))
            except pd.errors.ParserError as error:
                raise ValueError(
                    f"its rows are broken. Counting from the first: {error}"
                ) from error
        if not isinstance(frame.index, pd.RangeIndex):
            raise ValueError(f"line {self.layout.first_line + 1} has more than {self.width} cells.")
        frame.index += self.layout.first_line + 1
        return frame

    def _read(self, n_cells: int) -> pd.DataFrame:
        with self.text.open() as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            for _ in range(self.layout.first_line):
                file.readline()
            return pd.read_csv(
                file,
                sep=r"\s+" if self.layout.separator == " " else self.layout.separator,
                names=range(n_cells + 1),
                decimal=self.decimal,
                thousands=self.thousands,
                skipinitialspace=True,
                skip_blank_lines=False,
                na_values=sorted(MISSING),
            )

    def without_remarks(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop comments and lines of words. A line that says a lead is off keeps its row."""
        if frame[0].dtype.kind in "iuf":
            return frame
        firsts = _texts(frame[0])
        is_comment = firsts.str.match(f"{COMMENT}|\x1a")
        top = frame.drop(firsts.index[is_comment]).dropna(subset=0).iloc[:200]
        cells = top[0].astype(str).str.strip()
        has_value = cells.map(lambda cell: is_number(cell) or is_clock(cell) or is_gap(cell))
        is_wordy = firsts.str.fullmatch(_REMARK) & ~is_comment
        is_wordy[is_wordy] = ~firsts[is_wordy].map(is_clock).astype(bool)  # As in "Mar 5 12:00".
        is_wordy &= ~firsts.str.fullmatch(f"{SPREADSHEET_ERROR}|(?i:[+-]?inf(inity)?)")
        if not (has_value.to_numpy(bool) | self._says_off(top)).mean() > 0.5:
            is_wordy &= False  # The first column is text, such as a device's name.
        wordy = frame.loc[firsts.index[is_wordy]]
        is_off = self._says_off(wordy)
        is_off_cell = firsts[is_wordy].map(is_gap).to_numpy(bool)
        if is_off.any():
            frame = frame.astype(object)
            frame.loc[wordy.index[is_off]] = ["!"] + [None] * (frame.shape[1] - 1)
        if len(remarks := wordy.index[~is_off & ~is_off_cell]):
            warn(
                f"Lines of text among the rows were left out: {len(remarks)}, "
                f"from line {remarks[0]} on."
            )
        return frame.drop(remarks.union(firsts.index[is_comment]))

    def _says_off(self, rows: pd.DataFrame) -> np.ndarray:
        """Tell which rows are a lead-off mark that was split at its spaces."""
        lines = (" ".join(cell for cell in row if isinstance(cell, str)) for row in rows.values)
        return np.array([self.layout.separator == " " and is_gap(line) for line in lines], bool)

    def without_surplus(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the cells beyond the last column, which are mostly comments."""
        surplus = frame.iloc[:, self.width :].dropna(how="all")
        firsts = surplus.bfill(axis=1).iloc[:, 0].astype(str).str.strip() if len(surplus) else None
        if firsts is not None and (is_value := firsts.map(is_number)).any():
            message = f"line {is_value.idxmax()} has more than {self.width} cells"
            # Once or twice it may be a stray decimal comma, and on most rows a wrong header.
            is_stray = self.layout.separator in ", " and is_value.sum() < 3
            if is_stray or is_value.sum() > len(frame) / 2:
                raise ValueError(f"{message}. Name every column in a header, or remove them.")
            warn(f"Numbers in no column were left out: {message}.")
        return frame.iloc[:, : self.width]

    def without_blanks(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the empty lines that are only spacing, and a last line that was cut off."""
        is_known = frame.notna()
        is_empty = ~is_known.any(axis=1)
        if is_empty.all():
            raise ValueError("it has no rows of numbers. Is it an ECG export?")
        if not is_empty.any() and is_known.iloc[-1].all():
            return frame
        wanted, last = {*frame.index[is_empty], frame.index[-1]}, frame.index[-1]
        with self.text.open() as file:
            lines = {number: line for number, line in enumerate(file, 1) if number in wanted}
        blank = [number for number, line in lines.items() if is_blank(line)]
        inside = [
            number for place, number in enumerate(blank) if last - number >= len(blank) - place
        ]
        # In a single column a spreadsheet writes a lost sample as an empty line, too.
        if (
            self.width == 1
            and inside
            and abs(2 * len(inside) - (last - self.layout.first_line)) > 4
        ):
            raise ValueError(
                f"line {inside[0]} is empty. Write NaN there if a sample is lost; else remove it."
            )
        counts = is_known.sum(axis=1)[~is_empty]
        is_shortest = last in counts.index and (counts.iloc[:-1] > counts[last]).all()
        if is_shortest and self._is_cut(lines.get(last, "\n"), last):
            blank.append(last)
        return frame.drop(blank)

    def _is_cut(self, line: str, number: int) -> bool:
        cells, is_ended = split(line, self.layout.separator), line.endswith("\n")
        if len(cells) >= self.width - is_ended or is_gap(" ".join(cells)):
            return False
        if is_ended:
            raise ValueError(
                f"it is truncated, or has a footer: line {number} lacks cells. Remove that line."
            )
        warn(f"The file is truncated within line {number}, which was left out.")
        return True

    def numbers(self, cells: pd.Series, name: str) -> pd.Series:
        """Convert a column that pandas could not, or leave it as it is if it holds words."""
        if cells.dtype.kind in "iufb":
            return cells
        sample = cells.dropna().iloc[:2000].astype(str).str.strip()
        sample = sample[~sample.map(is_gap).astype(bool)].iloc[:200]
        is_spoilt_lead = (
            looks_like_ecg(name) and sample.nunique() > 15 and not is_list(sample.iloc[0])
        )
        if len(sample) and sample.map(_is_value).mean() <= 0.5 and not is_spoilt_lead:
            return cells
        texts = _texts(cells)
        numbers = self._plain(texts)
        if len(odd := texts[numbers.isna()]):
            odd = odd[~odd.map(is_gap)].map(lambda cell: respelled(_uncommented(cell)))
            numbers.loc[odd.index] = retried = self._plain(odd.astype(str))
            if retried.isna().any() and not looks_like_aux(name):
                raise ValueError(
                    f"line {retried.isna().idxmax()} has a cell that is not a number. "
                    "Correct it, or write NaN."
                )
        parsed = pd.to_numeric(cells.drop(texts.index).dropna())
        return pd.concat([part for part in (numbers, parsed) if len(part)] or [parsed]).reindex(
            cells.index
        )

    def _plain(self, texts: pd.Series) -> pd.Series:
        if self.thousands:
            texts = texts.str.replace(self.thousands, "")
        if self.decimal == ",":
            texts = texts.str.replace(".", "?").str.replace(",", ".")
        return pd.to_numeric(texts, errors="coerce")


def _texts(cells: pd.Series) -> pd.Series:
    """Return the cells that are text. In a long file, pandas has parsed some of the others."""
    known = cells.dropna()
    if known.dtype == object:
        known = known[known.map(lambda cell: isinstance(cell, str)).astype(bool)]
    return known.astype(str).str.strip()


def _uncommented(cell: str) -> str:
    return re.split(r"(?<=[\d\s])(?:#|//)", cell, maxsplit=1)[0]


def _is_value(cell: str) -> bool:
    return is_number(_uncommented(cell))
