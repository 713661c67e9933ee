"""The units that files give for their channels."""

import re
import unicodedata

COUNTS = "adu"  # WFDB's word for a converter's units, which marks an uncalibrated lead.
TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisec", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microsec", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_MILLIVOLTS = {
    "": 1e3,
    **dict.fromkeys(["m", "м", "milli"], 1.0),
    **dict.fromkeys(["u", "μ", "mc", "mk", "мк", "micro", "mikro"], 1e-3),
    **dict.fromkeys(["âμ", "¬μ"], 1e-3),  # A µ in UTF-8 that was opened in a code page.
    **dict.fromkeys(["n", "nano"], 1e-6),
}
_COUNTS = re.compile(
    r"|ad[uc].*|counts?|cnts?|a\.? ?u\.?|arb.*|nu|raw|lsb|bits?|n/?a|no.?units?|\W"
)
_OTHER_QUANTITY = re.compile(
    r"bpm|1?/min|hz|%|mmhg|cmh2o|k?ohms?|k?ω|m?g|m/s.*|(°|deg ?)[cf]?|bool"
)


def millivolts_per(unit: str) -> float | None:
    """Return the mV in one ``unit``, or None if it is no voltage."""
    found = re.fullmatch(r"([¬\w]{0,5}?)[ -]?(?:v(?:olt)?s?|в)", _plain(unit))
    return _MILLIVOLTS.get(found[1]) if found else None


def is_unknown(unit: str) -> bool:
    """Tell whether a unit is missing, or only says that the values are a converter's counts."""
    return bool(_COUNTS.fullmatch(_plain(unit)))


def is_other_quantity(unit: str) -> bool:
    """Tell whether a unit is one that no ECG has, whatever the channel is called."""
    return _plain(unit) in TIME_UNITS or bool(_OTHER_QUANTITY.fullmatch(_plain(unit)))


def is_acceleration(unit: str) -> bool:
    """Tell whether a unit is one of acceleration."""
    return bool(re.fullmatch(r"m?g|m/s(ec)?[\^*/]*[2s]", _plain(unit)))


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip().lower()
