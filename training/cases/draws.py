"""Drawing a case from each source: real patients, varied, and patients who are composed."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

import skecg
from skecg import Recording
from skecg.datasets import load_cinc2015
from skecg.network.beats import MOST_LEADS
from skecg.network.preprocess import RATE_HZ
from training.cases import changes
from training.cases.composer import Composer
from training.cases.exercise import hurried
from training.cases.labels import Case, by_beat_labels, by_rhythm_notes, of_one_kind, rhythm_mask
from training.records import FOOTSTEPS, Part
from training.rhythm_labels import rhythm_at, strip_rhythm, strips
from training.rng import Item, RandomGenerator
from training.signals.corpus import Corpus

_ALARM_S = 16.0  # The rhythm behind an alarm lies within this time before it.
_ECTOPY = {"VPB", "APB", "ABI", "VET", "PVC", "PAC", "BIGU", "TRIGU", "SVARR", "extra beats"}
# The ranges of SNR in dB at which noise is added, with their shares. None adds none.
_NOISE_DB = {None: 7, (10, 30): 5, (-2, 12): 5, (-12, 2): 3}


class Sources:
    """One part of the databases, from which `draw` makes any number of cases."""

    def __init__(self, part: Part, corpus: Corpus) -> None:
        self.corpus, self.composer = corpus, Composer(corpus, part)
        self.long = {
            database: [each for each in part.recordings(database) if each.name not in FOOTSTEPS]
            for database in ("mitdb", "svdb", "qtdb", "wrist", "vfdb")
        }
        self.long["cudb"] = [_with_vf_notes(each) for each in part.recordings("cudb")]
        self.strips = {name: strips(part, name) for name in ("cinc2017", "chapman", "ptbxl")}
        self.bedside, self.alarms = load_cinc2015(part.names("cinc2015"))

    @cached_property
    def _makers(self) -> dict[str, Callable[[int, RandomGenerator], Case]]:
        return {
            **{name: partial(self._holter, name) for name in ("mitdb", "svdb", "qtdb", "wrist")},
            **{name: partial(self._malignant, name) for name in ("vfdb", "cudb")},
            **{name: partial(self._strip, name) for name in self.strips},
            "cinc2015": self._alarm,
            "exercise": self._exercise,
            "composed": self._composed,
            "arrests": self._arrest,
            "noise": self._noise,
            "simulated": self._simulated,
        }

    def draw(self, source: str, number: int, rng: RandomGenerator) -> Case:
        """Make a case. The numbers go through a source's records in turn."""
        case = self._makers[source](number, rng)
        if source != "noise" and not self._is_first_turn(source, number):
            self._spoil(case, rng, is_moving=source == "exercise")
        return case

    def _is_first_turn(self, source: str, number: int) -> bool:
        """Tell whether a short record comes for the first time, when it is left as it is."""
        return number < len(self.bedside if source == "cinc2015" else self.strips.get(source, ()))

    def _spoil(self, case: Case, rng: RandomGenerator, is_moving: bool) -> None:
        if rng.happens(0.08) and case.recording.duration_s > 40:
            changes.move_electrodes(case, rng)
        if noise_db := rng.by_share(_NOISE_DB | {None: 1} if is_moving else _NOISE_DB):
            changes.add_noise(case, self.corpus, rng, *noise_db)
        if rng.happens(0.12) and case.alarm is None:
            changes.lose_leads(case, self.corpus, rng)

    def _holter(self, database: str, number: int, rng: RandomGenerator) -> Case:
        recording = _varied(_clip(_in_turn(self.long[database], number), rng), rng)
        return by_beat_labels(recording)

    def _exercise(self, number: int, rng: RandomGenerator) -> Case:
        database = rng.by_share({"mitdb": 2, "svdb": 3, "qtdb": 4, "wrist": 3})
        clip = _clip(_in_turn(self.long[database], number), rng, length_s=240)
        return by_beat_labels(hurried(_varied(clip, rng), rng))

    def _composed(self, number: int, rng: RandomGenerator) -> Case:
        return by_beat_labels(self.composer.compose(rng))

    def _simulated(self, number: int, rng: RandomGenerator) -> Case:
        cohort = skecg.datasets.simulate(
            1,
            duration_s=90,
            snr_db=None,
            ectopy=rng.uniform(0, 0.3),
            random_state=int(rng.integers(10**3, 10**9)),
        )
        return by_beat_labels(_varied(cohort[0].recordings[0], rng))

    def _arrest(self, number: int, rng: RandomGenerator) -> Case:
        source = rng.by_share({"composed": 3, "mitdb": 1, "svdb": 2, "qtdb": 1})
        case = self._makers[source](number, rng)
        changes.add_arrest(case, self.corpus, rng)
        return case

    def _malignant(self, database: str, number: int, rng: RandomGenerator) -> Case:
        whole = _in_turn(self.long[database], number)
        length_s = rng.between(15, 150)
        starts_s = np.arange(0, whole.duration_s - length_s, 2.0)
        notes = rhythm_at(whole, starts_s + rng.uniform(0, length_s))
        is_grave = np.isin(notes, ["VT", "VFL", "VF", "VFIB", "ASYS"])
        start_s = rng.choice(
            starts_s[is_grave] if is_grave.any() and rng.happens(0.65) else starts_s
        )
        recording = _varied(whole.crop(start_s, start_s + length_s), rng, 1.25)
        return (
            by_rhythm_notes(recording, "unknown") if database == "vfdb" else _cudb_case(recording)
        )

    def _strip(self, database: str, number: int, rng: RandomGenerator) -> Case:
        strip, diagnoses = _in_turn(self.strips[database], number)
        if self._is_first_turn(database, number) and database == "cinc2017":
            recording = strip
        else:
            recording = _varied(strip, rng, 1.1)
        if rhythm := strip_rhythm(database, diagnoses):
            is_healthy = rhythm == "sinus" and not diagnoses & _ECTOPY
            return of_one_kind(
                recording, "healthy" if is_healthy else rhythm.replace("flutter", "AF")
            )
        kinds = {"O": "not AF", "~": "noisy", "PACE": "paced"}
        return of_one_kind(recording, next((kinds[d] for d in kinds if d in diagnoses), "unknown"))

    def _alarm(self, number: int, rng: RandomGenerator) -> Case:
        recording = _in_turn(self.bedside, number)
        alarm, length_s = self.alarms.loc[recording.name], recording.duration_s
        if not self._is_first_turn("cinc2015", number):
            # One lead alone may lack the beats that make an alarm false.
            recording = _varied(recording, rng, 1.12, n_leads=2)
        if not alarm.is_true or alarm.kind == "tachycardia":
            return of_one_kind(recording, "no alarm")
        if alarm.kind == "bradycardia":
            return of_one_kind(recording, "slow")
        stop_s = alarm.time_s * recording.duration_s / length_s
        case = of_one_kind(recording, "asystole" if alarm.kind == "asystole" else "alive")
        case.alarm = (
            stop_s - _ALARM_S,
            stop_s,
            rhythm_mask("pause" if alarm.kind == "asystole" else "VT VF"),
        )
        return case

    def _noise(self, number: int, rng: RandomGenerator) -> Case:
        n_times = round(rng.between(10, 90) * RATE_HZ)
        leads = changes.heartless(self.corpus, rng.one_of([1, 2]), n_times, rng)
        return of_one_kind(Recording(leads, RATE_HZ), "noise")


def _in_turn(items: list[Item], number: int) -> Item:
    return items[number % len(items)]


def _clip(recording: Recording, rng: RandomGenerator, length_s: float | None = None) -> Recording:
    """Cut out some minutes or a strip, often around an odd beat."""
    assert recording.annotations is not None
    length_s = length_s or (rng.uniform(8, 30) if rng.happens(0.25) else 150)
    latest_s, beats = max(recording.duration_s - length_s, 0), recording.annotations.beats
    start_s = rng.uniform(0, latest_s)
    odd = beats.positions[np.isin(beats.symbols, list(rng.one_of(["AaJS", "AaJS", "VE", "F"])))]
    if len(odd) and rng.happens(0.3):
        start_s = np.clip(rng.choice(odd) / recording.fs - rng.uniform(0, length_s), 0, latest_s)
    return recording.crop(start_s, start_s + length_s)


def _varied(
    recording: Recording, rng: RandomGenerator, pace: float = 1.15, n_leads: int | None = None
) -> Recording:
    """Return some leads without their drift, at times mixed, and played at another pace."""
    n_leads = n_leads or min(rng.by_share({1: 4, 2: 4, MOST_LEADS: 3}), recording.n_leads)
    mix = np.eye(recording.n_leads)
    mix = (mix if rng.happens(0.3) else mix[rng.permutation(len(mix))])[:n_leads]
    if rng.happens(0.4) and not np.isnan(recording.signal).any():
        mix = mix + rng.normal(0, 0.5 / np.sqrt(recording.n_leads), mix.shape)
        leads = mix @ recording.signal
    else:
        leads = recording.signal[mix.argmax(axis=1)]
    fs = round(recording.fs * rng.around_one(pace) / 4) * 4
    varied = Recording(leads, fs, annotations=recording.annotations)
    return skecg.BandpassFilter(low_hz=0.15, high_hz=None).transform(varied)


def _with_vf_notes(recording: Recording) -> Recording:
    """Turn the marks around fibrillation into rhythm notes, which a clip inside it keeps."""
    marks = recording.annotations
    assert marks is not None
    notes = [{"[": "(VF", "]": "(other"}.get(symbol, "") for symbol in marks.symbols]
    symbols = np.where(np.array(notes) == "", marks.symbols, "+")
    return recording.replace(annotations=skecg.Annotations(marks.positions, symbols, notes=notes))


def _cudb_case(recording: Recording) -> Case:
    """Label a clip of cudb, which marks no VT: only where its beats are slow can there be none."""
    marks = recording.annotations
    assert marks is not None
    case = by_rhythm_notes(recording, "not VF")
    beats_s = marks.beats.positions / recording.fs
    for start_s, stop_s in zip(beats_s, beats_s[3:], strict=False):
        if 1.4 < stop_s - start_s < 5:
            case.overwrite(start_s, stop_s, "no alarm")
    return case
