"""Which of PhysioNet's records come from one person, so that no split parts them."""

import re
from pathlib import Path

from skecg.datasets.download import CHECKSUMS

# The first is a tape of mitdb. The others are of the European ST-T database, as qtdb has them.
_SAME_PERSON = {"202": "201", "e0122": "e0121", "e0126": "e0124", "e0133": "e0129"}
_PERSON_IN_NAME = {"nstdb": r"(\d+)e_?\d+", "qtdb": r"sel(.+)", "wrist": r"(s\d+)_.+"}


def subject_of(database: str, header: Path) -> str:
    """Return the person of a record. An excerpt has that of the record which it is taken from."""
    if database == "ptbdb":
        return _ptb_patient(header)
    found = re.fullmatch(_PERSON_IN_NAME.get(database, "(.+)"), header.stem)
    name = found[1] if found else header.stem
    return _SAME_PERSON.get(name, name) if database in ("mitdb", "qtdb") else name


def _ptb_patient(header: Path) -> str:
    """Return the folder that PhysioNet has a record in. Records of unknown patients stay as one."""
    checksums = header.with_name(CHECKSUMS)
    listing = checksums.read_text("latin-1") if checksums.is_file() else ""
    found = re.search(rf"(patient\d+)/{re.escape(header.name)}", f"{listing} {header.as_posix()}")
    return found[1] if found else "ptbdb"
