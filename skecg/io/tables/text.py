"""A text file: its first lines, how its cells are separated, and where its rows begin."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Self

from skecg.io.names import looks_like_ecg
from skecg.io.request import Request
from skecg.io.tables.cells import (
    SPREADSHEET_ERROR,
    encoding_of,
    head_lines,
    is_clock,
    is_filled,
    is_gap,
    is_number,
    split,
    with_cells_joined,
)

NO_SEPARATOR = "\x1f"
_MAX_TITLES = 1000


@dataclass(frozen=True)
class Text:
    """What a device's recogniser and the shared table reader look at."""

    path: Path
    encoding: str
    lines: list[str]  # Only the first of them.
    request: Request

    @classmethod
    def of(cls, path: Path, request: Request) -> Self:
        """Read the start of a file."""
        encoding = encoding_of(path)
        if not encoding.startswith(("utf-16", "utf-32")) and _is_padded(path):
            content = path.read_bytes().strip(b"\0")
            (path := request.new_folder() / "table.txt").write_bytes(content)
        return cls(path, encoding, head_lines(path, encoding), request)

    @classmethod
    def written(cls, lines: Iterable[str], request: Request) -> Self:
        """Make a temporary file of lines that were rewritten."""
        path = request.new_folder() / "table.txt"
        with path.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(line.rstrip("\n") + "\n" for line in lines)
        return cls.of(path, request)

    def open(self) -> IO[str]:
        """Open the whole file."""
        return self.path.open(encoding=self.encoding, errors="replace")

    def chunks(self) -> Iterator[str]:
        """Yield the whole file, about a megabyte of whole lines at a time."""
        with self.open() as file:
            yield from iter(lambda: file.read(2**20) + file.readline(), "")

    @cached_property
    def has_open_quotes(self) -> bool:
        """Whether any line ends within quotes."""
        lines = (line for chunk in self.chunks() if '"' in chunk for line in chunk.split("\n"))
        return any(line.count('"') % 2 for line in lines)

    def with_whole_cells(self) -> Self:
        """Return the text with no line breaks within quoted cells."""
        if not self.has_open_quotes:
            return self
        with self.open() as file:
            return self.written(with_cells_joined(file), self.request)

    def find(self, pattern: str, within: int = 30) -> int | None:
        """Return the number of the first line near the top that has a match, in any capitals."""
        lines = enumerate(self.lines[:within])
        return next((n for n, line in lines if re.search(pattern, line[:2000], re.I)), None)

    def cells(self, number: int) -> list[str]:
        """Return the cells of a line, without empty ones at its end."""
        cells = split(self.lines[number], self.separator)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def rows_from(self, first: int) -> list[str]:
        """Return a sample of the lines that hold rows."""
        return [line for line in self.lines[first:] if is_filled(line)][:2000]

    @cached_property
    def separator(self) -> str:
        """The mark between cells. A space stands for any run of white space."""
        filled = [line for line in self.rows_from(0) if re.search(r"\d", line)]
        body = [_bare(line) for line in filled[len(filled) // 2 :][:300]]
        for mark in ";|\t":
            if (
                sum(mark in (line.strip() if mark == "\t" else line) for line in body)
                > len(body) / 2
            ):
                return mark
        is_spaced = sum(bool(re.search(r"\d +[-+\d]", line)) and ":" not in line for line in body)
        if is_spaced > len(body) / 2:
            return " "
        if sum("," in line for line in body) > len(body) / 10:
            return ","
        if sum(" " in line.strip() for line in body) > len(body) / 2:
            return " "
        return self._rare_separator()

    def _rare_separator(self) -> str:
        """Find the mark of a table whose further cells, such as markers, are on few rows."""
        lines = [_bare(line) for line in self.rows_from(0)]
        for mark in ";|\t,":
            second_cell = re.compile(rf"[-+\d.,]{{1,30}}[{mark}](?!\d{{3}}\b) *\S")
            has_header = any(re.match(rf"[^\W\d].*[{mark}]", line[:200]) for line in lines[:30])
            if has_header and any(map(second_cell.match, lines)):
                return mark
        return NO_SEPARATOR

    @cached_property
    def first_row(self) -> int:
        """The number of the line where the first long run of rows begins."""
        filled = [number for number, line in enumerate(self.lines) if is_filled(line)][:_MAX_TITLES]
        table = [split(self.lines[number], self.separator) for number in filled]
        repeated = _repeated_firsts(table)
        for place, cells in enumerate(table):
            if not all(_is_row(row, repeated) for row in table[place : place + 3]):
                continue
            usual = min(map(len, table[place + 1 : place + 21]), default=0)
            above = table[place - 1] if place else []
            has_header = len(above) >= usual and not any(map(is_number, above))
            is_short_row = len(cells) > 1 and has_header or self.separator == "," and usual == 2
            if len(cells) < usual and not is_short_row:
                continue
            while _follows_remark(table, place):
                place -= 2
                while place and _is_row(table[place - 1], ()) and len(table[place - 1]) >= usual:
                    place -= 1
            if place and _is_spoilt(table, place, repeated):
                raise ValueError(f"line {filled[place - 1] + 1} has a cell that is not a number.")
            return filled[place]
        raise ValueError("it has no rows of numbers. Is it an ECG export?")

    @cached_property
    def titles(self) -> list[str]:
        """The lines above the rows. They may name the patient, so only chosen parts are kept."""
        lines = (line for line in self.lines[: self.first_row] if line.strip(' \t,;|#-="'))
        return [line.lstrip("#%/ ").rstrip() for line in lines if not re.match('"?sep=', line)]


def _is_padded(path: Path) -> bool:
    """Look for zero bytes, as a serial port sends on waking and a logger leaves on its card."""
    with path.open("rb") as file:
        first = file.read(1)
        file.seek(-len(first), os.SEEK_END)
        return b"\0" in first + file.read()


def _bare(line: str) -> str:
    return re.sub(r'"[^"]*"', "0", line[:2000]).strip(" ")


def _repeated_firsts(table: list[list[str]]) -> set[str]:
    """Return the words of a first column that names a device, or the sensor of each row."""
    firsts = Counter(cells[0] for cells in table[:400])
    usual = {cell for cell, n in firsts.items() if n > 0.8 * firsts.total()}
    firsts = Counter(cells[0] for cells in table)
    if any(n > len(table) / 5 and re.search("(?i)e[ck]g", cell) for cell, n in firsts.items()):
        return usual | {cell for cell, n in firsts.items() if n > 1}
    return usual


def _is_row(cells: list[str], repeated: Collection[str]) -> bool:
    if all(is_number(cell) or is_gap(cell) for cell in cells) or is_gap(" ".join(cells)):
        return True
    first = cells[0]
    has_row_start = is_number(first) or is_clock(first) or first in repeated or is_gap(first)
    has_row_start |= bool(re.search(r"\d:\d\d:\d\d", first))
    is_timed_gap = is_clock(first) and len(cells) > 1 and all(map(is_gap, cells[1:]))
    return has_row_start and any(map(is_number, cells)) or is_timed_gap and ":" in first


def _follows_remark(table: list[list[str]], place: int) -> bool:
    """Tell whether the line above is a remark among the first rows, and not their header."""
    if place < 2 or len(table[place - 1]) != 1 or len(table[place - 2]) != len(table[place]):
        return False
    return len(table[place]) > 1 and all(map(is_number, table[place - 2]))


def _is_spoilt(table: list[list[str]], place: int, repeated: Collection[str]) -> bool:
    """Tell whether the line above the first good row is a bad row, and not their header."""
    row, cells = table[place], table[place - 1]
    if re.fullmatch(SPREADSHEET_ERROR, cells[0]):
        return True
    n_numbers = sum(map(is_number, cells))
    above = table[place - 2] if place > 1 else []
    is_under_header = len(above) == len(row) > 1 and any(map(looks_like_ecg, above[1:]))
    is_under_header &= not any(map(is_number, above))
    is_rowlike = _is_row(cells, repeated) or is_clock(cells[0]) and is_clock(row[0])
    return len(cells) == len(row) and (is_rowlike or n_numbers > (0 if is_under_header else 1))
