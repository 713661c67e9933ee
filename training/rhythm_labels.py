"""What the databases say of rhythm: over time in long records, and as one diagnosis of a strip."""

import numpy as np

from skecg import Recording
from skecg.datasets import RecordLabels, load_chapman, load_cinc2017, load_ptbxl
from training.records import Part

# The diagnoses of a strip that name its rhythm. The first that applies counts.
_RHYTHMS = {
    "cinc2017": {"A": "AF", "N": "sinus"},
    "chapman": {"AF": "flutter", "AFIB": "AF", "SB": "sinus", "SR": "sinus", "ST": "sinus"},
    "ptbxl": {"AFLT": "flutter", "AFIB": "AF", "PACE": "", "SVTAC": ""}
    | dict.fromkeys(["SR", "SARRH", "SBRAD", "STACH"], "sinus"),
}


def rhythm_at(record: Recording | RecordLabels, times_s: np.ndarray) -> np.ndarray:
    """Return the labelled rhythm at each time, or ``""``. It is ``"["`` between flutter marks."""
    marks, rhythms = record.annotations, record.rhythms
    assert marks is not None
    found = np.array(["", *rhythms.rhythm])[np.searchsorted(rhythms.start_s, times_s, "right")]
    brackets = marks[np.isin(marks.symbols, ["[", "]"])]
    last = np.searchsorted(brackets.positions / record.fs, times_s, "right")
    return np.where(np.array(["]", *brackets.symbols])[last] == "[", "[", found)


def strips(part: Part, database: str) -> list[tuple[Recording, set[str]]]:
    """Return each strip with its diagnoses, in the database's own words."""
    names = part.names(database)
    if database == "cinc2017":
        recordings, labels, _ = load_cinc2017(names)
        return [(strip, {label}) for strip, label in zip(recordings, labels, strict=True)]
    if database == "chapman":
        recordings, table = load_chapman(names)
        return list(zip(recordings, table.diagnoses, strict=True))
    recordings, table = load_ptbxl(names)
    extras = [{"extra beats"} if has_any else set() for has_any in table.has_extra_beats]
    return list(zip(recordings, map(set.union, table.diagnoses, extras), strict=True))


def strip_rhythm(database: str, diagnoses: set[str]) -> str:
    """Return "sinus", "AF" or "flutter", or "" if the diagnoses name none of them."""
    return next((name for code, name in _RHYTHMS[database].items() if code in diagnoses), "")
