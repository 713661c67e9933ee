"""What is known of a recording's rhythm and beats.

A label is the set of answers that it allows, as a bit mask, since many labels only rule some out.
"""

from dataclasses import dataclass

import numpy as np

from skecg import Recording
from skecg.analysis.intervals import chains
from skecg.core.labels import MAPPINGS
from skecg.core.spans import touches, union
from skecg.network.beats import CLASSES
from skecg.network.maps import FRAME_HZ
from skecg.network.rhythm import RHYTHMS
from training.rhythm_labels import rhythm_at

NO_BEAT = 0
# Q is kept for paced beats. Aberrated beats are S, but no lead tells them from V for sure.
_BY_SYMBOL = MAPPINGS["aami"] | {"Q": CLASSES, "?": CLASSES, "!": "V", "a": "SV", "f": "Q"}
_ANY, _ORGANISED = " ".join(RHYTHMS), "sinus AF SVT"
# For each kind of stretch whose beats have no labels: the rhythms that it allows, the classes of
# the beats that have the usual shape and come on time, and those of the other beats.
KINDS = {
    "unknown": (_ANY, CLASSES, CLASSES),
    "healthy": ("sinus", "N", "N"),
    "sinus": ("sinus", "N", "FNSV"),
    "AF": ("AF", "N", "FNV"),
    "conducted": ("sinus AF", "N", "FNSV"),
    "ectopic": (f"{_ORGANISED} VT", "FNSV", "FNSV"),
    "not AF": ("sinus SVT VT pause", CLASSES, CLASSES),
    "noisy": ("sinus noise", CLASSES, CLASSES),
    "paced": ("sinus AF", "Q", CLASSES),
    "no alarm": (f"{_ORGANISED} noise", "NQS", CLASSES),
    "slow": ("sinus AF pause", CLASSES, CLASSES),
    "not VF": (f"{_ORGANISED} VT pause noise", CLASSES, CLASSES),
    "alive": (f"{_ORGANISED} VT VF pause", CLASSES, CLASSES),
    "VT": ("VT", "V", "V"),
    "VT or VF": ("VT VF", "V", "V"),
    "VF": ("VF", CLASSES, CLASSES),
    "pause": ("pause", CLASSES, CLASSES),
    "asystole": ("sinus VT pause", CLASSES, CLASSES),  # It is a pause wherever no beat is found.
    "noise": ("noise", CLASSES, CLASSES),
}
_BY_NOTE = {
    **dict.fromkeys(["N", "BI", "SBR"], "conducted"),
    **dict.fromkeys(["B", "HGEA", "NOD", "VER"], "ectopic"),
    **dict.fromkeys(["VF", "VFIB"], "VF"),
    **{"VT": "VT", "VFL": "VT or VF", "AFIB": "AF", "PM": "paced", "ASYS": "asystole"},
}
PAUSE_S = (1.8, 2.3)  # An interval in this range may or may not be called a pause.


def rhythm_mask(names: str) -> int:
    """Return the label that allows these rhythms."""
    return sum(1 << RHYTHMS.index(name) for name in names.split())


def class_mask(letters: str) -> int:
    """Return the label that allows these classes."""
    return sum(1 << CLASSES.index(letter) for letter in letters)


def unpacked(masks: np.ndarray, n_answers: int) -> np.ndarray:
    """Turn labels into booleans, with a new last axis for the answers."""
    return masks[..., None] >> np.arange(n_answers) & 1 > 0


@dataclass
class Case:
    """A recording and its labels.

    ``kinds`` and ``rhythms`` have a value for each frame. Where the kind is "labelled", the beats
    are those of ``beats_s``, with these ``classes``. ``alarm`` is a span in seconds, and rhythms
    of which one occurs somewhere in it.
    """

    recording: Recording
    kinds: np.ndarray
    rhythms: np.ndarray
    beats_s: np.ndarray
    classes: np.ndarray
    alarm: tuple[float, float, int] | None = None

    @property
    def frames_s(self) -> np.ndarray:
        """The middle of each frame."""
        return (np.arange(len(self.kinds)) + 0.5) / FRAME_HZ

    def overwrite(self, start_s: float, stop_s: float, kind: str) -> None:
        """Note that a stretch has been replaced by another kind, which has no labelled beats."""
        is_inside = (self.frames_s > start_s) & (self.frames_s < stop_s)
        self.kinds[is_inside], self.rhythms[is_inside] = kind, rhythm_mask(KINDS[kind][0])
        is_kept = (self.beats_s < start_s) | (self.beats_s > stop_s)
        self.beats_s, self.classes = self.beats_s[is_kept], self.classes[is_kept]


def of_one_kind(recording: Recording, kind: str) -> Case:
    """Label a recording by one diagnosis."""
    return _of_kinds(recording, np.full(len(_frames_s(recording)), kind, "U9"))


def by_rhythm_notes(recording: Recording, elsewhere: str) -> Case:
    """Label a recording whose beats have no classes. Time without a known note is ``elsewhere``."""
    notes = rhythm_at(recording, _frames_s(recording))
    return _of_kinds(recording, np.array([_BY_NOTE.get(note, elsewhere) for note in notes], "U9"))


def by_beat_labels(recording: Recording) -> Case:
    """Label a recording by its beats, to which the clinical definitions of the rhythms apply."""
    marks, frames_s = recording.annotations, _frames_s(recording)
    assert marks is not None
    letters = np.array([_BY_SYMBOL.get(symbol, "") for symbol in marks.symbols.tolist()], "U5")
    beats_s, letters = marks.positions[letters != ""] / recording.fs, letters[letters != ""]
    notes = rhythm_at(recording, frames_s)
    rhythms = np.full(len(frames_s), rhythm_mask("sinus"), np.uint8)

    def inside(spans: np.ndarray) -> np.ndarray:
        return touches(union(spans), frames_s, frames_s)

    rhythms[inside(_fast_runs(beats_s, letters == "S"))] = rhythm_mask("SVT")
    rhythms[np.isin(notes, ["AFIB", "AFL"])] = rhythm_mask("AF")
    rhythms[inside(_fast_runs(beats_s, letters == "V"))] = rhythm_mask("VT")
    waits = np.column_stack([beats_s[:-1] + 0.3, beats_s[1:] - 0.1])
    rhythms[inside(waits[np.diff(beats_s) > PAUSE_S[0]])] |= rhythm_mask("pause")
    rhythms[inside(waits[np.diff(beats_s) > PAUSE_S[1]])] = rhythm_mask("pause")
    first_s, last_s = beats_s.min(initial=np.inf), beats_s.max(initial=0)
    rhythms[(frames_s < first_s) & (first_s > PAUSE_S[0])] |= rhythm_mask("pause")
    rhythms[(frames_s > last_s) & (recording.duration_s - last_s > PAUSE_S[0])] |= rhythm_mask(
        "pause"
    )
    rhythms[notes == "VFL"] = rhythm_mask("VF")
    classes = np.array([class_mask(each) for each in letters], np.uint8)
    return Case(recording, np.full(len(frames_s), "labelled", "U9"), rhythms, beats_s, classes)


def _frames_s(recording: Recording) -> np.ndarray:
    return (np.arange(int(np.ceil(recording.duration_s * FRAME_HZ)) + 1) + 0.5) / FRAME_HZ


def _of_kinds(recording: Recording, kinds: np.ndarray) -> Case:
    rhythms = np.array([rhythm_mask(KINDS[kind][0]) for kind in kinds], np.uint8)
    return Case(recording, kinds, rhythms, np.empty(0), np.empty(0, np.uint8))


def _fast_runs(beats_s: np.ndarray, is_member: np.ndarray) -> np.ndarray:
    """Return the spans of three members or more in a row, at about 100 bpm or faster."""
    rr_s = np.diff(beats_s, prepend=np.nan)
    first, last = chains(is_member, np.where(rr_s < 0.8, rr_s, np.nan)).T
    spans = np.column_stack([beats_s[first], beats_s[last]])
    is_fast = (last - first >= 2) & (np.diff(spans)[:, 0] <= 0.62 * (last - first))
    return spans[is_fast] + [-0.2, 0.2]
