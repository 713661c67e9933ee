"""Which of PhysioNet's records come from one person, so that no split parts them."""

import csv
import re
from functools import lru_cache
from pathlib import Path

from skecg.datasets.download import CHECKSUMS, DATABASES

# The first is a tape of mitdb. The others are of the European ST-T database, as qtdb has them.
_SAME_PERSON = {"202": "201", "e0122": "e0121", "e0126": "e0124", "e0133": "e0129"}
_PERSON_IN_NAME = {"nstdb": r"(\d+)e_?\d+", "qtdb": r"sel(.+)", "wrist": r"(s\d+)_.+"}
# How the folders begin that PhysioNet's ZIP files unpack to.
_UNPACKED = {
    "mit-bih-arrhythmia-database": "mitdb",
    "mit-bih-noise-stress-test-database": "nstdb",
    "qt-database": "qtdb",
    "ptb-diagnostic-ecg-database": "ptbdb",
    "wrist-ppg-during-exercise": "wrist",
}
PTBXL_TABLE = "ptbxl_database.csv"


def database_in(folder: Path) -> str | None:
    """Return the database that a folder is named after, as ``mitdb`` or ``mitdb/1.0.0`` is."""
    folder = folder.absolute()
    name = (folder.parent if re.fullmatch(r"\d+(\.\d+)+", folder.name) else folder).name.lower()
    unpacked = (database for start, database in _UNPACKED.items() if name.startswith(start))
    return name if name in DATABASES else next(unpacked, None)


def subject_of(database: str, header: Path) -> str:
    """Return the person of a record. An excerpt has that of the record which it is taken from."""
    if database == "ptbdb":
        return _ptb_patient(header)
    if database == "ptbxl":
        return _ptbxl_patient(header)
    found = re.fullmatch(_PERSON_IN_NAME.get(database, "(.+)"), header.stem)
    name = found[1] if found else header.stem
    return _SAME_PERSON.get(name, name) if database in ("mitdb", "qtdb") else name


def _ptb_patient(header: Path) -> str:
    """Return the folder that PhysioNet has a record in. Records of unknown patients stay as one."""
    checksums = header.with_name(CHECKSUMS)
    listing = checksums.read_text("latin-1") if checksums.is_file() else ""
    found = re.search(rf"(patient\d+)/{re.escape(header.name)}", f"{listing} {header.as_posix()}")
    return found[1] if found else "ptbdb"


def _ptbxl_patient(header: Path) -> str:
    """Look a record up in the database's table. Records of unknown patients stay as one."""
    tables = (folder / PTBXL_TABLE for folder in header.absolute().parents[:3])
    table = next(filter(Path.is_file, tables), None)
    patients = _ptbxl_patients(table) if table else {}
    return patients.get(header.stem.partition("_")[0].lstrip("0"), "ptbxl")


@lru_cache(1)
def _ptbxl_patients(table: Path) -> dict[str, str]:
    with table.open(encoding="utf-8", errors="replace", newline="") as file:
        return {row["ecg_id"]: row["patient_id"].removesuffix(".0") for row in csv.DictReader(file)}
