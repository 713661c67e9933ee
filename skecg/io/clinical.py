"""The formats of ECG carts and Holter systems, read by ecgdatakit.

Only the leads and the start time are taken, never a field about the patient. ecgdatakit parses
XML with defusedxml, which refuses entities.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io.channels import Channel, Contents
from skecg.io.names import looks_like_aux
from skecg.io.request import Request, optional, warn
from skecg.io.units import COUNTS, millivolts_per

_FORMATS = "ISHNE, SCP-ECG, DICOM, HL7 aECG, GE MUSE or Philips XML"
_XML = rb"(?i)\W{0,40}<(\?xml|!--|AnnotatedECG|restingecg)"
_ASIAN_ENCODING = rb"(?i)<\?xml[^>]*encoding=.(gb\w+|big5|shift.jis|sjis|euc.\w+|cp9\d\d)\b[^>]*>"
_MAX_XML_PARTS = 500_000  # Parsed, each takes about 250 bytes.
_LONGEST_MEDIAN_S = 2.4  # The shortest strips of rhythm have 2.5 s.


def is_clinical(path: Path, start: bytes) -> bool:
    """Tell such a file by its first bytes, or else by its name."""
    is_marked = start[:8] == b"ISHNE1.0" or start[16:22] == b"SCPECG" or start[128:132] == b"DICM"
    return is_marked or is_xml(start) or path.suffix.lower() in (".scp", ".dcm", ".xml")


def is_xml(start: bytes) -> bool:
    """Tell XML by its first bytes, in any encoding."""
    return bool(re.match(_XML, start.replace(b"\0", b"")))


def read_clinical(path: Path, request: Request) -> list[Contents]:
    """Read the rhythm leads, without the median beats."""
    kit = optional("ecgdatakit", _FORMATS)
    with path.open("rb") as file:
        start = file.read(256)
    if start[128:132] == b"DICM" or path.suffix.lower() == ".dcm":
        prepared = _with_medians_labelled(path, request)
    elif start[:8] == b"ISHNE1.0" or start[16:22] == b"SCPECG":
        prepared = path
    else:
        _check_xml_size(path)
        prepared = _in_unicode(path, request)
    try:
        record = kit.FileParser.parse(prepared)
    except kit.UnsupportedFormatError as error:
        raise ValueError(f"it is no {_FORMATS} file that can be read: {error}") from error
    except kit.ECGDataKitError as error:
        raise ValueError(f"it is damaged ({str(error)[:200]}). Export it again.") from error
    if record.source_format == "ishne_holter":
        _mend_ishne(record, path.name)
    channels = []
    for lead in record.leads:
        unit = COUNTS if lead.is_raw else lead.units
        is_lead = lead.label and millivolts_per(unit) and not looks_like_aux(lead.label)
        name = f"ecg:{lead.label}" if is_lead else lead.label
        channels.append(Channel(name, unit, float(lead.sampling_rate), lead.samples))
    if not channels:
        raise ValueError("it holds no waveforms, or only a median beat.")
    return [Contents(channels, record.recording.date)]


def _mend_ishne(record: Any, name: str) -> None:
    """Make gaps of the lead faults, and compare the length with the header's."""
    facts = record.raw_metadata
    for lead, n_faults in zip(record.leads, facts["lead_fault_samples"], strict=True):
        if n_faults:  # They are marked by the lowest number of 16 bits.
            lead.samples = np.where(lead.samples == lead.samples.min(), np.nan, lead.samples)
    if facts["samples_per_lead"] < facts["ecg_size"]:
        warn(
            f"{name} has {facts['samples_per_lead']} samples of each lead, and its header says "
            f"{facts['ecg_size']}. It may have been cut short."
        )


def _with_medians_labelled(path: Path, request: Request) -> Path:
    """Label a DICOM file's median beats. ecgdatakit knows them only by a label that is optional."""
    dataset = optional("pydicom", "DICOM").dcmread(path, force=True)
    groups = list(dataset.get("WaveformSequence") or [])
    lengths_s = [each.NumberOfWaveformSamples / float(each.SamplingFrequency) for each in groups]
    medians = [
        group
        for group, length_s in zip(groups, lengths_s, strict=True)
        if length_s < _LONGEST_MEDIAN_S
        and (group.get("WaveformOriginality") == "DERIVED" or length_s < max(lengths_s))
    ]
    if not medians:
        return path
    for group in medians:
        group.MultiplexGroupLabel = "MEDIAN BEAT"
    dataset.save_as(copy := request.new_folder() / path.name)
    return copy


def _check_xml_size(path: Path) -> None:
    n_parts = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            n_parts += chunk.count(b"<") + chunk.count(b"=")
            if n_parts > _MAX_XML_PARTS:
                raise ValueError(
                    f"it has over {_MAX_XML_PARTS:,} XML tags and attributes, which is the limit. "
                    "Export it without its annotations, or as EDF."
                )


def _in_unicode(path: Path, request: Request) -> Path:
    """Convert XML from the code pages with several bytes a letter, which its parser refuses."""
    with path.open("rb") as file:
        if not (declared := re.match(_ASIAN_ENCODING, file.read(200))):
            return path
    copy = request.new_folder() / path.name
    text = path.read_bytes()[declared.end() :].decode(declared[1].decode(), "replace")
    copy.write_text(text, "utf-8")
    return copy
