import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skecg
from benchmarks.rhythm import af_tally, as_detected, shares
from skecg.analysis.episodes import Signs, episodes_of
from skecg.analysis.thresholds import Thresholds
from skecg.core import spans
from skecg.network import af_timing
from tests.helpers import quick

FS = 1000


def beats(*stretches):
    """Join stretches of ``(symbols, seconds before each beat)``. The first beat is at 0."""
    symbols = "".join(text for text, _ in stretches)
    steps_s = np.concatenate([np.resize(rr_s, len(text)) for text, rr_s in stretches])
    return skecg.Annotations(np.round((np.cumsum(steps_s) - steps_s[0]) * FS), symbols)


def found(labels, **options):
    episodes = skecg.find_episodes(labels, FS, **options)
    return [(e.kind, round(e.start_s, 3), round(e.stop_s, 3)) for e in episodes.itertuples()]


def irregular(n_beats, symbol="N", mean_s=0.75):
    return symbol * n_beats, mean_s * (0.5 + np.random.default_rng(0).gamma(5, 0.1, n_beats))


SINUS = ("N" * 41, 1.0)  # It ends at 40 s.


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        (("VVV", 0.6), [("VT", 40.6, 41.8)]),
        (("VrVE", 0.4), [("VT", 40.4, 41.6)]),
        (("VFV", 0.5), [("VT", 40.5, 41.5)]),
        (("VVV", 0.61), []),
        (("VVVVV", [0.5, 0.9, 0.9, 0.5, 0.5]), [("VT", 40.5, 43.3)]),
        (("V" * 12, [1.0] * 9 + [0.5] * 3), [("VT", 49, 50.5)]),
        (("VV", 0.5), [("couplet", 40.5, 41)]),
        (("VV", [0.5, 2.3]), []),
        (("VVVV", [0.5, 0.5, 2.3, 0.5]), [("couplet", 40.5, 41), ("couplet", 43.3, 43.8)]),
        (("ASaJ", 0.4), [("SVT", 40.4, 41.6)]),
        (("SS", 0.4), []),
        (("VNVNVN", [0.6, 1.4]), [("bigeminy", 40.6, 44.6)]),
        (("VNVN", [0.6, 1.4]), []),
        (("VNNVNNVNN", [0.6, 1.4, 1]), [("trigeminy", 40.6, 46.6)]),
        (("N", 2.5), [("pause", 40, 42.5)]),
        (("N", 2.49), []),
        (("Q", 45), [("pause", 40, 85)]),
        (("N", 600), [("unreadable", 40, 640)]),
        (("N" * 15, 1.5), []),
        (("[!!!]N", [0.5, 2, 2, 2, 2, 0.5]), [("VF", 40.5, 48.5)]),
        (("+~x|N", 0.2), []),
    ],
)
def test_each_kind_meets_its_definition(middle, expected):
    assert found(beats(SINUS, middle, SINUS)) == expected


@pytest.mark.parametrize(("rr_s", "kind"), [(1.5, "brady"), (0.5, "tachy")])
def test_a_sustained_rate(rr_s, kind):
    labels = beats(SINUS, ("N" * round(60 / rr_s), rr_s), SINUS)
    (episode,) = skecg.find_episodes(labels, FS).itertuples()
    assert episode.kind == kind
    assert_allclose([episode.start_s, episode.stop_s, episode.bpm], [40, 100, 60 / rr_s], atol=2)
    assert found(labels, sustained_s=65) == found(labels, brady_bpm=35, tachy_bpm=130) == []


def test_thresholds_move_the_definitions():
    labels = beats(SINUS, ("VVV", 0.7), ("N", 2.2), SINUS, ("VNVN", [0.6, 1.4]), ("SSSS", 0.7))
    assert found(labels) == []
    kinds = [row[0] for row in found(labels, vt_bpm=80, pause_s=2, pattern_beats=2, svt_bpm=80)]
    assert kinds == ["VT", "pause", "bigeminy", "SVT"]
    assert [row[0] for row in found(labels, vt_bpm=80, svt_bpm=80, run_beats=4)] == ["SVT"]


def test_sustained_vt_is_not_also_tachy_or_af():
    assert found(beats(SINUS, ("V" * 200, 0.3), SINUS)) == [("VT", 40.3, 100)]


@pytest.mark.parametrize("symbol", "NQ")
def test_af_is_found_in_beat_times_alone(symbol):
    before, during = (symbol * 101, 1.0), irregular(200, symbol)
    ((kind, start_s, stop_s),) = found(beats(before, during, before))
    assert kind == "AF"
    assert_allclose([start_s, stop_s], [100, 100 + during[1].sum()], atol=4)
    assert found(beats(before, during, before), af_s=200) == []


def test_af_in_a_short_strip_and_at_a_high_rate():
    assert [row[0] for row in found(beats(irregular(26)))] == ["AF"]
    assert "AF" in [row[0] for row in found(beats(irregular(70, mean_s=0.42)))]


def test_simulated_lookalikes_are_not_af():
    rng, beat = np.random.default_rng(1), np.arange(400)
    breathing = 1 + 0.15 * np.sin(2 * np.pi * beat / 5.3) + rng.normal(0, 0.015, 400)
    running = np.diff(0.36 * np.arange(401) + rng.normal(0, 0.008, 401))
    early = np.flatnonzero(rng.random(200) < 0.4) * 2
    ectopic = rng.normal(0.85, 0.012, 400)
    ectopic[early], ectopic[early + 1] = 0.55, 1.15
    missed = np.diff(np.cumsum(rng.normal(0.7, 0.012, 440))[rng.random(440) > 0.08])
    for rr_s in (breathing, running, ectopic, missed):
        assert "AF" not in [row[0] for row in found(beats(("N" * len(rr_s), rr_s)))]


def test_af_of_patients_held_out_of_training(data):
    tallies = {"exact": [], "rough": []}
    for record in skecg.datasets.load_ltafdb(["13", "55"]):
        exact = record.annotations.beats.positions
        for name, at in {"exact": exact, "rough": as_detected(exact, record.fs)}.items():
            labels = skecg.Annotations(at, np.full(len(at), "N"))
            tallies[name].append(af_tally(record, skecg.find_episodes(labels, record.fs)))
    assert all(shares(each)["F1 (%)"] > 97 for each in tallies.values())


def test_blocks_leave_no_seams(monkeypatch):
    rr_s = np.concatenate([irregular(400)[1], np.ones(400)] * 3)
    whole = af_timing.af_chances(rr_s, np.zeros(2400, bool))
    monkeypatch.setattr(af_timing, "_BLOCK", 400)
    assert_allclose(af_timing.af_chances(rr_s, np.zeros(2400, bool)), whole, atol=1e-4)


@pytest.mark.parametrize(
    "middle", [("N", 20), ("V" * 50, 0.4), ("N" * 25, 2.0), irregular(80)], ids=range(4)
)
def test_nothing_is_found_in_unreadable_time(middle):
    stop_s = round(40.1 + np.resize(middle[1], len(middle[0])).sum(), 3)
    labels = beats(SINUS, middle, SINUS)
    assert found(labels, unreadable=[(40.1, stop_s)]) == [("unreadable", 40.1, stop_s)]


def test_no_interval_across_a_short_dropout_counts():
    dropout = [(41, 41.1)]
    assert found(beats(SINUS, ("N", 5), SINUS), unreadable=dropout) == [("unreadable", 41, 41.1)]
    kinds = [row[0] for row in found(beats(SINUS, ("VVVV", 0.4), SINUS), unreadable=dropout)]
    assert kinds == ["couplet", "unreadable", "couplet"]


def seen(labels, **signs):
    episodes, af = episodes_of(labels, FS, Signs(**signs), Thresholds())
    return episodes[["kind", "start_s", "stop_s"]].round(3).to_numpy().tolist(), af


def test_what_the_signal_shows_is_no_pause_or_gap():
    labels = beats(SINUS, ("N", 100), SINUS)
    assert seen(labels, vf=[(41, 139)])[0] == [["VF", 41, 139]]
    assert seen(labels, vt=[(41, 139)])[0] == [["VT", 41, 139]]
    assert seen(labels, vt=[(41, 100)], vf=[(80, 139)], unreadable=[(130, 139)])[0] == [
        ["VT", 41, 80],
        ["VF", 80, 130],
        ["unreadable", 130, 139],
    ]


def test_vt_from_beats_and_from_the_signal_is_one_episode():
    labels = beats(SINUS, ("VVVNVV", 0.4), SINUS)
    assert seen(labels, vt=[(41, 42.5)])[0] == [["VT", 40.4, 42.5]]


def test_a_run_is_never_both_svt_and_vt():
    labels = beats(SINUS, ("S" * 20, 0.4), SINUS)
    assert seen(labels)[0] == [["SVT", 40.4, 48]]
    assert seen(labels, vt=[(42, 46)])[0] == [["VT", 42, 46]]


def test_a_pause_that_the_signal_shows_reaches_to_the_beats_beside_it():
    labels = beats(SINUS, ("N", 100), ("N", 4), SINUS)
    both = [["pause", 40, 140], ["pause", 140, 144]]
    assert seen(labels, pauses=[(41, 90), (91, 140.3)])[0] == both
    assert seen(labels, pauses=[(50, 139)], unreadable=[(42, 60)])[0] == [
        ["unreadable", 42, 60],
        ["pause", 60, 140],
        ["pause", 140, 144],
    ]


def test_unreadable_rows_name_what_they_may_hide():
    suspected = {"pause": [(11, 12)], "VF": [(12, 13), (30, 35)]}
    signs = Signs([(10.5, 15.5), (20.5, 25.5)], suspected=suspected)
    episodes = episodes_of(beats(SINUS, ("VV", 0.5)), FS, signs, Thresholds())[0]
    assert episodes.may_hide.tolist() == ["VF, pause", "", ""]
    with pytest.raises(ValueError, match="AF"):
        seen(beats(SINUS), suspected={"AF": []})


def test_a_given_chance_of_af_replaces_the_timing():
    labels = beats(("N" * 201, 1.0))
    chance = np.where((labels.positions > 50 * FS) & (labels.positions <= 95 * FS), 0.9, np.nan)
    chance[60:63] = 0.2  # A lull
    episodes, af = seen(labels[::-1], af=chance[::-1], unreadable=[(70.5, 72.5)])
    assert episodes == [["AF", 50, 70.5], ["unreadable", 70.5, 72.5], ["AF", 72.5, 95]]
    assert np.flatnonzero(np.isnan(af[::-1])).tolist() == [71, 72]
    assert seen(beats(irregular(200)), af=np.zeros(200))[0] == []


@pytest.mark.parametrize("n_beats", range(4))
def test_few_beats_give_an_empty_table(n_beats):
    episodes = skecg.find_episodes(skecg.Annotations(range(n_beats), "N" * n_beats), 1.2)
    assert episodes.empty and list(episodes)[:3] == ["kind", "start_s", "stop_s"]


def test_order_and_repeats_of_labels_do_not_matter():
    labels = beats(SINUS, ("VVV", 0.5), ("N", 3), SINUS)
    assert found(labels[np.r_[50:86, 0:60]]) == found(labels) != []


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (np.arange(5), {}, "Annotations"),
        (skecg.Annotations([1, 2], ["N", "PVC"]), {}, "PVC"),
        (beats(SINUS), {"fs": 0}, "sampling rate"),
        (beats(SINUS), {"pause_s": np.nan}, "pause_s"),
        (beats(SINUS), {"pause_s": 100}, "gap_s"),
        (beats(SINUS), {"af_chance": 50}, "from 0 to 1"),
        (beats(SINUS), {"unreadable": (1, 2)}, "list of"),
        (beats(SINUS), {"unreadable": [(2, 1)]}, "list of"),
    ],
)
def test_bad_input_is_named(labels, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        skecg.find_episodes(labels, **{"fs": FS} | options)


PAIRS = st.lists(st.lists(st.integers(0, 20), min_size=2, max_size=2).map(sorted), max_size=6)


@quick
@given(PAIRS, PAIRS)
def test_spans_behave_as_sets_do(a, b):
    def cells(pairs):
        return {cell for start, stop in pairs for cell in range(int(start), int(stop))}

    mine, holes = spans.union(a), spans.union(b)
    assert cells(mine) == cells(a) and spans.total_s(mine) == len(cells(a))
    assert cells(spans.minus(mine, holes)) == cells(a) - cells(b)
    shared = [len(cells([pair]) & cells(b)) for pair in mine]
    assert spans.covered_s(holes, *mine.T).tolist() == shared
    assert spans.touches(holes, *mine.T).tolist() == [count > 0 for count in shared]
