"""The rules of rxr, on labels a second apart. { begins AF, } ends it, and . is nothing."""

from itertools import groupby

import numpy as np
import pytest

import skecg
from skecg import Annotations
from skecg.metrics import run_scores

NOTES = {"{": "(AFIB", "f": "(AFL", "v": "(VFL", "}": "(N"}


def marks(text, shift=0):
    rows = [(100 * (n + 1) + shift, s) for n, s in enumerate(text) if s != "."]
    symbols = ["+" if symbol in NOTES else symbol for _, symbol in rows]
    return Annotations([at for at, _ in rows], symbols, notes=[NOTES.get(s, "") for _, s in rows])


def scores(reference, found, shift=0, start_s=0):
    """Return the rows that have any run, with None for a share of nothing."""
    table = run_scores(marks(reference), marks(found, shift), 100, start_s=start_s)
    table = table[table.n_reference + table.n_found > 0].astype(object)
    return {run: row.where(row.notna(), None).tolist() for run, row in table.iterrows()}


BOTH = [1, 1, 100, 100]


@pytest.mark.parametrize(
    ("reference", "found", "expected"),
    [
        ("NVNVN", "NVNVN", {}),
        ("NVFN", "NVVN", {"V couplet": BOTH}),
        ("NVVN", "NSAN", {"V couplet": [1, 0, 0, None], "S couplet": [0, 1, None, 0]}),
        ("NVVNN", "NVVVN", {"V couplet": [1, 0, 100, None], "V short run": [0, 1, None, 0]}),
        ("NVVVVVN", "NVVNVVN", {"V couplet": [0, 2, None, 100], "V short run": [1, 0, 0, None]}),
        ("NVVVVVN", "NVV.VNN", {"V short run": BOTH}),  # A missed beat does not end a run.
        ("NVVVVVVN", "NVVVVVQN", {"V short run": [0, 1, None, 100], "V long run": [1, 0, 0, None]}),
        ("N[....]N", "NVVVVVVN", {"V long run": BOTH}),
        ("Nv...}N", "N..[].N", {"V long run": BOTH}),
        (
            "N[......]N",
            "NNNVVNNNNN",
            {"V couplet": [0, 1, None, 100], "V long run": [1, 0, 0, None]},
        ),
        ("N{NNN}N", "NfNNN}N", {"S long run": BOTH}),
        ("N{NNVNN}N", "N.NNVNN.N", {"S couplet": [1, 0, 0, None], "S long run": [1, 0, 0, None]}),
        ("NNVV", "NNVV", {}),
    ],
)
def test_cases_worked_out_by_hand(reference, found, expected):
    assert scores(reference, found) == expected


@pytest.mark.parametrize(("shift", "share"), [(15, 100), (-15, 100), (16, 0), (-16, 0)])
def test_the_window_reaches_150_ms_beyond_the_run(shift, share):
    assert scores("NVVN", "NVVN", shift) == {"V couplet": [1, 1, share, share]}


def test_of_the_learning_period_only_what_goes_on_counts():
    assert scores("VVN[...]N", "VVN.[].NN", start_s=6.5) == {"V long run": [1, 0, 0, None]}
    assert scores("VVN[...]N", "VVN.[..]N", start_s=6.5) == {"V long run": BOTH}


def test_an_analysis_brings_its_vf():
    found = skecg.Analysis.from_annotations(marks("NN[NVVN]NN"), 100)
    table = run_scores(marks("NN[....]NN"), found, 100, start_s=0)
    assert table.n_found.sum() == 1 and table.loc["V long run"].tolist() == BOTH


def test_random_beats_against_a_plain_count():
    def runs(text, members):
        groups = groupby(enumerate(text), lambda pair: pair[1] in members)
        return [[n for n, _ in group] for is_run, group in groups if is_run]

    rng = np.random.default_rng(0)
    truth = np.repeat(rng.choice(list("NSVFQ"), 600), rng.integers(1, 5, 600))
    called = np.where(rng.random(len(truth)) < 0.15, rng.choice(list("NSV"), len(truth)), truth)
    sides = ["".join(side) + "N" for side in (truth, called)]
    table = run_scores([marks(sides[0])] * 2, [marks(sides[1])] * 2, 100, start_s=0)
    for name, members in (("V", "VF"), ("S", "S")):
        for kind, least, most in (("couplet", 2, 2), ("short run", 3, 5), ("long run", 6, 999)):
            counts, shares = [], []
            for mine, other in (sides, sides[::-1]):
                own = [run for run in runs(mine, members) if least <= len(run) <= most]
                within = (runs(other[run[0] : run[-1] + 1], members) for run in own)
                counts.append(2 * len(own))
                shares.append(100 * np.mean([any(len(r) >= least for r in w) for w in within]))
            assert table.loc[f"{name} {kind}"].tolist() == pytest.approx(counts + shares)


def test_a_record_s_runs_are_its_labelled_vt(data):
    """The rhythm notes of record 205 mark six runs of VT."""
    record = skecg.datasets.load_record("mitdb", "205")
    table = run_scores(record, record.annotations, start_s=0)
    assert table.n_reference[["V short run", "V long run"]].sum() == 6
    assert (table[["se", "pp"]].dropna() == 100).all(axis=None)
