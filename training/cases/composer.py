"""Simulated patients, put together from real beats and real or simulated rhythms.

The databases have few patients with many S beats, with AF or with a pacemaker, and few shapes of V
beat. Here one patient's normal beats are laid out in another's rhythm, with other P waves and a
third patient's V beats.
"""

import numpy as np
from scipy import ndimage, signal

from skecg import Annotations, Recording
from skecg.datasets import load_ltafdb, load_nsrdb
from training.cases import rhythms
from training.records import Part
from training.rng import RandomGenerator
from training.signals.corpus import Corpus
from training.signals.sources import FS, Source

_TIME_S = np.arange(-round(0.3 * FS), round(0.48 * FS)) / FS
_ATRIAL = np.interp(_TIME_S, [-0.085, -0.06], [1, 0])
_TAPER = signal.windows.tukey(len(_TIME_S), 0.1)
_HOSTS = {
    "mitdb": 10,
    "svdb": 20,
    "qtdb": 10,
    "ludb": 10,
    "cinc2017": 15,
    "chapman": 20,
    "ptbxl": 15,
}
_RHYTHMS = {"ltafdb": 36, "nsrdb": 14, "simulated": 32, "exercise": 10, "flutter": 8}
_N_BEATS = 140


class Composer:
    """Holds the patients who lend their normal beats, their odd beats and their rhythms."""

    def __init__(self, corpus: Corpus, part: Part) -> None:
        self.hosts = {
            database: [host for host in corpus.sources[database] if _is_sinus(database, host)]
            for database in _HOSTS
        }
        self.hosts_in_af = [
            host
            for database in _HOSTS
            for host in corpus.sources[database]
            if host.rhythm == "AF" and len(_clear(host, "N")) >= 4
        ]
        everyone = [source for group in corpus.sources.values() for source in group]
        self.donors, self.paced = (
            [(each, beats) for each in everyone if len(beats := _clear(each, kinds)) >= least]
            for kinds, least in (("VE", 6), ("/", 50))
        )
        self.days = load_ltafdb(part.names("ltafdb"))
        self.healthy_days = load_nsrdb(part.names("nsrdb"))

    def compose(self, rng: RandomGenerator) -> Recording:
        """Make a labelled recording of up to three leads."""
        normal, flutter_s = self._normal_beats(rng), rng.uniform(0.19, 0.27)
        times_s, kinds = self._rhythm(flutter_s, rng)
        leads = _laid(self._beats(normal, times_s, kinds, rng), times_s)

        is_af = np.isin(kinds, ["fibrillating", "fluttering"])
        is_af |= _between(is_af) & np.isin(kinds, ["ventricular", "fusion", "paced"])
        time_s, usual = np.arange(leads.shape[1]) / FS, np.median(normal, axis=0)
        if "fluttering" in kinds:
            waves = _flutter_waves(time_s, times_s, flutter_s, np.ptp(usual, axis=1), rng)
        elif is_af.any():
            waves = _fibrillation_waves(leads.shape, np.ptp(usual * _ATRIAL, axis=1), rng)
        if is_af.any():
            leads += np.interp(time_s, times_s, is_af) * waves
        # No lead is quite silent between its beats.
        hiss = ndimage.gaussian_filter1d(rng.normal(size=leads.shape), rng.between(0.5, 3))
        leads += rng.between(0.003, 0.04) * np.ptp(usual) * hiss

        changes = np.flatnonzero(np.diff(is_af, prepend=False))
        positions = np.round(np.r_[times_s[changes] - 0.1, times_s] * FS)
        marks = Annotations(
            positions,
            ["+"] * len(changes) + [rhythms.SYMBOLS[kind] for kind in kinds],
            notes=[*np.where(is_af[changes], "(AFIB", "(N"), *[""] * len(kinds)],
        )
        return Recording(leads, FS, annotations=marks[np.argsort(positions)])

    def _normal_beats(self, rng: RandomGenerator) -> np.ndarray:
        """Return one patient's beats, at times with another's P waves or as in bundle branch block.

        A QRS thus says nothing of the rhythm, and the network cannot learn that from it.
        """
        shares = {database: share for database, share in _HOSTS.items() if self.hosts[database]}
        host = rng.one_of(self.hosts[rng.by_share(shares)])
        beats = _some_beats(host, rng.by_share({1: 4, 2: 4, 3: 2}), rng)
        if rng.happens(0.4):
            others = self.hosts_in_af if rng.happens(0.6) else self.hosts[rng.by_share(shares)]
            other = _some_beats(rng.one_of(others or [host]), beats.shape[1], rng)
            atria = beats[rng.integers(len(beats), size=len(other)), : other.shape[1]]
            sizes = np.ptp(other[0], axis=1) / np.ptp(atria[0], axis=1) * rng.around_one(1.5)
            beats = other * (1 - _ATRIAL) + atria * _ATRIAL * sizes[:, None]
        if rng.happens(0.12):
            usual = np.median(beats, axis=0)
            broad = _focus(*rng.one_of(self.donors), usual, rng)[0]
            beats += rng.uniform(0.5, 0.9) * (1 - _ATRIAL) * (broad - usual)
        return beats

    def _rhythm(self, flutter_s: float, rng: RandomGenerator) -> rhythms.Rhythm:
        match rng.by_share(_RHYTHMS):
            case "ltafdb":
                return rhythms.recorded_rhythm(rng.one_of(self.days), _N_BEATS, rng)
            case "nsrdb":
                return rhythms.healthy_rhythm(rng.one_of(self.healthy_days), _N_BEATS, rng)
            case "exercise":
                return rhythms.exercise_rhythm(2 * _N_BEATS, rng)
            case "flutter":
                return rhythms.flutter_rhythm(_N_BEATS, flutter_s, rng)
        return rhythms.draw_rhythm(_N_BEATS, rng)

    def _beats(
        self, normal: np.ndarray, times_s: np.ndarray, kinds: list[str], rng: RandomGenerator
    ) -> np.ndarray:
        """Return the window of each beat, shape (n_beats, n_leads, n_samples)."""
        usual = np.median(normal, axis=0)
        sinus_p = usual * _ATRIAL
        foci = [_focus(*rng.one_of(self.donors), usual, rng) for _ in range(rng.integers(1, 4))]
        blocked = _focus(*rng.one_of(self.donors), usual, rng)[0]
        paced = self._paced(usual, rng) if "paced" in kinds else foci[0]
        p_waves = [_ectopic_p(sinus_p, rng) for _ in range(rng.integers(1, 4))]
        # In some people the sinus P wave itself changes with the rate.
        wandering = (_ectopic_p(sinus_p, rng) - sinus_p) * max(rng.uniform(-1, 1), 0)
        aberrancy = rng.uniform(0, 0.4) * rng.happens(0.3)
        rr = np.diff(times_s, prepend=times_s[0] - 1)
        haste = np.clip(np.log(rr / ndimage.median_filter(rr, 61)), -0.3, 0.3)
        beats, focus, p_wave = (
            normal[rng.integers(len(normal), size=len(kinds))],
            foci[0],
            p_waves[0],
        )
        for number, (beat, kind) in enumerate(zip(beats, kinds, strict=True)):
            if kind != kinds[number - 1] or rng.happens(0.03):  # A run keeps to one focus.
                focus, p_wave = (
                    each[min(rng.geometric(0.65), len(each)) - 1] for each in (foci, p_waves)
                )
            if kind == "sinus":
                beat += wandering * haste[number]
            elif kind == "atrial":
                beat += p_wave - sinus_p + aberrancy * rng.random() * (blocked - beat + sinus_p)
            elif kind == "ventricular":
                beat[:] = rng.one_of(focus)
            elif kind == "fusion":
                beat += rng.uniform(0.3, 0.65) * (1 - _ATRIAL) * (rng.one_of(focus) - beat)
            elif kind == "paced":
                beat[:] = rng.one_of(paced)
            elif kind == "blocked":
                beat += 0.6 * (1 - _ATRIAL) * (blocked - usual)
            else:
                beat -= sinus_p
        return beats * rng.normal(1, 0.02, (len(beats), 1, 1))

    def _paced(self, usual: np.ndarray, rng: RandomGenerator) -> np.ndarray:
        """Return real paced beats, or wide ones behind a pacemaker's spike."""
        if self.paced and rng.happens(0.25):
            return _focus(*rng.one_of(self.paced), usual, rng)
        beats = _focus(*rng.one_of(self.donors), usual, rng)
        slopes = np.cumsum(np.square(np.diff(beats.mean(axis=0))).sum(axis=0))
        onset_s = min(_TIME_S[np.searchsorted(slopes, 0.03 * slopes[-1])], -0.02)
        sizes = np.ptp(beats[0]) * rng.between(0.08, 1.2) * rng.normal(size=(len(usual), 1))
        width_s, recoil = rng.between(0.002, 0.006), rng.uniform(0, 0.5)
        for lead_s in (rng.uniform(0, 0.04), rng.uniform(0.15, 0.22))[: rng.one_of([1, 1, 2])]:
            after = (_TIME_S - onset_s + lead_s) / width_s
            spike = np.interp(after, [-1.5, 0, 1.5, 8], [0, 1, -recoil, 0])
            beats = beats + sizes * spike * rng.normal(1, 0.15, (len(beats), 1, 1))
        return beats + usual * _ATRIAL * rng.happens(0.3)


def _clear(source: Source, symbols: str) -> np.ndarray:
    """Return the clean beats with these symbols that have no other QRS in their window."""
    rr = np.diff(source.beats, prepend=-np.inf, append=np.inf) / FS
    is_fit = np.isin(source.symbols, list(symbols)) & ~source.is_rough[:2].any(axis=0)
    if "N" in symbols:
        is_fit &= np.roll(is_fit, 1) & (rr[:-1] > max(0.62, 0.9 * np.median(rr)))
    return source.beats[is_fit & (rr[1:] > 0.58)]


def _some_beats(host: Source, n_leads: int, rng: RandomGenerator) -> np.ndarray:
    """Return the windows of some successive normal beats, in up to so many leads."""
    places, rows = _clear(host, "NLR"), rng.permutation(len(host.leads))[:n_leads]
    return _windows(host, places[max(rng.integers(len(places)) - 75, 0) :][:150], rows)


def _is_sinus(database: str, source: Source) -> bool:
    """Tell whether a patient has enough normal beats, in a rhythm that is no AF."""
    changes = np.abs(np.diff(np.log(np.diff(source.beats))))
    has_diagnosis = database in ("cinc2017", "chapman", "ptbxl")
    is_sinus = source.rhythm == "sinus" if has_diagnosis else np.quantile(changes, 0.4) < 0.05
    return is_sinus and len(_clear(source, "NLR")) >= 4


def _between(mask: np.ndarray) -> np.ndarray:
    return np.convolve(mask, np.ones(7), "same") > 2


def _windows(source: Source, places: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return windows that start and end at zero, shape (n_beats, n_leads, n_samples)."""
    samples = np.round(places[:, None] + _TIME_S * FS).astype(int)
    cut = np.stack([source.leads[row].take(samples, mode="wrap") for row in rows], axis=1)
    line = np.linspace(cut[..., :8].mean(2), cut[..., -8:].mean(2), len(_TIME_S), axis=2)
    return (cut - line) * _TAPER


def _focus(
    donor: Source, places: np.ndarray, usual: np.ndarray, rng: RandomGenerator
) -> np.ndarray:
    """Return some like beats of a donor, seen from another angle and sized for the host."""
    beats = _windows(donor, rng.choice(places, 40), rng.permutation(len(donor.leads))[[0, -1]])
    onset = np.searchsorted(_TIME_S, -0.11)  # Before this lies the donor's last T wave.
    beats -= np.linspace(beats[..., onset], 0, len(_TIME_S), axis=2) * _TAPER
    beats *= np.interp(_TIME_S, [-0.15, -0.1], [0, 1])
    beats = beats[np.argsort(np.square(beats - beats[0]).sum(axis=(1, 2)))[:10]]
    angle = rng.normal(0, 0.4) if rng.happens(0.5) else rng.uniform(0, 2 * np.pi)
    angles = angle - np.array([0, np.pi / 2, rng.uniform(0, 2 * np.pi)])[: len(usual)]
    beats = np.column_stack([np.cos(angles), np.sin(angles)]) @ beats
    beats *= np.ptp(usual) / np.ptp(beats[0]) * 1.15 * np.exp(rng.normal(0, 0.35))
    likeness = rng.uniform(0, 0.5) * rng.happens(0.2)  # Some V beats look almost normal.
    return (1 - likeness) * beats + likeness * usual * (1 - _ATRIAL)


def _ectopic_p(sinus: np.ndarray, rng: RandomGenerator) -> np.ndarray:
    """Return a P wave from elsewhere in the atria: of another size, shape and time."""
    moved = np.roll(sinus, round(rng.uniform(-0.03, 0.05) * FS), axis=1) * _ATRIAL
    bump = np.exp(-0.5 * ((_TIME_S + rng.uniform(0.1, 0.2)) / rng.uniform(0.015, 0.03)) ** 2)
    sizes = rng.normal(0, 0.5, (len(sinus), 1)) * np.ptp(sinus, axis=1, keepdims=True)
    return rng.uniform(-0.6, 1.1, (len(sinus), 1)) * moved + sizes * bump


def _laid(beats: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Add up the beats. The P and T waves draw nearer to the QRS at a faster rate."""
    leads = np.zeros((beats.shape[1], round((times_s[-1] + 1) * FS)))
    rr = np.diff(times_s, prepend=times_s[0] - 1)
    paces = np.clip(0.85 / (0.4 * rr + 0.6 * ndimage.median_filter(rr, 25)), 0.9, 2.8) ** 0.5
    for beat, at_s, pace in zip(beats, times_s, paces, strict=True):
        start = round((at_s + _TIME_S[0]) * FS)
        beyond_qrs_s = np.maximum(_TIME_S - 0.07, 0) + 0.6 * np.minimum(_TIME_S + 0.06, 0)
        warped_s = _TIME_S + beyond_qrs_s * (pace - 1)
        leads[:, start : start + len(_TIME_S)] += [np.interp(warped_s, _TIME_S, x) for x in beat]
    return leads


def _fibrillation_waves(
    shape: tuple[int, ...], p_sizes: np.ndarray, rng: RandomGenerator
) -> np.ndarray:
    turns = np.cumsum(1 + 0.25 * rng.sway(shape[1], 50)) * 2 * np.pi * rng.uniform(4.5, 8) / FS
    phases = rng.uniform(0, 2 * np.pi, (2, shape[0], 1))
    waves = np.sin(turns + phases[0]) + rng.uniform(0, 0.5) * np.sin(2 * turns + phases[1])
    return rng.between(0.04, 0.6) * p_sizes[:, None] * waves * (1 + 0.5 * rng.sway(shape[1], 120))


def _flutter_waves(
    time_s: np.ndarray,
    beats_s: np.ndarray,
    cycle_s: float,
    qrs_sizes: np.ndarray,
    rng: RandomGenerator,
) -> np.ndarray:
    """Return a sawtooth in each lead, which keeps step with the beats that it sets off."""
    counts = np.append(0, np.cumsum(np.round(np.diff(beats_s) / cycle_s)))
    lag_s = ndimage.gaussian_filter1d(beats_s - counts * cycle_s, 3)
    turns = 2 * np.pi * (time_s - np.interp(time_s, beats_s, lag_s)) / cycle_s
    waves = np.zeros((len(qrs_sizes), len(time_s)))
    for lead in waves:
        for harmonic, size in enumerate(rng.uniform([1, 0.1, 0], [1, 0.6, 0.3]), 1):
            lead += size * np.sin(harmonic * turns + rng.uniform(0, 2 * np.pi))
    shares = rng.between(0.035, 0.18) * rng.permutation([1, *rng.uniform(0.2, 1, len(waves) - 1)])
    return (shares * qrs_sizes)[:, None] * waves
