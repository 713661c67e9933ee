"""The review page, in a real browser where there is one."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skecg
from benchmarks import holter
from skecg.analysis.review import fetcher
from skecg.analysis.shapes import Sorter, beat_shapes
from skecg.plot.page import content, document
from tests.cli.test_commands import run

STORY = [("sinus", 25), ("VT", 3), ("sinus", 15), ("pause", 3.4), ("sinus", 15), ("off", 6)]


@cache
def recording(seed=4):
    return holter.simulated_holter([*STORY, ("bigeminy", 12)], seed=seed)


def as_it_is(some):
    return lambda start_s, stop_s: (some.crop(start_s, stop_s),) * 2


def labelled(some):
    return skecg.Analysis.from_annotations(some.annotations, some.fs, duration_s=some.duration_s)


def open_labelled(tab, some):
    page = document.ReviewPage()
    page.add("a", labelled(some), as_it_is(some))
    page.save(Path("a.html"))
    return holter.show(tab, Path("a.html"))


def shows(tab, part, pattern):
    """Wait until a part of the page says something. It draws a frame after each event."""
    from playwright.sync_api import expect

    place = expect(tab.locator(f"main:visible [data-is={part}]"))
    check = place.to_have_value if part in ("time", "speed") else place.to_have_text
    check(re.compile(pattern), timeout=30_000)


def saved(tab, folder="."):
    with tab.expect_download() as download:
        tab.keyboard.press("Control+s")
    download.value.save_as(path := Path(folder, download.value.suggested_filename))
    return pd.read_csv(path)


def test_review_correct_save_and_tune(tab):
    Path("mine").mkdir()
    for seed, name in enumerate("abc", 4):
        skecg.write(recording(seed).replace(annotations=None), f"mine/{name}.edf")
    run("annotate mine/a.edf mine/b.edf mine/c.edf --report page.html")
    holter.show(tab, Path("page.html"))
    found, pause = (
        pd.read_csv("a.beats.csv"),
        pd.read_csv("a.episodes.csv").query("kind == 'pause'"),
    )

    tab.click(".chips button:has-text('pause')")
    tab.click("tr[data-row=pause]")
    shows(tab, "time", f"0:00:{int(pause.start_s.item() + 1.7)}")
    tab.click("[data-tab=shapes]")
    card = tab.locator(".groups button:has(canvas)").first
    label, count = card.inner_text().split()
    card.click()
    tab.click("[data-is=group-labels] button:text-is('S')")
    shows(tab, "status", f"{count} beats corrected, not saved")
    labels = saved(tab, "mine")
    shows(tab, "status", "corrected, saved")
    is_changed = labels.label != found["class"]
    assert label == "V" and is_changed.sum() == int(count) > 5
    assert set(labels.label[is_changed]) == {"S"} and set(found["class"][is_changed]) == {"V"}
    assert skecg.read("mine/a.edf").annotations.positions.tolist() == found["sample"].tolist()

    assert set(labels.note[is_changed]) == {"changed in group"}
    assert set(labels.note[~is_changed]) == {"unreviewed"}
    assert re.search(
        f"Little of a.labels.csv(?s:.*)gross +{count} ", run("evaluate mine --start-s 0")
    )

    for name in "bca":
        tab.select_option("main:visible [data-is=recordings]", label=f"{name}.edf")
        tab.wait_for_selector(f"main[aria-busy=false]:visible h1:text('{name}.edf')")
        if name == "b":  # Saved without a look, the model's guesses are not the truth.
            assert saved(tab, "mine").label.equals(pd.read_csv("b.beats.csv")["class"])
            assert "Nobody has reviewed" in run("evaluate mine/b.edf --start-s 0", 1)
        tab.click("main:visible [data-tab=shapes]")
        for card in tab.locator("main:visible .groups button:has(canvas)").all():
            card.click()
            tab.keyboard.press("Shift+C")
        assert "confirmed in group" in set(saved(tab, "mine").note)
    output = run("tune mine --denoiser none --folds 2 --n-jobs 1")
    assert "Searching on 2 patients" in output and "b.labels.csv" in output


def test_single_beats_undo_and_unsaved_work(tab):
    open_labelled(tab, recording())
    beats = recording().annotations.beats
    expected = pd.DataFrame({"time_s": beats.positions / 250, "label": beats.symbols})
    for key in ("Home", ".", "f", ".", "Delete", ".", "q", "Control+z"):
        tab.keyboard.press(key)
    shows(tab, "status", "2 beats corrected")
    labels = saved(tab)
    (changed,) = np.flatnonzero(labels.label == "F")
    expected["note"] = "unreviewed"
    expected.loc[[changed, changed + 1], ["label", "note"]] = [["F", "changed"], ["|", "deleted"]]
    pd.testing.assert_frame_equal(labels, expected)

    # A double click beside the deleted beat snaps to its R peak.
    lost_s = expected.time_s[changed + 1]
    tab.fill("[data-is=time]", f"{lost_s + 2}")
    tab.keyboard.press("Enter")
    box = tab.locator("[data-is=strip]").bounding_box()
    tab.dblclick("[data-is=strip]", position={"x": box["width"] / 2 - 1.96 * 94.5, "y": 90})
    shows(tab, "beat", "^N beat")
    questions = []
    tab.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
    tab.reload()
    shows(tab, "notice", "restored")
    assert questions == ["beforeunload"]
    assert saved(tab).query("label != '|'").time_s.tolist() == pytest.approx(
        expected.time_s.tolist(), abs=0.009
    )


def test_a_group_spares_beats_that_were_labelled_singly(tab):
    open_labelled(tab, recording()).click("[data-tab=shapes]")
    count = int(tab.locator(".groups button").first.inner_text().split()[-1])
    for key in ("f", "j", "Shift+Q"):
        tab.keyboard.press(key)
    counts = saved(tab).label.value_counts()
    assert (counts["F"], counts["Q"]) == (1, count - 1)


def test_the_strip_returns_to_a_beat_that_is_labelled_out_of_sight(tab):
    open_labelled(tab, recording())
    for key in ("Home", ".", "End", "f"):
        tab.keyboard.press(key)
    shows(tab, "beat", "^F beat")
    shows(tab, "time", "0:00:0")


def test_pan_zoom_and_print(tab):
    open_labelled(tab, recording())
    tab.fill("[data-is=time]", "0:00:40")
    tab.keyboard.press("Enter")
    box = tab.locator("[data-is=strip]").bounding_box()
    tab.mouse.move(x := box["x"] + box["width"] / 2, y := box["y"] + 200)
    tab.mouse.down()
    tab.mouse.move(x - 3.5 * 25 * 96 / 25.4, y)
    tab.mouse.up()
    shows(tab, "time", "0:00:43")
    tab.mouse.wheel(0, -120)
    shows(tab, "speed", "^50$")
    for key in ("-", "Home", "PageDown"):
        tab.keyboard.press(key)
    shows(tab, "speed", "^25$")
    span_s = box["width"] / (25 * 96 / 25.4)
    shows(tab, "time", f"0:00:{int((0.5 + 0.9) * span_s)}")
    assert tab.pdf().startswith(b"%PDF")
    shows(tab, "printed", "Longest VT.*Longest pause.*Lowest rate")


@pytest.mark.parametrize("is_fine", [True, False])
def test_the_browser_reads_back_the_signal(tab, monkeypatch, is_fine):
    if not is_fine:
        monkeypatch.setattr(content, "_N_FINE", 0)
        monkeypatch.setattr(content, "_CHARACTERS_PER_SAMPLE", 1e9)
    monkeypatch.setattr(content, "_BLOCK_CHUNKS", 2)
    some = recording().replace(signal=recording().signal + [[300], [0]])
    rows = open_labelled(tab, some).evaluate(
        """async () => {
          const source = document.querySelector("script.recording");
          const { Signal } = await import("skecg/signal");
          const signal = new Signal(JSON.parse(source.textContent), source.nextSibling.textContent);
          const pieces = await signal.read(0, 1000);
          return [0, 3].map((row) => pieces.flatMap(({ rows }) => [...rows[row]]));
        }"""
    )
    expected, error = (some.signal, 0.0026) if is_fine else (some.signal[:, ::2], 0.04)
    np.testing.assert_allclose(rows, expected, rtol=0, atol=error)


def test_hostile_names_counts_and_no_beats(tab):
    name = "</script><img src=x onerror=alert(1)>"
    counts = recording().replace(
        signal=400 * recording().signal, leads=[name, "b"], calibrated=False
    )
    flat = skecg.Recording(np.zeros(500), 250, annotations=skecg.Annotations([], []))
    page = document.ReviewPage(2)
    for title, some in {name: counts, "flat": flat}.items():
        page.add(title, labelled(some), as_it_is(some))
    page.add_failure(name)
    page.save(Path("a.html"))
    holter.show(tab, Path("a.html"))
    assert tab.inner_text("h1") == tab.inner_text("#failures") == name
    assert tab.locator("img").count() == 0
    assert "uncalibrated" in tab.inner_text("main") and "mV" not in tab.inner_text("main")
    tab.select_option("[data-is=recordings]", label="flat")
    shows(tab, "caution", "Only 0%")
    tab.click("main:visible [data-tab=shapes]")
    assert saved(tab).empty


def test_a_long_recording_is_fetched_in_pieces_and_keeps_its_findings():
    some = holter.simulated_holter([("sinus", 1300), ("VT", 2), ("sinus", 1000)], leads=["II"])
    analysis, asked_s = labelled(some), []

    def fetch(start_s, stop_s):
        asked_s.append(stop_s - start_s)
        return as_it_is(some)(start_s, stop_s)

    data, signal = content.content("a", analysis, fetch, 100_000)
    sizes = np.array(data["chunks"]["sizes"])
    assert max(asked_s) < 610 and 80_000 < len(signal) == sizes.sum() <= 100_000
    assert (sizes == 0).mean() > 0.5
    assert sizes[int(analysis.episodes.query("kind == 'VT'").start_s.item() // 30)] > 0


def test_a_stretch_is_cleaned_as_the_whole_is():
    model = skecg.make_beat_classifier(skecg.BandpassFilter())
    raw, cleaned = fetcher(model, recording().crop)(30, 40)
    assert np.array_equal(raw.signal, recording().crop(30, 40).signal)
    whole = skecg.BandpassFilter().transform(recording())
    np.testing.assert_allclose(cleaned.signal, whole.crop(30, 40).signal, atol=1e-4)


def test_shapes_of_one_label_are_told_apart(data):
    record = skecg.BandpassFilter().transform(
        skecg.datasets.load_record("mitdb", "119").crop(0, 600)
    )
    beats, sorter = record.annotations.beats, Sorter()
    for rows in np.array_split(np.arange(len(beats)), 5):
        shapes = beat_shapes(record.signal, 360, beats.positions[rows] / 360)
        sorter.add(rows, np.full(len(rows), "N"), shapes)
    groups = [beats.symbols[group.rows] for group in sorter.groups()]
    assert sum(map(len, groups)) == len(beats)
    assert [set(symbols) for symbols in groups[:2]] == [{"N"}, {"V"}]
    assert len(groups[0]) + len(groups[1]) > 0.95 * len(beats)


def test_flutter_waves_do_not_crowd_out_the_shapes_that_follow_them(data):
    record = skecg.BandpassFilter().transform(skecg.datasets.load_record("mitdb", "207"))
    beats, sorter = record.annotations[np.isin(record.annotations.symbols, list("VE!"))], Sorter()
    shapes = beat_shapes(record.signal, 360, beats.positions / 360)
    sorter.add(np.arange(len(beats)), np.full(len(beats), "V"), shapes)
    *groups, rest = (beats.symbols[group.rows] for group in sorter.groups())
    assert np.count_nonzero(rest != "!") < 21  # of 210 beats
    assert sum(len(each) for each in groups if (each == "E").mean() > 0.9) > 95  # of 105
