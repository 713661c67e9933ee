"""When a recording began."""

import re
from datetime import UTC, date, datetime, time, timedelta

NO_DATE = date(1985, 1, 1)  # What EDF has in place of a date that is unknown or withheld.
_EPOCH_S = (1e9, 4e9)  # From 2001 to 2096: a smaller count is more likely a device's uptime.
_DATE = re.compile(r"\b(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?!\d)")
_TIME = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d?):(\d\d?(?:[.,]\d+)?)\s*([ap]m)?\s*(z\b|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def moment(text: str) -> datetime | None:
    """Return the time of day in a text, with its date unless that can be read in two ways."""
    if not (found := _TIME.search(text)):
        return None
    hour, minute, seconds, half, zone = found.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    try:
        start = datetime.fromisoformat(f"{_day(text)}T{hours:02}:{int(minute):02}{zone.upper()}")
    except ValueError:
        return None
    return start + timedelta(seconds=float(seconds.replace(",", ".")))


def _day(text: str) -> date:
    if not (found := _DATE.search(text)):
        return NO_DATE
    first, second, last = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) == 4:
        return date(first, second, last)
    year = last if last > 99 else 1985 + (last - 85) % 100
    if found[2] == "." or first > 12 or first == second:
        return date(year, second, first)
    return date(year, first, second) if second > 12 else NO_DATE


def from_epoch(seconds: float) -> datetime | None:
    """Return the time in UTC, if the number can be a count of seconds since 1970."""
    return datetime.fromtimestamp(seconds, UTC) if _EPOCH_S[0] < seconds < _EPOCH_S[1] else None


def known(start: datetime | None) -> datetime | None:
    """Return None for midnight of no date, which is how files say that they have no clock."""
    return None if start == datetime.combine(NO_DATE, time()) else start
