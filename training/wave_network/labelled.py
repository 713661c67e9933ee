"""Strips whose waves are marked, wholly or only as present or absent."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from skecg import Recording
from skecg.dsp.filters import bandpass
from training.records import Part
from training.signals.corpus import Corpus
from training.signals.sources import FS, Source
from training.wave_labels import ABSENT, PRESENT, UNKNOWN, read_marks


@dataclass
class Strip:
    """Leads at ``FS``, and the times of their beats and of the five boundaries of each.

    The marks were made on the first lead.
    """

    leads: np.ndarray
    beats_s: np.ndarray
    boundaries_s: np.ndarray


def load_strips(part: Part, corpus: Corpus) -> dict[str, list[Strip]]:
    """Read the marked strips, and take those of which less is known from the corpus."""
    ludb, hearts = list(part.recordings("ludb")), corpus.sources
    diagnosed = hearts["cinc2017"] + 2 * (hearts["chapman"] + hearts["ptbxl"])
    return {
        "ii": [_marked("ludb", recording, "ii") for recording in ludb],
        "v2": [_marked("ludb", recording, "v2") for recording in ludb],
        "qtdb": [_marked("qtdb", recording, "q1c") for recording in part.recordings("qtdb")],
        "sinus": [_unmarked(each, PRESENT) for each in diagnosed if each.rhythm == "sinus"],
        "af": [_unmarked(each, ABSENT) for each in diagnosed if each.rhythm in ("AF", "flutter")],
        "holter": [_unmarked(each, UNKNOWN) for each in hearts["svdb"] + hearts["mitdb"]],
    }


def _marked(database: str, recording: Recording, annotator: str) -> Strip:
    leads = signal.resample_poly(recording.signal, FS, round(recording.fs), axis=1, padtype="line")
    first = recording.leads.index(annotator) if database == "ludb" else 0
    leads = np.roll(bandpass(leads, FS, None, 80).astype(np.float32), -first, axis=0)
    return Strip(leads, *read_marks(database, str(recording.name), annotator))


def _unmarked(source: Source, p_wave: float) -> Strip:
    """Every beat has a QRS and a T wave, and an early ventricular beat has no P wave of its own."""
    rows = np.tile([p_wave, p_wave, PRESENT, PRESENT, PRESENT], (len(source.beats), 1))
    rr = np.diff(source.beats, prepend=-np.inf)
    rows[(source.symbols == "V") & (rr < 0.75 * np.median(rr)), :2] = ABSENT
    return Strip(source.leads, source.beats / FS, rows)
