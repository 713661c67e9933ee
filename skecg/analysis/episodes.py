"""From labelled beats, and what the signal tells, to episodes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skecg.analysis.intervals import Rhythm, chains, rhythm_of, runs_of, ventricular_runs
from skecg.analysis.thresholds import Thresholds
from skecg.analysis.verdicts import Verdicts
from skecg.core.annotations import Annotations
from skecg.core.gaps import runs
from skecg.core.inputs import as_rate
from skecg.core.labels import BEAT_SYMBOLS, OTHER_SYMBOLS
from skecg.core.spans import as_spans, covered_s, minus, touches, union
from skecg.network.af_timing import af_chances

if TYPE_CHECKING:
    import pandas as pd

# The most urgent comes first.
KINDS = (
    *("VF", "VT", "pause", "AF", "SVT", "brady", "tachy"),
    *("bigeminy", "trigeminy", "couplet", "unreadable"),
)
DEADLY = KINDS[:3]
AF_LULL_S = 5.0  # AF goes on through a stretch this short that looks like another rhythm.
_SLOW_S = 5.0  # A run goes on through a slow stretch this short, as beats in it may be missed.
_RATE_BEATS = 9
_SLACK_S = 0.5  # The signal tells no more exactly than this where a pause begins and ends.


class Signs(NamedTuple):
    """What the signal tells beyond its beats. Spans are pairs of seconds, in any order.

    Where spans overlap, ``unreadable`` wins over ``vf``, ``vf`` over ``vt``, and ``vt`` over
    ``pauses``, in which the heart stands still. ``af`` holds a chance for each beat given; where it
    is None or NaN, the timing of the beats decides. ``suspected`` maps a ``DEADLY`` kind to the
    spans in which it cannot be told from noise.
    """

    unreadable: ArrayLike = ()
    vf: ArrayLike = ()
    vt: ArrayLike = ()
    af: np.ndarray | None = None
    pauses: ArrayLike = ()
    suspected: Mapping[str, ArrayLike] = {}


def find_episodes(
    annotations: Annotations,
    fs: float,
    *,
    unreadable: ArrayLike = (),
    af_s: float = Thresholds.af_s,
    af_chance: float = Thresholds.af_chance,
    run_beats: int = Thresholds.run_beats,
    vt_bpm: float = Thresholds.vt_bpm,
    svt_bpm: float = Thresholds.svt_bpm,
    pattern_beats: int = Thresholds.pattern_beats,
    pause_s: float = Thresholds.pause_s,
    gap_s: float = Thresholds.gap_s,
    brady_bpm: float = Thresholds.brady_bpm,
    tachy_bpm: float = Thresholds.tachy_bpm,
    sustained_s: float = Thresholds.sustained_s,
    run_gap_s: float = Thresholds.run_gap_s,
) -> pd.DataFrame:
    """Find arrhythmias in labelled beats, without the signal.

    Beat times alone, all labelled N or Q, give ``AF``, ``pause``, ``brady`` and ``tachy``. S and V
    labels add ``VT``, ``SVT``, ``bigeminy``, ``trigeminy`` and ``couplet``, and WFDB's flutter
    marks ``[`` and ``]`` add ``VF``. Rhythm notes are not read.

    Parameters
    ----------
    annotations : Annotations
        With AAMI classes or WFDB symbols.
    fs : float
        The rate at which their positions are counted, in Hz.
    unreadable : list of (start_s, stop_s), optional
        Noise and gaps that you know of. No beat in them counts, and no interval across them.
    af_s : float, default=30
        The shortest ``AF``. In a recording less than twice as long, half of it is enough.
    af_chance : float, default=0.5
        A beat is in AF if a network, which reads the intervals around it, gives more than this.
    run_beats : int, default=3
        The fewest V beats in a row for ``VT``, and S beats for ``SVT``.
    vt_bpm, svt_bpm : float, default=100
        The rate that ``run_beats`` beats in a row must reach, somewhere in such a run. A
        slower stretch of 5 s or more is no part of the episode.
    pattern_beats : int, default=3
        The fewest V beats in ``bigeminy`` and ``trigeminy``.
    pause_s : float, default=2.5
        The shortest interval that is a ``pause``.
    gap_s : float, default=60
        A longer interval is taken for missing data, and is ``unreadable``.
    brady_bpm, tachy_bpm : float, default=50, 100
        The rates below which there is ``brady``, and above which there is ``tachy``.
    sustained_s : float, default=30
        How long those two must last. In a recording less than twice as long, half is enough.
    run_gap_s : float, default=1.5
        A longer interval ends a run of V or S beats, so two beats further apart are no ``couplet``.

    Returns
    -------
    DataFrame
        A row per episode, by time: ``kind``, ``start_s``, ``stop_s``, ``duration_s``, ``n_beats``
        and the mean rate ``bpm``. Episodes of different kinds may overlap. ``resumed`` marks AF
        that carries on after noise, VT or VF, and so is no new episode. ``may_hide`` is empty
        here; `analyze` names in it the deadly kinds that an ``unreadable`` row may hide.

    See Also
    --------
    analyze : Finds the beats too, and tells noise from arrhythmia by the signal.

    Examples
    --------
    >>> beats = skecg.Annotations([0, 80, 160, 200, 240, 280, 600, 680], "NNNVVVNN")
    >>> find_episodes(beats, 100)[["kind", "start_s", "stop_s"]]
        kind  start_s  stop_s
    0     VT      2.0     2.8
    1  pause      2.8     6.0
    """
    limits = Thresholds(
        *(af_s, af_chance, run_beats, vt_bpm, svt_bpm, pattern_beats),
        *(pause_s, gap_s, brady_bpm, tachy_bpm, sustained_s, run_gap_s),
    )
    beats, flutter = beats_and_flutter(annotations, as_rate(fs))
    return episodes_of(beats, fs, Signs(unreadable, flutter), limits)[0]


def beats_and_flutter(annotations: Annotations, fs: float) -> tuple[Annotations, np.ndarray]:
    """Return the beats among a user's labels, and the spans that they mark as flutter."""
    if not isinstance(annotations, Annotations):
        raise TypeError(
            f"Episodes are found in Annotations, not {type(annotations).__name__}. For beat "
            "positions alone, pass Annotations(positions, ['N'] * len(positions))."
        )
    symbols = set(np.unique(annotations.symbols).tolist()) - BEAT_SYMBOLS - OTHER_SYMBOLS
    # Leaving such beats out would turn each of them into a pause.
    if unknown := sorted(symbol for symbol in symbols if not symbol.startswith("[")):
        raise ValueError(
            f"The labels {unknown[:5]} are no WFDB symbols. Rename beats to N, S, V, F or Q."
        )
    times_s = annotations.positions / fs
    starts_s, stops_s = (np.sort(times_s[annotations.symbols == mark]) for mark in "[]")
    stops_s = np.append(stops_s, times_s.max(initial=0))[np.searchsorted(stops_s, starts_s)]
    return annotations.beats, np.column_stack([starts_s, stops_s])


def episodes_of(
    beats: Annotations,
    fs: float,
    signs: Signs,
    limits: Thresholds,
    verdicts: Verdicts | None = None,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the episodes, and each beat's chance of AF, which is NaN where it does not count.

    Every label is taken for a beat. The review page repeats this in ``static/findings.js``, and a
    test holds the two to the same results.
    """
    said = verdicts or Verdicts()
    racing = union(as_spans(signs.vf, "vf"), as_spans(signs.vt, "vt"))
    vf = said.overrule("VF", as_spans(signs.vf, "vf"))
    seen_vt = minus(as_spans(signs.vt, "vt"), said.absent("VT"))
    stops = minus(as_spans(signs.pauses, "pauses"), said.absent("pause"))
    unreadable = as_spans(signs.unreadable, "unreadable")
    gaps = _gaps(beats.positions / fs, union(unreadable, vf, seen_vt, stops), limits.gap_s)
    unreadable = said.overrule("unreadable", union(unreadable, gaps))
    blind = union(unreadable, vf)
    rhythm = rhythm_of(beats.positions, beats.symbols, fs, blind)

    # In VT that the signal shows, the beats may be too broad and fast to have been found. So they
    # may where the reviewer has rejected such a rhythm, or a pause.
    bounds, doubted = _bounds(rhythm), union(racing, said.absent("pause"))
    is_lost = (rhythm.rr_s >= limits.pause_s) & touches(doubted, *bounds.T)
    is_lost |= touches(seen_vt, *bounds.T)
    calm = rhythm._replace(rr_s=np.where(is_lost, np.nan, rhythm.rr_s))

    af = np.full(len(beats), np.nan)
    af[rhythm.rows] = _chances(calm, None if signs.af is None else signs.af[rhythm.rows])
    half_s = np.ptp(beats.positions) / fs / 2 if len(beats) else 0
    in_af = _fibrillation(calm, af[rhythm.rows] > limits.af_chance, min(limits.af_s, half_s))
    in_af = said.overrule("AF", in_af)

    def settled(kind: str, found: np.ndarray) -> np.ndarray:
        return minus(said.overrule(kind, found), blind)

    found = _ectopy(rhythm, in_af, limits)
    vt = settled("VT", union(found["VT"], seen_vt))
    for kind in ("SVT", "couplet"):  # A run that holds VT is nothing else.
        found[kind] = found[kind][~touches(vt, *found[kind].T)]
    spans = {kind: settled(kind, each) for kind, each in found.items()} | {"VT": vt}
    rates = _rates(calm, union(vt, spans["SVT"]), min(limits.sustained_s, half_s), limits)
    spans |= {kind: settled(kind, each) for kind, each in rates.items()}
    spans["pause"] = _pauses(calm, stops, union(blind, vt), said, limits.pause_s)
    spans |= {"AF": minus(in_af, union(blind, seen_vt)), "VF": minus(vf, unreadable)}
    spans["unreadable"] = unreadable
    return _table(spans, rhythm, _hidden(unreadable, signs.suspected, said), verdicts), af


def events_of(episodes: pd.DataFrame, kind: str) -> np.ndarray:
    """Return the span of each episode of a kind, as they are counted: resumed AF is joined up."""
    rows = episodes[episodes.kind == kind]
    is_first = ~np.asarray(rows.get("resumed", [False] * len(rows)), bool)
    return np.column_stack([rows.start_s[is_first], rows.stop_s[np.roll(is_first, -1)]])


def spans_of(episodes: pd.DataFrame, *kinds: str) -> np.ndarray:
    """Return the time that episodes of these kinds cover."""
    return union(episodes.loc[episodes.kind.isin(kinds), ["start_s", "stop_s"]].to_numpy(float))


def _bounds(rhythm: Rhythm) -> np.ndarray:
    """Return the span of the interval before each beat."""
    return np.column_stack([np.append(rhythm.times_s[:1], rhythm.times_s[:-1]), rhythm.times_s])


def _gaps(times_s: np.ndarray, explained: np.ndarray, gap_s: float) -> np.ndarray:
    """Return the long stretches that have no beats, and no known cause for that."""
    times_s = np.unique(times_s)
    holes = np.column_stack([times_s[:-1], times_s[1:]])
    unexplained_s = np.diff(times_s) - covered_s(explained, *holes.T)
    return minus(union(holes[unexplained_s > gap_s]), explained)


def _chances(rhythm: Rhythm, given: np.ndarray | None) -> np.ndarray:
    chances = np.full(len(rhythm.rr_s), np.nan) if given is None else given
    if np.isnan(chances).any():
        chances = np.where(
            np.isnan(chances), af_chances(rhythm.rr_s, rhythm.classes == "V"), chances
        )
    return chances


def _fibrillation(rhythm: Rhythm, is_likely: np.ndarray, least_s: float) -> np.ndarray:
    """Join likely beats into spans, by a clock that stands still in unreadable time."""
    known = np.flatnonzero(np.isfinite(rhythm.rr_s))
    clock_s, is_af = np.append(0, np.cumsum(rhythm.rr_s[known])), is_likely[known]
    for start, stop in runs(~is_af):
        if start > 0 and stop < len(known) and clock_s[stop] - clock_s[start] < AF_LULL_S:
            is_af[start:stop] = True
    starts, stops = runs(is_af).T
    is_long = (clock_s[stops] - clock_s[starts] >= least_s) & (stops - starts >= _RATE_BEATS)
    return rhythm.times_s[np.column_stack([known[starts] - 1, known[stops - 1]])[is_long]]


def _ectopy(rhythm: Rhythm, in_af: np.ndarray, limits: Thresholds) -> dict[str, np.ndarray]:
    times_s, v_runs = rhythm.times_s, ventricular_runs(rhythm, limits.run_gap_s)

    def fast(rows: np.ndarray, bpm: float) -> np.ndarray:
        """Keep the runs that are fast anywhere, less their long slow stretches."""
        n = int(limits.run_beats) - 1
        # Rounding must not decide a tie.
        starts = np.flatnonzero(bpm * (times_s[n:] - times_s[:-n]) <= 60 * n + 1e-6)
        places = np.searchsorted(rows[:, 0], starts, "right") - 1
        is_inside = starts + n <= np.append(rows[:, 1], -1)[places]
        whole, starts = times_s[rows[np.unique(places[is_inside])]], starts[is_inside]
        slow = minus(whole, union(times_s[np.column_stack([starts, starts + n])]))
        return minus(whole, slow[np.diff(slow)[:, 0] >= _SLOW_S])

    def pattern(step: int) -> np.ndarray:
        is_single = np.zeros(len(times_s), bool)
        is_single[v_runs[np.diff(v_runs)[:, 0] == 0, 0]] = True
        rows = chains(is_single, rhythm.rr_s, step)
        return times_s[rows[np.diff(rows)[:, 0] // step + 1 >= limits.pattern_beats]]

    is_s = (rhythm.classes == "S") & ~touches(in_af, times_s, times_s)
    return {
        "VT": fast(v_runs, limits.vt_bpm),
        "SVT": fast(runs_of(is_s, rhythm, limits.run_gap_s), limits.svt_bpm),
        "couplet": times_s[v_runs[np.diff(v_runs)[:, 0] == 1]],
        "bigeminy": pattern(2),
        "trigeminy": pattern(3),
    }


def _pauses(
    rhythm: Rhythm, stops: np.ndarray, busy: np.ndarray, said: Verdicts, least_s: float
) -> np.ndarray:
    """Return the long intervals, and the ``stops`` that the signal shows. Two may share a beat."""
    barred = union(busy, said.absent("pause"))
    stops = _to_beats(minus(stops, barred), rhythm.times_s, barred)
    stops = stops[np.diff(stops)[:, 0] >= least_s]
    found = np.vstack([_bounds(rhythm)[rhythm.rr_s >= least_s], stops])
    found = found[~touches(said.present("pause"), *found.T)]
    given = [minus(row[None], busy) for row in said.rows("pause")]
    return union(found, *given, apart=True)


def _to_beats(spans: np.ndarray, times_s: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """Move each end of the spans to the beat beside it, unless ``barred`` time lies between."""
    (starts_s, stops_s), beats_s = spans.T, np.concatenate([[-np.inf], times_s, [np.inf]])
    before_s = beats_s[np.searchsorted(beats_s, starts_s + _SLACK_S, "right") - 1]
    after_s = beats_s[np.searchsorted(beats_s, stops_s - _SLACK_S)]
    has_before = np.isfinite(before_s) & ~touches(barred, before_s, starts_s)
    has_after = np.isfinite(after_s) & ~touches(barred, stops_s, after_s)
    is_moved = np.column_stack([has_before, has_after])
    return np.where(is_moved, np.column_stack([before_s, after_s]), spans)


def _hidden(
    unreadable: np.ndarray, suspected: Mapping[str, ArrayLike], said: Verdicts
) -> list[str]:
    """Name the deadly kinds that each unreadable span may hide, as far as nobody has looked."""
    if others := set(suspected) - set(DEADLY):
        raise ValueError(f"Only {', '.join(DEADLY)} can be suspected, not {sorted(others)}.")
    columns = []
    for kind in DEADLY:
        cleared = union(said.absent(kind), said.present("unreadable"))
        spans = minus(as_spans(suspected.get(kind, ()), "suspected"), cleared)
        columns.append(touches(spans, *unreadable.T))
    return [", ".join(compress(DEADLY, row)) for row in zip(*columns, strict=True)]


def _is_resumed(af: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Tell which spans have little but ``hidden`` time before them: noise does not end AF."""
    holes, is_resumed = af.ravel()[1:-1].reshape(-1, 2), np.zeros(len(af), bool)
    seen_s = np.diff(holes)[:, 0] - covered_s(hidden, *holes.T)
    is_resumed[1:] = touches(hidden, *holes.T) & (seen_s.round(6) < AF_LULL_S)
    return is_resumed


def _rates(
    rhythm: Rhythm, named: np.ndarray, least_s: float, limits: Thresholds
) -> dict[str, np.ndarray]:
    """Return the slow and the fast stretches. Those that are ``named`` already are not tachy."""
    import pandas as pd

    # Pairs even out bigeminy, and the median passes over a pause or a missed beat.
    pairs_s = pd.Series(rhythm.rr_s).rolling(2, min_periods=1).mean()
    bpm = (60 / pairs_s.rolling(_RATE_BEATS, center=True, min_periods=3).median()).round(6)
    bounds, is_known = _bounds(rhythm), np.isfinite(rhythm.rr_s)
    slow = union(bounds[is_known & (bpm < limits.brady_bpm)])
    fast = minus(union(bounds[is_known & (bpm > limits.tachy_bpm)]), named)
    slow, fast = (spans[np.diff(spans)[:, 0] >= least_s] for spans in (slow, fast))
    return {
        "brady": slow[_beats_in(slow, rhythm.times_s)[1] < limits.brady_bpm],
        "tachy": fast[_beats_in(fast, rhythm.times_s)[1] > limits.tachy_bpm],
    }


def _beats_in(spans: np.ndarray, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of beats in each span, its ends included, and their mean rate."""
    first = np.searchsorted(times_s, spans[:, 0])
    n_beats = np.searchsorted(times_s, spans[:, 1], "right") - first
    bpm, has_rate = np.full(len(spans), np.nan), n_beats > 1
    first, n_intervals = first[has_rate], n_beats[has_rate] - 1
    bpm[has_rate] = 60 * n_intervals / (times_s[first + n_intervals] - times_s[first])
    return n_beats, bpm


def _table(
    spans: dict[str, np.ndarray], rhythm: Rhythm, may_hide: list[str], verdicts: Verdicts | None
) -> pd.DataFrame:
    import pandas as pd

    kinds = np.repeat(KINDS, [len(spans[kind]) for kind in KINDS])
    start_s, stop_s = np.vstack([spans[kind] for kind in KINDS]).T
    n_beats, bpm = _beats_in(np.column_stack([start_s, stop_s]), rhythm.times_s)
    is_empty = np.isin(kinds, ["pause", "VF", "unreadable"])
    n_beats[is_empty], bpm[is_empty] = 0, np.nan
    columns = {"kind": kinds, "start_s": start_s, "stop_s": stop_s, "duration_s": stop_s - start_s}
    is_resumed, hidden = np.zeros(len(kinds), bool), np.full(len(kinds), "", object)
    interruptions = union(spans["unreadable"], spans["VF"], spans["VT"])
    is_resumed[kinds == "AF"] = _is_resumed(spans["AF"], interruptions)
    hidden[kinds == "unreadable"] = may_hide
    table = pd.DataFrame(columns | {"n_beats": n_beats, "bpm": bpm, "resumed": is_resumed})
    table["may_hide"] = hidden.astype(str)
    if verdicts is not None:
        said = [verdicts.on(kind, spans[kind]) for kind in KINDS]
        table["review"] = np.concatenate(said).astype(str)
    return table.sort_values("start_s", kind="stable", ignore_index=True)
