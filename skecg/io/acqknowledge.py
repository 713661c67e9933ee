"""BIOPAC's ``.acq`` files, read by bioread."""

from pathlib import Path

from skecg.io.channels import Channel, Contents, check_size
from skecg.io.request import Request, optional, warn

_APPEND = "apnd"  # The marker at which a recording was started, or started again.


def read_acqknowledge(path: Path, request: Request) -> list[Contents]:
    """Read every channel at its own rate. Markers become notes, and the journal is left out."""
    bioread = optional("bioread", "BIOPAC's .acq")
    if (headers := bioread.read_headers(str(path))) is None or not headers.channels:
        raise ValueError("its header is not that of an AcqKnowledge file. Export it again.")
    check_size(sum(abs(channel.point_count) for channel in headers.channels))
    if (
        not headers.is_compressed
        and sum(c.data_length for c in headers.channels) > path.stat().st_size
    ):
        raise ValueError("it is truncated. Copy it again.")
    file = bioread.read_file(str(path))
    channels = [
        Channel(each.name.strip(), each.units.strip(), each.samples_per_second, each.data * 1.0)
        for each in file.channels
    ]
    markers = file.event_markers or []
    timed = [(marker.sample_index / file.samples_per_second, marker) for marker in markers]
    if joints := [time_s for time_s, marker in timed if time_s and marker.type_code == _APPEND]:
        warn(
            f"{path.name} joins {len(joints) + 1} segments, first at {min(joints):g} s. "
            "The interval between beats is not real there."
        )
    start = next((marker.date_created_utc for time_s, marker in timed if not time_s), None)
    notes = [(time_s, marker.text) for time_s, marker in timed if time_s and marker.text]
    return [Contents(channels, start, notes=notes)]
