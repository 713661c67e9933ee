"""What is left of the signal's signs once the beats have been corrected."""

from typing import NamedTuple

import numpy as np

from skecg.analysis.episodes import Signs
from skecg.core.annotations import Annotations
from skecg.core.spans import as_spans, minus, union

SAME_BEAT_S = 0.15  # Another program marks the same beat up to this far away.
_BEAT_S = 0.1  # The time on either side of a beat in which the heart does not stand still.


class Findings(NamedTuple):
    """The beats as they were found, in order, and the signs, with a chance of AF for every beat."""

    beats: Annotations
    signs: Signs

    def signs_for(self, beats: Annotations, flutter: np.ndarray, fs: float) -> Signs:
        """Return the signs for corrected beats, and for the flutter that is marked among them."""
        found, signs = self.beats.positions, self.signs
        # Such a VT may have no beats at all, and must not come back as a pause.
        changed_s, vt = _changed_positions(self.beats, beats) / fs, as_spans(signs.vt, "vt")
        first = np.searchsorted(changed_s, vt[:, 0])
        vt = vt[first == np.searchsorted(changed_s, vt[:, 1], "right")]

        af, added = np.zeros(len(beats)), beats.positions
        if len(found) and signs.af is not None:
            nearest = np.searchsorted((found[:-1] + found[1:]) / 2, beats.positions)
            af = signs.af[nearest]
            added = added[np.abs(added - found[nearest]) > SAME_BEAT_S * fs]
        beating = union(added[:, None] / fs + [-_BEAT_S, _BEAT_S])
        pauses = minus(as_spans(signs.pauses, "pauses"), beating)
        vf = union(as_spans(signs.vf, "vf"), flutter)
        return signs._replace(vf=vf, vt=vt, af=af, pauses=pauses)


def _changed_positions(old: Annotations, new: Annotations) -> np.ndarray:
    """Return where a beat was added, deleted or relabelled, in order."""
    before, after = (set(zip(x.positions, x.symbols, strict=True)) for x in (old, new))
    return np.sort([position for position, _ in before ^ after])
