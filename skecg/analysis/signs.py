"""From the networks' trust and chances of each rhythm to spans of time, and beats that agree."""

from functools import reduce

import numpy as np
from scipy.special import expit, logit

from skecg.analysis.episodes import DEADLY, Signs
from skecg.analysis.examination import Examination
from skecg.analysis.intervals import aami_classes, chains
from skecg.analysis.thresholds import Thresholds
from skecg.core.annotations import Annotations
from skecg.core.gaps import runs
from skecg.core.spans import minus, shared, touches, union
from skecg.detection.quality import LeadQuality, readable_spans
from skecg.dsp.filters import moving_mean
from skecg.network.maps import FRAME_HZ
from skecg.network.rhythm import RHYTHMS, af_chance
from skecg.network.weights import Weights

_STOP_S = 2.5  # From this interval on, the network must say why there is no beat.
_FRAME_S = 1 / FRAME_HZ
_KIND_S = 3.0  # VT and VF are told apart over this time.


def read_signs(
    found: Examination, fs: float, duration_s: float, limits: Thresholds, weights: Weights
) -> tuple[Signs, np.ndarray]:
    """Return what the signal tells, and the spans that the rhythm network calls SVT."""
    chances, bars = dict(zip(RHYTHMS, found.rhythm, strict=True)), weights.thresholds
    times_s, whole = found.beats.positions / fs, np.array([[0, duration_s]])
    missing = reduce(shared, found.lost)

    ventricular = chances["VT"] + chances["VF"]
    racing = shared(_episodes(ventricular, bars["ventricular"], bars["suspect"]), whole)
    is_vf = moving_mean(chances["VF"] - chances["VT"], _KIND_S * FRAME_HZ) > 0
    vf = shared(racing, _spans(is_vf))
    vt = _to_beats(minus(racing, vf), times_s)

    bounds_s = np.concatenate([[0], times_s, [duration_s]])
    waits = np.column_stack([bounds_s[:-1], bounds_s[1:]])[np.diff(bounds_s) >= _STOP_S]
    # The network does not count the waves of the beats on either side as part of a pause.
    stopped = union(_episodes(chances["pause"], bars["pause"]) + [-1, 1])
    pauses = minus(shared(union(waits), stopped), union(racing, missing))
    pauses = pauses[np.diff(pauses)[:, 0] >= _STOP_S]

    trusts = (LeadQuality(*rows).trust for rows in found.quality)
    readable = union(*map(readable_spans, trusts, found.lost, [weights] * len(found.lost)))
    runs_of_v = _fast_runs(found.beats, fs, "V", limits.run_beats, limits.vt_bpm)
    svt = shared(_episodes(chances["SVT"], bars["svt"]), readable)
    is_backed = touches(union(racing, svt, _spans(ventricular > bars["run"])), *runs_of_v.T)
    unexplained = union(minus(whole, readable), waits, runs_of_v[~is_backed])
    unreadable = union(minus(unexplained, union(racing, pauses)), missing)

    suspected = {kind: _spans(chances[kind] > bars["suspect"]) for kind in DEADLY}
    # Where an arrest fades into noise and no beat returns, it may well go on.
    for kind, spans in (("VF", vf), ("pause", pauses)):
        suspected[kind] = union(suspected[kind], waits[touches(spans, *waits.T)])
    # The fitted threshold becomes a chance of one half.
    af = expit(logit(_at(af_chance(found.rhythm), times_s)) - logit(bars["af"]))
    return Signs(unreadable, vf, vt, af, pauses, suspected), svt


def relabelled(
    found: Examination, fs: float, signs: Signs, svt: np.ndarray, limits: Thresholds
) -> Annotations:
    """Return the beats with classes that agree with the rhythm, and its chance where they change."""
    beats, chances = found.beats, dict(zip(RHYTHMS, found.rhythm, strict=True))
    times_s, symbols = beats.positions / fs, beats.symbols.copy()
    assert beats.probabilities is not None and signs.af is not None
    probabilities = beats.probabilities.copy()

    def relabel(is_changed: np.ndarray, symbol: str, chance: np.ndarray) -> None:
        is_changed = is_changed & (symbols != symbol)
        symbols[is_changed], probabilities[is_changed] = symbol, _at(chance, times_s[is_changed])

    def inside(spans: np.ndarray) -> np.ndarray:
        return touches(spans, times_s - 1e-6, times_s + 1e-6)

    runs_of_s = _fast_runs(beats, fs, "S", limits.run_beats, limits.svt_bpm)
    runs_of_v = _fast_runs(beats, fs, "V", limits.run_beats, limits.vt_bpm)
    relabel(inside(runs_of_s[~touches(svt, *runs_of_s.T)]), "N", 1 - chances["SVT"])
    relabel((symbols == "S") & (signs.af > limits.af_chance), "N", chances["AF"])
    relabel(inside(svt) & ((symbols == "N") | inside(runs_of_v)), "S", chances["SVT"])
    relabel(inside(union(signs.vt)) & (symbols != "F"), "V", chances["VT"] + chances["VF"])
    return Annotations(beats.positions, symbols, probabilities=probabilities.clip(0, 1))


def _spans(is_inside: np.ndarray) -> np.ndarray:
    return runs(is_inside) / FRAME_HZ


def _episodes(chances: np.ndarray, bar: float, lasting: float = 0.5) -> np.ndarray:
    """Return the spans in which a chance stays over ``lasting``, if it passes the bar in them."""
    spans = _spans(chances > min(bar, lasting))
    return spans[touches(_spans(chances > bar), *spans.T)]


def _at(chances: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.interp(times_s * FRAME_HZ - 0.5, np.arange(len(chances)), chances)


def _fast_runs(beats: Annotations, fs: float, name: str, n_beats: int, bpm: float) -> np.ndarray:
    """Return the spans of the runs of a class, as far as any ``n_beats`` of them reach a rate."""
    times_s = beats.positions / fs
    first, last = chains(aami_classes(beats.symbols) == name, np.zeros(len(times_s))).T
    reach = int(n_beats) - 1
    starts = np.flatnonzero(bpm * (times_s[reach:] - times_s[:-reach]) <= 60 * reach + 1e-6)
    run_ends = np.append(last, -1)[np.searchsorted(first, starts, "right") - 1]
    starts = starts[starts + reach <= run_ends]
    return union(np.column_stack([times_s[starts] - 0.05, times_s[starts + reach] + 0.05]))


def _to_beats(spans: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Draw each end of the spans in to a beat, if one is near."""
    beats_s = np.concatenate([[-np.inf], times_s, [np.inf]])
    first, last = np.searchsorted(beats_s, spans.T)
    inner = np.column_stack([beats_s[first], beats_s[last - 1]])
    is_near = (np.abs(inner - spans) < 2 * _FRAME_S) & (last - first > 1)[:, None]
    return np.where(is_near, inner, spans)
