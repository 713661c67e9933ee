"""``skecg tune`` on strips and on unlabelled files, and its page."""

import re
from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import f1_score

import skecg
from tests.cli.test_commands import run
from tests.helpers import simulated
from tests.noise.test_stress import CLEAN, NOISY

FEW = "--denoiser none --denoiser bandpass --n-jobs 1"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()


def rows_of(page, first_heading):
    """Return the cells of the page's table that begins so."""
    (table,) = (t for t in re.findall("<table.*?</table>", page, re.DOTALL) if first_heading in t)
    return [re.findall(r"<t[hd][^>]*>([^<]*)<", row) for row in table.split("</tr>")[:-1]]


def test_strips_are_tuned_and_then_evaluated():
    rates = {f"s{bpm}": bpm for bpm in [*range(42, 48), *range(120, 126)]}
    for name, bpm in rates.items():
        strip = simulated(8, bpm=bpm, leads=("II",), ectopy=0, random_state=bpm)
        skecg.write(strip.replace(annotations=None), f"mine/{name}.edf")
    table = pd.DataFrame({"file": list(rates), "label": ["<slow>"] * 6 + ["fast"] * 6})
    table.to_csv("mine/labels.csv", index=False)
    assert "skecg tune FOLDER --save" in run("evaluate mine", 1)
    assert "is an input" in run("tune mine --report mine/labels.csv --force", 1)
    output = run(f"tune mine {FEW} --folds 2 --save model.skops --report tune.html")
    assert "8 patients and 8 recordings" in output and "on 4 held-out patients" in output
    page = Path("tune.html").read_text()
    assert rows_of(page, "true class")[1:] == [["&lt;slow&gt;", "2", "0"], ["fast", "0", "2"]]

    table.loc[0, "label"] = "fast"
    table.to_csv("other.csv", index=False)
    given = skecg.load("model.skops").predict(skecg.datasets.load_strips("mine")[0])
    expected = 100 * f1_score(table.label, given, average="macro")
    output = run("evaluate mine --labels other.csv --model model.skops")
    assert expected < 100 and f"Mean F1 {expected:.1f} % on 12 recordings" in output
    assert "labels no beats" in run("annotate mine/s42.edf --model model.skops", 1)
    table.loc[0, "label"] = "fsat"
    table.to_csv("other.csv", index=False)
    assert "'fsat' has 1" in run("tune mine --labels other.csv", 1)


def test_unlabelled_files_rank_denoisers():
    skecg.write(NOISY.crop(10).replace(annotations=None), "mine/a.edf")
    assert "too little clean signal" in run("tune mine", 1)
    skecg.write(CLEAN.replace(annotations=None, aux=NOISY.aux), "mine/b.edf")
    output = run("tune mine --n-jobs 1 --save model.skops --report tune.html")
    assert "noise of the bad stretches" in output
    assert re.search(r" none +0\.0 +0\.0 ", output) and re.search(r"\d +lms ", output)
    winner = type(skecg.load("model.skops")["denoise"]).__name__
    assert winner in ("AutoDenoiser", "NeuralDenoiser") and f"Use {winner}()" in output
    assert Path("tune.html").read_text().count("data:image/png") == 2

    skecg.write(skecg.Recording(NOISY.signal - CLEAN.signal, 250).crop(30), "mine/noise.edf")
    output = run(f"tune mine {FEW} --noise mine/noise.edf --snr-db 6")
    assert "of the 2 recordings" in output and re.search(r" none +6\.0 +6\.0 ", output)
    assert "simulated motion" in run(f"tune mine/b.edf {FEW}")


def test_the_page_says_what_to_use_and_where_the_errors_went():
    for recording in skecg.datasets.simulate(3, duration_s=40, leads=["II"])[0].recordings:
        skecg.write(recording.replace(aux=None), f"mine/{recording.name}.edf")
    run("tune mine --denoiser auto --n-jobs 1 --report tune.html")
    page = Path("tune.html").read_text()
    assert re.search(r'"verdict">Use AutoDenoiser\(\) with .* too few to tell .* not sure', page)
    assert {"nn", "nb", "+P %", "S"} <= set(re.findall("<dt>(.*?)</dt>", page))
    (_, *called), *rows = rows_of(page, "true class")
    counts = {true: dict(zip(called, map(int, row), strict=True)) for true, *row in rows}
    for label, n_beats, se, *_ in rows_of(page, "Se %")[1:]:
        assert sum(counts[label].values()) == int(n_beats)
        assert 100 * counts[label][label] / int(n_beats) == pytest.approx(float(se), abs=0.06)
