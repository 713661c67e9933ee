"""A table with one label for each recording of a folder, by file name."""

import re
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from skecg.io.folders import files_in
from skecg.io.paths import TEXT_SUFFIXES, locate, name_of
from skecg.io.request import warn
from skecg.io.tables.cells import (
    COMMENT,
    encoding_of,
    from_text,
    is_number,
    split,
    with_cells_joined,
)

_LABEL = re.compile(r"(label|class|diagnos[ie]s|rhythm|target|category|condition|dx)(e?s)?")
_SUBJECT = re.compile(r"(subject|patient|participant|person)_?(id|no)?")
_FILE = re.compile(r"(file|record(ing)?|strip|ecg)?_?(name|path|id)?")
_TELLING_NAME = re.compile(r"(?i)label|reference|diagnos|class|truth|meta")
_OWN_TABLE = "findings.csv"  # It names files too, but is skecg's output.
_NO_LABEL = ("", "nan", "na", "n/a", "#n/a", "null")
_FIRST_LINES, _MOST_TITLES = 200, 10
_MOST_BYTES = 50e6

Rows = dict[int, list[str]]


class Entry(NamedTuple):
    """What a table says of a file."""

    path: Path
    label: str
    subject: str | None


def find_label_table(folder: Path) -> Path | None:
    """Return the table in a folder that names its recordings, if there is one."""
    files = files_in(folder)
    names = _by_name(files)
    tables = [path for path in files if _names_files(path, names)]
    tables = [path for path in tables if _TELLING_NAME.search(path.name)] or tables
    if len(tables) > 1:
        raise ValueError(
            f"{tables[0].name} and {tables[1].name} both name recordings of {folder}. Choose the "
            "table of labels with labels= (--labels on the command line)."
        )
    return next(iter(tables), None)


def read_label_table(table: Path, folder: Path) -> list[Entry]:
    """Return the labelled files of a folder. Rows and files that lack the other are warned of."""
    if table.suffix.lower() not in TEXT_SUFFIXES:
        raise ValueError(f"The table of labels, {table.name}, must be text. Save it as CSV.")
    files = [path for path in files_in(folder) if not path.samefile(table)]
    rows, names = _rows(table), _by_name(files)
    file, label, subject, header_line = _columns(rows, names, table)
    entries: dict[Path, Entry] = {}
    absent = []
    for line, cells in rows.items():
        cell = dict(enumerate(map(from_text, cells)))
        if line <= header_line or cell.get(label, "").lower() in _NO_LABEL:
            continue
        if not (path := _file_of(cell.get(file, ""), names, folder)):
            absent.append(cell.get(file, ""))
            continue
        if header_line and any(cells[len(rows[header_line]) :]):
            raise ValueError(
                f"Line {line} of {table.name} has more cells than the header. Give each recording "
                "one label, in quotes if it holds the separator."
            )
        entry = Entry(path, cell[label], cell.get(subject) or None)
        if entries.setdefault(path, entry) != entry:
            raise ValueError(
                f"Line {line} of {table.name} gives {path.name} a second label or subject. Keep "
                "one row for each recording."
            )
    if absent:
        warn(f"{len(absent)} rows of {table.name} name no file in {folder}, such as {absent[0]!r}.")
    if bare := [path for path in files if path not in entries and not _is_aside(path, names)]:
        warn(f"{len(bare)} files have no label in {table.name}, such as {bare[0].name}.")
    if not entries:
        raise ValueError(f"{table.name} gives no file of {folder} a label.")
    return list(entries.values())


def _is_aside(path: Path, names: dict[str, list[Path]]) -> bool:
    """Tell the notes of a database, and the labels of beats, from recordings."""
    is_note = re.search(r"(?i)^(readme|licen[cs]e|sha\d+sums)|[._]labels\.csv$", path.name)
    return bool(is_note) or _names_files(path, names)


def _by_name(files: list[Path]) -> dict[str, list[Path]]:
    """Return the files that each name may mean, with its suffix or without, in small letters."""
    names: dict[str, list[Path]] = {}
    for path in files:
        for name in {path.name, name_of(path)}:
            names.setdefault(name.casefold(), []).append(path)
    return names


def _file_of(cell: str, names: dict[str, list[Path]], folder: Path) -> Path | None:
    """Return the file that a cell names: by its path within the folder, or else by its name."""
    given = Path(cell.replace("\\", "/"))
    if len(given.parts) > 1 and not given.is_absolute() and ".." not in given.parts:
        with suppress(OSError):
            return locate(folder / given)
    paths = names.get(given.name.casefold(), [])
    if not paths and given.suffix.lower() in (".dat", ".mat", ".eeg"):  # Their header stands in.
        paths = names.get(given.stem.casefold(), [])
    if len(paths) > 1:
        raise ValueError(
            f"{cell!r} may mean {paths[0].name} or {paths[1].name}. Give the suffix in the table."
        )
    return next(iter(paths), None)


def _names_files(path: Path, names: dict[str, list[Path]]) -> bool:
    """Tell a table of files from a recording, whose samples may by chance be files' numbers."""
    if path.suffix.lower() not in TEXT_SUFFIXES or path.name == _OWN_TABLE:
        return False
    if path.name.lower() == "labels.csv":  # It may name files in subfolders, or the wrong ones.
        return True
    is_telling = _TELLING_NAME.search(path.name) and path.stat().st_size < _MOST_BYTES
    try:
        rows = _rows(path, None if is_telling else _FIRST_LINES)
    except ValueError:
        return False
    # A file such as 100.labels.csv holds the sample numbers of beats.
    owner = re.fullmatch(r"(.+)[._]labels", path.stem.casefold())
    takes_numbers = is_telling and not (owner and owner[1] in names)
    for column in zip_longest(*(row for row in rows.values() if len(row) > 1), fillvalue=""):
        cells = [cell for cell in set(column) if takes_numbers or not is_number(cell)]
        if len({_key(cell, names) for cell in cells} - {None, name_of(path).casefold()}) > 1:
            return True
    return False


def _key(cell: str, names: dict[str, list[Path]]) -> str | None:
    """Return the name that a cell gives, if it is that of a file."""
    name = re.split(r"[\\/]", cell)[-1].casefold()
    return next(
        (key for key in (name, re.sub(r"\.(dat|mat|eeg)$", "", name)) if key in names), None
    )


def _rows(path: Path, n_lines: int | None = None) -> Rows:
    """Return the cells of each line that has any, by its number."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        lines = [line.strip("\r\n") for line in with_cells_joined(islice(file, n_lines))]
    separator = max("\t;,|", key=lambda mark: sum(mark in line for line in lines))
    rows = {n: split(line, separator) for n, line in enumerate(lines, 1)}
    return {n: row for n, row in rows.items() if any(row) and not re.match(COMMENT, lines[n - 1])}


def _columns(rows: Rows, names: dict[str, list[Path]], table: Path) -> tuple[int, int, int, int]:
    """Return the columns of files, labels and subjects (else -1), and the line of the header."""
    header_line, header = 0, list[str]()
    for line, cells in islice(rows.items(), _MOST_TITLES):
        headings = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in cells]
        is_known = any(key.fullmatch(text) for key in (_FILE, _LABEL) for text in headings if text)
        if is_known and sum(map(bool, cells)) > 1 and not any(_key(cell, names) for cell in cells):
            header_line, header = line, headings
            break
    else:
        header_line = _unknown_header(rows, names)

    def headed(key: re.Pattern[str]) -> list[int]:
        return [place for place, text in enumerate(header) if text and key.fullmatch(text)]

    body = [cells for line, cells in rows.items() if line > header_line]
    filled = {place for cells in body for place, cell in enumerate(cells) if cell}
    # A pandas index has no heading, and its numbers may be those of files.
    filled -= {0} if header[:1] == [""] and len(filled) > 2 else set()
    named = {n: {_key(row[n], names) for row in body if n < len(row)} - {None} for n in filled}
    file = max(headed(_FILE) or sorted(filled), key=lambda n: len(named.get(n, ())), default=0)
    subject = next(iter(set(headed(_SUBJECT)) - {file}), -1)
    labels = headed(_LABEL) or sorted(filled - {file, subject})
    labels = [n for n in labels if header[n : n + 1] == ["label"]] or labels
    if len(labels) != 1:
        raise ValueError(
            f"It is not clear which column of {table.name} holds the labels. Give it the header "
            "file,label or file,label,subject."
        )
    return file, labels[0], subject, header_line


def _unknown_header(rows: Rows, names: dict[str, list[Path]]) -> int:
    """Return the first line if it shares no cell with another and names no file, or else 0."""
    (line, first), *others = rows.items() or [(0, [])]
    known = {cell for _, cells in others for cell in cells}
    return 0 if any(cell in known or _key(cell, names) for cell in first if cell) else line
