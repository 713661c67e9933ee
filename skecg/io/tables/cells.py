"""The small parts of delimited text: its encoding, its cells, and how numbers are spelled."""

import codecs
import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from unicodedata import normalize

HEAD_BYTES = 2**18
COMMENT = r"\s*([#%](?!N/A|NV|[A-Z/0]+[!?])|//)"  # but not a spreadsheet's error, such as #DIV/0!
SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]"
# What a board prints in place of a sample that it could not take.
_LEAD = r"(leads?|electrodes?)"
_LEAD_OFF = re.compile(
    rf"[!?*]{{1,3}}|\W{{0,3}}(lo|loff|off|ovf|err(or)?|nan(\(\w+\))?|no[ _](signal|contact)"
    rf"|check {_LEAD}"
    rf"|{_LEAD}[ _-]*(are |is )?(off|loose|disconnected|not connected)( \w+)?)\W{{0,3}}",
    re.IGNORECASE,
)
MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY = (
    rf"\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{1,4}}|\d+ days?"
    rf"|([a-z]{{3}},? )?(\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} +\d\d?(,? \d{{4}})?)"
)
_CLOCK = re.compile(
    rf"[\[']{{0,2}}(({_DAY}),?[T ]\s*)?\d+:\d\d.{{0,24}}|\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{2,4}}",
    re.IGNORECASE,
)
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSED_CELL = re.compile(r'([^"]|"")*" *([,;\t|]|$)')
_ROW_START = re.compile(r"[-+\d][-+\d.:/ T]*[,;\t|][-+\w.]*([,;\t|]|$)")
_MOST_CELL_LINES = 50
_RESPELLED = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\u00a0\u202f\u2009'’"))


def encoding_of(path: Path) -> str:
    """Tell a text file's encoding. What is not Unicode is taken as Windows-1252."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for half, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[half::2].count(0) > 0.4 * len(head) > 10 * head[1 - half :: 2].count(0):
            return name
    if b"\0" in head.strip(b"\0"):
        raise ValueError(
            "it is not text, nor of a format that skecg knows. Export it as CSV or EDF."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def decoded(content: bytes) -> str:
    """Return the text of bytes in UTF-8, or else in Latin-1."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def head_lines(path: Path, encoding: str) -> list[str]:
    """Return the first whole lines."""
    with path.open(encoding=encoding, errors="replace") as file:
        return (file.read(HEAD_BYTES) + file.readline()).split("\n")


def split(line: str, separator: str) -> list[str]:
    """Cut a line into trimmed cells. A space as separator stands for any run of white space."""
    line = " ".join(line.split()) if separator == " " else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"it is no table: {error}. Is it an ECG export?") from None
    return [cell.strip() for cell in cells]


def with_cells_joined(lines: Iterable[str]) -> Iterator[str]:
    """Put each quoted cell that spans lines on its first. The others stay, as empty lines.

    A quote that is left open by mistake must swallow no row, so no such line may look like one.
    """
    source, waiting = iter(lines), deque[str]()
    while line := waiting.popleft() if waiting else next(source, ""):
        n_joined = 0
        while line.count('"') % 2 and _OPEN_CELL.search(line) and not re.match(COMMENT, line):
            waiting.extend(islice(source, _MOST_CELL_LINES - len(waiting)))
            if not (n_lines := _rest_of_cell(waiting)):
                break
            rest = [waiting.popleft().rstrip("\n") for _ in range(n_lines)]
            line, n_joined = " ".join([line.rstrip("\n"), *rest]) + "\n", n_joined + n_lines
        yield line
        yield from ["\n"] * n_joined


def _rest_of_cell(lines: Iterable[str]) -> int:
    """Return over how many lines an open cell goes on, or 0 if it is not closed."""
    for number, line in enumerate(lines, 1):
        if _ROW_START.match(line) or '"' in line.replace('""', ""):
            return number if _CLOSED_CELL.match(line) and not _ROW_START.match(line) else 0
    return 0


def respelled(cell: str) -> str:
    """Return a number without typographic signs, or spaces between its thousands."""
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", normalize("NFKC", cell.strip().translate(_RESPELLED)))


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(respelled(cell))) and not is_clock(cell)


def is_gap(cell: str) -> bool:
    """Tell whether a cell stands for a sample that is missing."""
    return cell.lower() in MISSING or bool(_LEAD_OFF.fullmatch(cell))


def is_filled(line: str) -> bool:
    """Tell whether a line is more than separators or a comment."""
    return not is_blank(line) and not re.match(COMMENT, line.lstrip('"'))


def is_blank(line: str) -> bool:
    """Tell whether a line has only separators. A lone pair of quotes is a missing value."""
    return not line.strip(' \t\n,;|"\x1a') and line.strip() != '""'


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a date or a time of day."""
    return bool(_CLOCK.fullmatch(cell))


def as_text(cell: str) -> str:
    """Mark text so that no spreadsheet runs it as a formula."""
    cell = cell.encode(errors="replace").decode()  # A file's name may be in another encoding.
    return f"'{cell}" if cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell
