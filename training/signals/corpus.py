"""The real hearts and the real noise that examples are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from skecg import Recording
from skecg.datasets import load_cinc2015, load_record
from skecg.datasets.physionet import NOISES
from training.parallel import mapped
from training.records import FOOTSTEPS, Part
from training.rhythm_labels import strip_rhythm, strips
from training.rng import RandomGenerator
from training.signals import malignant, noises, sources
from training.signals.malignant import Episode
from training.signals.sources import Source
from training.wave_labels import wave_labels

_N_SIMULATED = 200
_LIVE_MV = 0.03


@dataclass
class Corpus:
    """All that is recorded.

    ``donors`` holds each patient's odd beats, ``episodes`` each one's malignant rhythms, and
    ``surroundings`` whole leads around those. ``noises`` are the noise records, and ``stretches``
    the artifact that was cut out of other recordings, by where it comes from.
    """

    sources: dict[str, list[Source]]
    donors: list[np.ndarray]
    episodes: list[list[Episode]]
    surroundings: list[Episode]
    noises: dict[str, np.ndarray]
    stretches: dict[str, list[np.ndarray]]


def load_corpus(part: Part, own_noise: Sequence[Recording] = ()) -> Corpus:
    """Read one part of every database, and add a user's recordings of noise."""
    rng = RandomGenerator(0)
    hearts = _hearts(part)
    hearts["simulated"] = [
        sources.simulated(rng) for _ in range(int(part.share * _N_SIMULATED) + 1)
    ]
    donors = [sources.odd_beats(source, rng) for group in hearts.values() for source in group]
    vfdb, cudb = (mapped(malignant.whole_leads, list(part.recordings(n))) for n in ("vfdb", "cudb"))
    episodes = [sum(map(malignant.episodes_in, leads), []) for leads in vfdb + cudb]
    own = [lead for each in own_noise for lead in sources.in_band(each.signal, each.fs)]
    return Corpus(
        hearts,
        [beats for beats in donors if len(beats)],
        [patient for patient in episodes if patient],
        sum(vfdb, []),  # cudb leaves VT unlabelled, so only its episodes are used.
        {kind: noises.stress_test_noise(part.noise(kind)) for kind in NOISES},
        _stretches(part) | {"own": own},
    )


def _hearts(part: Part) -> dict[str, list[Source]]:
    found = {
        database: mapped(partial(_labelled, database), part.names(database))
        for database in ("mitdb", "svdb", "qtdb", "ludb")
    }
    found["wrist"] = [
        _labelled("wrist", name) for name in part.names("wrist") if name not in FOOTSTEPS
    ]
    for database in ("cinc2017", "chapman", "ptbxl"):
        found[database] = mapped(partial(_strip, database), strips(part, database))
    recordings, alarms = load_cinc2015(part.names("cinc2015"))
    is_ventricular = alarms.is_true & alarms.kind.isin(["VT", "VF"])
    calm = [each for each in recordings if not is_ventricular[each.name]]
    found["cinc2015"] = mapped(partial(sources.model_labelled, least_beats=20), calm)
    return {database: [each for each in group if each] for database, group in found.items()}


def _labelled(database: str, name: str) -> Source | None:
    labels = wave_labels(database, name, "ii") if database == "ludb" else None
    return sources.labelled(load_record(database, name), labels)


def _strip(database: str, strip: tuple[Recording, set[str]]) -> Source | None:
    recording, diagnoses = strip
    least_beats = 14 if database == "cinc2017" else 6
    rhythm = strip_rhythm(database, diagnoses)
    return None if "~" in diagnoses else sources.model_labelled(recording, least_beats, rhythm)


def _stretches(part: Part) -> dict[str, list[np.ndarray]]:
    handheld = [strip for strip, labels in strips(part, "cinc2017") if labels & {"~", "N"}]
    recordings, alarms = load_cinc2015(part.names("cinc2015"))
    false_alarms = [each for each in recordings if not alarms.is_true[each.name]]
    exercise = list(part.recordings("wrist"))
    found = {
        "handheld": mapped(noises.loud_stretches, handheld),
        "bedside": mapped(partial(noises.loud_stretches, least_mv=_LIVE_MV), false_alarms),
        "exercise": [noises.exercise_noise(r) for r in exercise if r.name not in FOOTSTEPS],
        "running": [list(sources.in_band(r.signal, r.fs)) for r in exercise if r.name in FOOTSTEPS],
    }
    return {origin: sum(lists, []) for origin, lists in found.items()}
