"""Working out how a delimited file is laid out, from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass

from skecg.io.cells import COMMENT, MISSING, from_text, is_clock, is_number, respelled, split
from skecg.io.channels import looks_like_ecg, millivolts_per

NO_SEPARATOR = "\x1f"
_DECIMAL = "Pass decimal=',' or decimal='.' (--decimal on the command line)."
_RATE_KEY = re.compile(
    r"sampl\w*[ _]?(rate|freq)|sampled at|sampling\W*(?=\d)|\b(s?rate|fs|s?freq)\b|^frequen\w*"
    r"|abtast|messrate|chantillon|muestre|amostra|campiona"
)
_RATE = re.compile(r"\D{0,30}(\d+(?:[.,]\d+)?)(\s*khz)?")
_NOT_RATE = re.compile(
    r"heart|herz|puls|filter|notch|mains|pass|resp|count|number|total|interval|period|bit"
)


@dataclass
class Layout:
    """Where the samples start, how they are spelled, and what the lines above say of them."""

    first_line: int
    separator: str
    decimal: str
    thousands: str | None
    names: list[str]  # Empty strings where the file has none.
    units: list[str]
    fs: float | None


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """Describe a file. Of its title lines, only the rate, the unit and the lead are kept."""
    filled = [line for line in lines if _is_filled(line)]
    body = filled[len(filled) // 2 :][:300]
    separator = _separator(body)
    first = _first_row(lines, separator)
    titles = [line.lstrip("#% ").rstrip() for line in lines[:first] if line.strip(" \t,;|#-=")]
    fs, (lead, unit) = _stated_rate(titles), _stated_lead(titles)
    rows = [line for line in lines[first:] if _is_filled(line)][:2000]

    if separator == "," and all(re.fullmatch(r"[^,]*(,\d+([eE].*)?)?\s*", row) for row in rows):
        # One column with decimal commas, or two columns of whole numbers.
        is_whole = not any(re.search(r"\.\d{1,2}\b|\.\d{4}|:|\b0\.", row) for row in rows)
        n_names = len(split(titles[-1], ",")) if titles and not unit else None
        if is_whole and (decimal == "," or not decimal and (unit or n_names == 1)):
            separator = NO_SEPARATOR
        elif is_whole and not decimal and n_names != 2:
            raise ValueError(
                f"line {first + 1}, {rows[0].strip()!r}, may be one number or two. {_DECIMAL}"
            )
    table = [split(row, separator) for row in rows]
    width = Counter(map(len, table)).most_common(1)[0][0]
    names, units = _header(titles, separator, width, unit)
    if unit:
        units = [each or unit for each in units]
        names[0] = names[0] or lead
    return Layout(first, separator, *_marks(table, decimal), names, units, fs)


def _is_filled(line: str) -> bool:
    return bool(line.strip(" \t,;|\x1a")) and not re.match(COMMENT, line)


def _separator(body: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in body]
    for mark in ";|\t":
        if (
            sum(mark in line.strip() or mark != "\t" and mark in line for line in bare)
            > len(bare) / 2
        ):
            return mark
    is_spaced = sum(bool(re.search(r"\d +[-+\d]", line)) and ":" not in line for line in bare)
    if is_spaced > len(bare) / 2:
        return " "
    if sum("," in line for line in bare) > len(bare) / 10:
        return ","
    return " " if sum(" " in line.strip() for line in bare) > len(bare) / 2 else NO_SEPARATOR


def _first_row(lines: list[str], separator: str) -> int:
    """Find where the rows of samples begin: the start of the first long run of like lines."""

    def is_row(line: str) -> bool:
        cells = split(line, separator)
        if all(is_number(cell) or cell.lower() in MISSING for cell in cells):
            return True
        has_row_start = is_number(cells[0]) or is_clock(cells[0]) or cells[0] == repeated
        has_row_start |= bool(re.search(r"\d:\d\d:\d\d", cells[0]))
        return has_row_start and any(map(is_number, cells))

    filled = [number for number, line in enumerate(lines) if _is_filled(line)]
    # A first column of text, such as a device's name, is the same on every row.
    firsts = Counter(split(lines[number], separator)[0] for number in filled[:400])
    repeated = next((cell for cell, count in firsts.items() if count > 0.8 * firsts.total()), None)
    rows = [is_row(lines[number]) for number in filled[:1000]]
    for place, number in enumerate(filled[:1000]):
        if all(rows[place : place + 3]):
            later = filled[min(place + 2, len(filled) - 1)]
            width, usual = (len(split(lines[n], separator)) for n in (number, later))
            if width < usual and not (separator == "," and usual == 2):
                continue
            above = split(lines[filled[place - 1]], separator) if place else []
            is_spoilt = len(above) == width and (rows[place - 1] or sum(map(is_number, above)) > 1)
            if is_spoilt or above and re.fullmatch(r"#[A-Z/0]+[!?]", above[0]):
                raise ValueError(f"line {filled[place - 1] + 1} has a cell that is not a number.")
            return number
    raise ValueError("it has no rows of numbers. Is it an ECG export?")


def _stated_rate(titles: list[str]) -> float | None:
    for title in map(str.lower, titles):
        key = _RATE_KEY.search(title) or re.search(r"^(?=[^\d]*\d[\d.,;\s\"]*hertz)", title)
        found = key and _RATE.match(title, key.end())
        if not found or _NOT_RATE.search(title[: found.end()]):
            continue
        if re.match(r"[\",;\s]+\d+\s*(hz|hertz)", title[found.end() :]):
            raise ValueError(
                "its numbers were split at their decimal commas. Use the original export."
            )
        scale = 1000 if "khz" in found[0] else 1
        if re.fullmatch(r"[1-9][.,]000", found[1]) and scale == 1:
            return float(found[1][0]) * 1000  # No ECG is sampled at under 10 Hz.
        return float(found[1].replace(",", ".")) * scale
    return None


def _stated_lead(titles: list[str]) -> tuple[str, str]:
    """Return the lead and unit of a block of ``key,value`` titles, as an Apple Watch writes."""
    pairs = [
        [cell.strip('" ') for cell in re.split(r"[,;:=\t]", title.strip(",;\t"))]
        for title in titles
    ]
    for place, (key, *values) in enumerate(pairs):
        is_column = re.search(
            r"time|zeit|sec|sample|index|^(t|m?s|-)$", key.lower()
        ) or millivolts_per(key)
        if len(values) == 1 and millivolts_per(values[0]) and not is_column:
            lead = pairs[place - 1][-1] if place else ""
            lead = lead.split()[-1] if len(lead.split()) == 2 else lead
            return lead if looks_like_ecg(lead) else "", values[0]
    return "", ""


def _header(
    titles: list[str], separator: str, width: int, stated_unit: str
) -> tuple[list[str], list[str]]:
    def cells(line: str) -> list[str]:
        line = re.sub(r"\s+(?=[\[(])", "", line) if separator == " " else line
        found = [from_text(cell) for cell in split(line, separator)]
        found = [
            cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in found
        ]
        return found + [""] * (width - len(found)) if len(found) == width - 1 else found

    header = cells(titles[-1]) if titles else []
    while len(header) > width and not header[-1]:
        header.pop()
    is_key_value = (
        stated_unit
        and stated_unit in titles[-1]
        and width <= 2
        and not re.search(r"[\[(]", titles[-1])
    )
    if len(header) != width or is_key_value or _stated_rate(titles[-1:]):
        return [""] * width, [""] * width
    bare = [cell.strip("[]()- ") for cell in header]
    has_units = any(millivolts_per(cell) or cell in TIME_UNITS for cell in bare)
    if has_units and len(titles) > 1 and len(above := cells(titles[-2])) == width:
        pairs = zip(above, bare, strict=True)  # A row of units under the names.
        header = [f"{_name_and_unit(name)[0]} [{unit}]" if unit else name for name, unit in pairs]
    names, units = map(list, zip(*map(_name_and_unit, header), strict=True))
    if width == 1 and not (looks_like_ecg(names[0]) and len(names[0].split()) <= 2):
        names = [""]  # It may be a title, and name the patient.
    return names, units


def _name_and_unit(cell: str) -> tuple[str, str]:
    if cell.startswith("aux:"):
        return cell, ""
    if bracketed := re.fullmatch(r"(.*?)\s*[\[(](?:in )?([^\[(]*)[\])]", cell):
        return bracketed[1], bracketed[2].strip()
    name, unit = re.fullmatch(r"(?:(.*?)(?: in |\s*[_/ ]\s*))??([^_/ ]*)", cell).groups("")  # type: ignore[union-attr]
    is_voltage = millivolts_per(unit) and (unit.lower() != "v" or name.lower() not in ("", "lead"))
    return (name, unit) if is_voltage or unit.lower() in TIME_UNITS else (cell, "")


TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}


def _marks(table: list[list[str]], decimal: str | None) -> tuple[str, str | None]:
    """Return the decimal mark, and the thousands mark if any."""
    numbers = [respelled(cell).lstrip("+-") for row in table for cell in row if is_number(cell)]
    marked = {mark: [number for number in numbers if mark in number] for mark in ".,"}

    def may_group(mark: str) -> bool:
        pattern = rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?"
        return all(re.fullmatch(pattern, number) for number in marked[mark])

    if decimal is None:
        certain = [mark for mark in ".," if not may_group(mark)]
        used = [mark for mark in ".," if marked[mark]]
        if len(certain) == 2:
            raise ValueError(
                f"it mixes {marked['.'][0]} and {marked[','][0]}. Use one decimal mark."
            )
        if (
            not certain
            and len(used) == 1
            and len(marked[used[0]]) < 0.9 * len(numbers) / len(table[0])
        ):
            raise ValueError(
                f"the mark in {marked[used[0]][0]} may be for decimals or thousands. {_DECIMAL}"
            )
        decimal = (certain or used or ["."])[0]
    other = "." if decimal == "," else ","
    if marked[other] and not may_group(other):
        raise ValueError(f"it has {marked[other][0]}, which does not fit decimal={decimal!r}.")
    return decimal, other if marked[other] else None
