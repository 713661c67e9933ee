"""All that the page knows of one recording. The signal is passed over once, a block at a time."""

import hashlib
from dataclasses import asdict
from typing import Any

import numpy as np

from skecg.analysis import shapes
from skecg.analysis.intervals import aami_classes
from skecg.analysis.result import Analysis
from skecg.analysis.review import Fetch
from skecg.analysis.summary import WAVE_INTERVALS, counted
from skecg.analysis.verdicts import RIVALS
from skecg.analysis.windows import graded_spans
from skecg.core.gaps import bridge
from skecg.core.labels import BEAT_SYMBOLS
from skecg.core.recording import Recording, lead_index
from skecg.io.clock import NO_DATE
from skecg.plot import prose
from skecg.plot.page.groundwork import beat_notes, earlier_review, signs_of
from skecg.plot.page.packing import excerpt, packed, packed_signal
from skecg.plot.page.selection import CHUNK_S, Shelf, chunk_ranks

_MEASURED = (*WAVE_INTERVALS, "lf_ms2", "hf_ms2", "lf_hf")  # The page works out all the others.
_BLOCK_CHUNKS = 20
_FINE_HZ, _FINE_MV, _COARSE_HZ, _COARSE_MV = 500.0, 0.005, 125.0, 0.01
_N_FINE = 150  # The most wanted chunks stay fine, however long the recording is.
_CHARACTERS_PER_SAMPLE = 0.8  # About what a fine sample takes when packed.
_NEW_SHAPE_RANK = 30.0


def content(name: str, analysis: Analysis, fetch: Fetch, room: float) -> tuple[dict[str, Any], str]:
    """Return the data of one recording, and its packed signal of at most ``room`` characters."""
    rhythm = counted(analysis)
    middle_s = rhythm.times_s[len(rhythm.rows) // 2] if len(rhythm.rows) else 0
    _, sample = fetch(max(middle_s - CHUNK_S, 0), middle_s + CHUNK_S)
    survey = _Survey(analysis, sample, rhythm.rows, room)
    for first in range(0, len(survey.ranks), _BLOCK_CHUNKS):
        survey.read(fetch, first)
    chunks, groups = survey.shelf.chunks(), survey.sorter.groups()
    beats, review = _beats(analysis, groups), earlier_review(analysis)
    key = hashlib.sha256(repr((name, beats, review)).encode(errors="replace"))
    data = {
        "name": name,
        "key": key.hexdigest()[:20],
        "fs": analysis.fs,
        "duration": analysis.duration_s,
        "leads": sample.leads,
        "mainLead": lead_index(sample),
        "calibrated": sample.calibrated,
        "clock": _clock(analysis),
        "advice": prose.ADVICE,
        "limits": {key: _number(value) for key, value in asdict(analysis.limits).items()},
        "signs": signs_of(analysis),
        "review": review,
        "rivals": RIVALS,
        "hours": [hour["start_s"] for hour in analysis.summary["hours"]],
        "measured": {key: analysis.summary[key] for key in _MEASURED},
        "grades": {g: spans.tolist() for g, spans in graded_spans(analysis.quality).items()},
        "beats": beats,
        "groups": [
            {"mixed": g.mixed, "shape": (g.total / len(g.rows)).round(3).tolist()} for g in groups
        ],
        "chunks": {
            "length": CHUNK_S,
            "sizes": [len(chunks.get(chunk, "")) for chunk in range(len(survey.ranks))],
            "coarseHz": min(_COARSE_HZ, analysis.fs) if not survey.is_fine.all() else None,
        },
    }
    return data, "".join(chunks.values())


class _Survey:
    """Sorts the beats by shape, and packs the signal."""

    def __init__(
        self, analysis: Analysis, sample: Recording, readable: np.ndarray, room: float
    ) -> None:
        self.analysis, self.readable = analysis, readable
        self.times_s = analysis.beats.time_s.to_numpy()[readable]
        self.labels = analysis.beats["class"].to_numpy(str)[readable]
        self.ranks, self.shelf, self.sorter = chunk_ranks(analysis), Shelf(room), shapes.Sorter()
        n_samples = 2 * sample.n_leads * analysis.duration_s * min(analysis.fs, _FINE_HZ)
        self.is_fine = np.full(len(self.ranks), n_samples * _CHARACTERS_PER_SAMPLE <= room)
        self.is_fine[np.argsort(self.ranks)[:_N_FINE]] = True
        # Counts are scaled to about the size of millivolts, and the page says that they are none.
        size = np.ptp(np.quantile(bridge(sample.signal), [0.002, 0.998], axis=1), axis=0).max()
        self.gain = 1.0 if sample.calibrated or not size else 1.5 / size

    def read(self, fetch: Fetch, first: int) -> None:
        """Take in the block that begins with the chunk ``first``."""
        fs, duration_s = self.analysis.fs, self.analysis.duration_s
        start_s, stop_s = first * CHUNK_S, (first + _BLOCK_CHUNKS) * CHUNK_S
        origin_s = round(max(start_s - 1, 0) * fs) / fs
        raw, cleaned = (self.gain * each.signal for each in fetch(origin_s, stop_s + 1))
        some = slice(*np.searchsorted(self.times_s, [start_s, stop_s]))
        found = shapes.beat_shapes(bridge(cleaned), fs, self.times_s[some] - origin_s)
        founders = self.sorter.add(self.readable[some], self.labels[some], found)
        founders_s = self.times_s[np.searchsorted(self.readable, founders)]
        np.minimum.at(self.ranks, (founders_s // CHUNK_S).astype(int), _NEW_SHAPE_RANK)

        both = np.vstack([raw, cleaned])
        for chunk in range(first, min(first + _BLOCK_CHUNKS, len(self.ranks))):
            most_hz, step = (
                (_FINE_HZ, _FINE_MV) if self.is_fine[chunk] else (_COARSE_HZ, _COARSE_MV)
            )
            rate_hz, at_s = min(fs, most_hz), chunk * CHUNK_S
            n_samples = int(np.ceil(min(CHUNK_S, duration_s - at_s) * rate_hz - 1e-6))
            rows = excerpt(both, (at_s - origin_s) * fs, fs / rate_hz, max(n_samples, 1))
            self.shelf.offer(chunk, self.ranks[chunk], packed_signal(rows, rate_hz, step))


def _beats(analysis: Analysis, groups: list[shapes.Group]) -> dict[str, Any]:
    """Pack the columns of the beats. Those that do not count are in group -1."""
    beats, member = analysis.beats, np.full(len(analysis.beats), -1, "<i2")
    for number, group in enumerate(groups):
        member[group.rows] = number
    used = sorted(set(beats["class"]))
    classes = list(dict.fromkeys([*"NSVFQ" * (set(used) <= BEAT_SYMBOLS), *used]))
    notes, noted = beat_notes(analysis)
    columns = {
        "step": np.diff(beats["sample"], prepend=0).astype("<u4"),
        "label": beats["class"].map(classes.index).to_numpy("u1"),
        "percent": (100 * beats.probability).fillna(255).round().to_numpy("u1"),
        "doubtful": beats.doubtful.to_numpy("u1"),
        "group": member,
        "note": noted.astype("<u4"),
    }
    aami = aami_classes(np.array(classes)).tolist()
    return {"classes": classes, "aami": aami, "notes": notes} | {
        k: packed(v) for k, v in columns.items()
    }


def _number(limit: float) -> float:
    return min(float(limit), 1e300)  # JSON has no infinity.


def _clock(analysis: Analysis) -> dict[str, Any] | None:
    if (clock := analysis.clock) is None:
        return None
    midnight = clock.replace(hour=0, minute=0, second=0, microsecond=0)
    date = None if clock.date() == NO_DATE else clock.date().isoformat()
    return {"start": (clock - midnight).total_seconds(), "date": date, "zone": clock.tzname()}
