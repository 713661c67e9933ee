"""Loaders for the PhysioNet databases of resting ECGs, which have diagnoses but no beat labels."""

import ast
from pathlib import PurePosixPath

import pandas as pd

from skecg.core.recording import Recording
from skecg.datasets.download import DataHome, fetch
from skecg.datasets.selection import Records, header_comments, load_records
from skecg.datasets.subjects import PTBXL_TABLE

_CHAPMAN_NAMES = "ConditionNames_SNOMED-CT.csv"
_PTBXL_NOISES = ["baseline_drift", "static_noise", "burst_noise", "electrodes_problems"]


def load_chapman(
    records: Records = "all", *, data_home: DataHome = None
) -> tuple[list[Recording], pd.DataFrame]:
    """Load resting ECGs of the Chapman-Shaoxing database (Zheng et al.).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        Such as ``"JS00001"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    X : list of Recording
        Ten seconds at 500 Hz, each of another patient.
    table : DataFrame
        A row for each, by name, with the set of its ``diagnoses``. They have the database's own
        acronyms, in which ``AF`` is flutter and ``AFIB`` is fibrillation. One that has no acronym
        keeps its SNOMED code.
    """
    table = pd.read_csv(fetch("chapman", [_CHAPMAN_NAMES], data_home) / _CHAPMAN_NAMES, dtype=str)
    acronyms = table.groupby("Snomed_CT")["Acronym Name"].first()
    recordings, diagnoses = load_records("chapman", records, None, data_home), {}
    for recording in recordings:
        comments = header_comments("chapman", str(recording.name), data_home)
        (codes,) = (line.removeprefix("Dx:") for line in comments if line.startswith("Dx:"))
        diagnoses[recording.name] = {acronyms.get(code, code) for code in codes.strip().split(",")}
    return recordings, pd.Series(diagnoses).to_frame("diagnoses")


def load_ptbxl(
    records: Records = "all", *, data_home: DataHome = None
) -> tuple[list[Recording], pd.DataFrame]:
    """Load resting ECGs of PTB-XL (Wagner et al.).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        Such as ``"00001_hr"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    X : list of Recording
        Ten seconds at 500 Hz. Their ``subject`` is the patient, who may have several.
    table : DataFrame
        A row for each, by name: the set of its ``diagnoses`` as SCP codes, whether it
        ``has_extra_beats``, and whether it ``is_noisy`` by any of the database's four flags.
    """
    table = pd.read_csv(fetch("ptbxl", [PTBXL_TABLE], data_home) / PTBXL_TABLE)
    table.index = [PurePosixPath(path).name for path in table.filename_hr]
    recordings = load_records("ptbxl", records, table.index.tolist(), data_home)
    table = table.loc[[recording.name for recording in recordings]]
    columns = {
        "diagnoses": [set(ast.literal_eval(codes)) for codes in table.scp_codes],
        "has_extra_beats": table.extra_beats.notna(),
        "is_noisy": table[_PTBXL_NOISES].notna().any(axis=1),
    }
    return recordings, pd.DataFrame(columns)
