"""A reviewer overrules the findings in a real browser, and the page counts as Python does."""

import json
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skecg
from benchmarks import holter
from skecg.analysis.episodes import DEADLY, KINDS, Signs
from skecg.analysis.result import assemble
from skecg.io.labels import read_label_csv
from skecg.plot.page import content, document
from tests.cli.test_commands import run
from tests.plot.test_page import as_it_is, open_labelled, recording, saved, shows

# Opens a review that has no screen, takes some steps in it, and tells what it then holds.
RECOUNT = """async ([textContent, steps]) => {
  const { Review } = await import("skecg/review");
  const { labelFile } = await import("skecg/labelfile");
  const source = { textContent, nextElementSibling: {} };
  const review = await Review.open(textContent ? source : document.querySelector(".recording"));
  for (const step of steps) review.labels.apply(step);
  const { rows, summary, data, labels } = review;
  return JSON.stringify({ rows, summary, file: labelFile(data, labels) });
}"""
NOT_COUNTED = {"pr_s", "qrs_s", "qt_s", "qtc_s", "spectrum_windows", "lf_ms2", "hf_ms2", "lf_hf"}


def assert_same_findings(shown, episodes, summary, error=1e-6):
    page = pd.DataFrame(shown["rows"], columns=["kind", "start", "stop", "beats", "bpm"])
    assert page.kind.tolist() == episodes.kind.tolist()
    numbers = episodes[["start_s", "stop_s", "n_beats", "bpm"]].to_numpy(float)
    np.testing.assert_allclose(page.iloc[:, 1:].to_numpy(float), numbers, atol=error)
    words = [[row["resumed"], ", ".join(row["mayHide"]), row["verdict"]] for row in shown["rows"]]
    assert words == episodes[["resumed", "may_hide", "review"]].to_numpy().tolist()
    mine, theirs = ([each, *each["hours"]] for each in (shown["summary"], summary))
    for counted, figures in zip(mine, theirs, strict=True):
        names = {name for name in figures if not name.endswith("_time")}
        names -= {"hours", "comments", *NOT_COUNTED}
        expected = {name: figures[name] for name in names}
        assert {name: counted[name] for name in names} == pytest.approx(expected, abs=1e-5)


def random_analysis(rng):
    """Join stretches of all rhythms, and scatter the signs of the signal over them."""
    fs, steps_s, symbols, af = rng.choice([128, 250, 359.7]), [rng.choice([0.3, 70])], ["N"], [0]
    patterns = ["N", "N", "NNNNNS", "S", "V", "VN", "VNN", "NNVV", "VFVNF", "NLAEQ"]
    for _ in range(rng.integers(1, 25)):
        n_beats, jitter = rng.choice([3, 12, 90]), rng.choice([0, 0.02, 0.2])
        rr_s = rng.choice([0.35, 0.6, 0.8, 1.2, 1.5]) * rng.lognormal(0, jitter, n_beats)
        rr_s[0] = rng.choice([rr_s[0], rr_s[0], 2 * rr_s[0], 2.5, 9, 80])
        steps_s += rr_s.tolist()
        symbols += np.resize(list(rng.choice(patterns)), n_beats).tolist()
        af += np.where((jitter > 0.1) ^ (rng.random(n_beats) < 0.05), 0.9, 0.1).tolist()
    beats = skecg.Annotations(np.round(np.cumsum(steps_s) * fs), symbols)
    duration_s = (beats.positions[-1] + round(rng.choice([0.5, 20, 90]) * fs)) / fs

    def spans(count):
        starts_s = rng.integers(0, 2 * duration_s, count) / 2
        stops_s = starts_s + rng.choice([1, 4, 15, 70], count)
        return np.column_stack([starts_s, np.minimum(stops_s, duration_s)])

    suspected = {kind: spans(4) for kind in DEADLY}
    n_spans = rng.integers(0, 1 + duration_s // 150, 4)
    signs = Signs(*map(spans, n_spans[:3]), np.array(af), spans(n_spans[3]), suspected)
    analysis = assemble(beats, fs, duration_s, signs)
    return analysis.with_clock(datetime(2024, 5, 6, 9, 55, 0, 500))


def random_steps(rng, analysis):
    n_times, steps = round(analysis.duration_s * analysis.fs), []
    samples, episodes = analysis.annotations.positions, analysis.episodes
    for _ in range(rng.integers(0, 9)):
        kind, start = rng.choice(KINDS), int(rng.integers(n_times))
        stop = min(start + int(rng.choice([3, 20, 200]) * analysis.fs), n_times)
        if len(episodes) and rng.random() < 0.6:
            episode = episodes.iloc[rng.integers(len(episodes))]
            kind = rng.choice([kind, episode.kind, episode.kind])
            start, stop = (round(episode[end] * analysis.fs) for end in ("start_s", "stop_s"))
        verdict = rng.choice(["rejected", "rejected", "added", "confirmed", None])
        some = samples[samples >= start][: rng.choice([1, 5])].tolist()
        steps += [
            {"marks": [{"verdict": verdict, "kind": str(kind), "start": start, "stop": stop}]},
            {"samples": some, "label": int(rng.choice([0, 1, 2, 254, 255]))},
            {"samples": [(start + stop) // 2 % n_times], "label": 0},
        ]
    return [step for step in steps if rng.random() < 0.6]


def compare_at_random(tab, seed):
    """Review twice: the second time in the page that the corrected labels give."""
    rng = np.random.default_rng(seed)
    found = analysis = random_analysis(rng)
    flat = skecg.Recording(np.zeros(round(found.duration_s * found.fs)), found.fs)
    for sitting in range(2):
        data, _ = content.content(f"{seed} {sitting}", analysis, as_it_is(flat), 0)
        shown = json.loads(tab.evaluate(RECOUNT, [json.dumps(data), random_steps(rng, analysis)]))
        (file := Path("a.labels.csv")).write_text(shown["file"])
        analysis = found.with_beats(read_label_csv(file, found.fs)[0])
        assert_same_findings(shown, analysis.episodes, analysis.summary)


def test_the_page_counts_as_python_does(tab, monkeypatch):
    open_labelled(tab, recording())
    monkeypatch.setattr(content._Survey, "read", lambda *_: None)  # No signal is needed.
    for seed in range(12):
        compare_at_random(tab, seed)


def drag(tab, part, start, stop):
    """Drag between two points of a canvas, given as shares of its width and height."""
    box = tab.locator(f"[data-is={part}]").bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, stop)]
    tab.mouse.move(*points[0])
    tab.mouse.down()
    tab.mouse.move(*points[1], steps=2)
    tab.mouse.up()


def go_to(tab, time_s):
    tab.fill("[data-is=time]", str(time_s))
    tab.keyboard.press("Enter")


def press(tab, name):
    tab.click(f".viewer button:visible:text-is('{name}')")


def chips(tab):
    return tab.locator(".chips button").all_text_contents()


def test_corrected_findings_are_those_that_the_page_showed(tab):
    skecg.write(recording().replace(annotations=None), "a.edf")
    run("annotate a.edf --report page.html")
    holter.show(tab, Path("page.html"))
    before = json.loads(Path("a.summary.json").read_text())
    assert before["vt_episodes"] == 1 and tab.locator(".stale").count() == 0

    tab.click(".chips button:has-text('VT')")
    press(tab, "Reject")
    go_to(tab, 10)
    press(tab, "Mark")
    press(tab, "Noise")
    press(tab, "Comment")
    tab.keyboard.type('=1, "dizzy"\n')
    tab.click("[data-tab=intervals]")
    tab.select_option("[data-is=plotted]", "V")
    drag(tab, "poincare", (0.05, 0.02), (0.98, 0.5))  # Those with a long interval after them
    count = int(re.search(r"\d+", tab.inner_text("[data-is=group-name]"))[0])
    tab.click("[data-is=group-labels] button:text-is('S')")
    assert 5 < count < before["v_beats"]
    shows(tab, "cards", f"V beats{before['v_beats'] - count}")
    shows(tab, "cards", "QTc stale")
    saved(tab)
    cards, kinds = tab.locator(".card:not(.stale)").all_text_contents(), chips(tab)
    assert "VT 0" in kinds
    tab.reload()
    shows(tab, "notice", "restored")
    assert tab.locator(".card:not(.stale)").all_text_contents() == cards
    shown = json.loads(tab.evaluate(RECOUNT, [None, []]))

    output = run("annotate a.edf --corrected --force --report page.html")
    summary = json.loads(Path("a.summary.json").read_text())
    episodes = pd.read_csv("a.episodes.csv").fillna({"may_hide": "", "review": ""})
    assert_same_findings(shown, episodes, summary, error=0.051)
    assert summary["vt_episodes"] == 0 and summary["readable_s"] < before["readable_s"] - 9
    assert summary["comments"][0]["text"] == '=1, "dizzy"' and f"{count} of all" in output

    holter.show(tab, Path("page.html"))
    assert tab.locator(".card").all_text_contents()[: len(cards)] == cards and chips(tab) == kinds
    assert tab.locator(".stale").count() == 0
    assert tab.pdf().startswith(b"%PDF")
    shows(tab, "printed", f"^Reviewed: {count} of all .*dizzy.*VT \\(0\\).*rejected")
    first = Path("a.labels.csv").read_text()
    saved(tab)
    assert sorted(Path("a.labels.csv").read_text().splitlines()) == sorted(first.splitlines())


def marks(tab):
    """Return the verdicts in the saved file, with the second at which each begins and ends."""
    rows = saved(tab).query("label == '\"'")
    return [f"{note} {time_s:.0f}" for time_s, note in zip(rows.time_s, rows.note, strict=True)]


def test_episodes_are_confirmed_retyped_trimmed_and_added(tab):
    open_labelled(tab, recording())
    shows(tab, "target", "^VT at 0:00:24$")
    tab.keyboard.press("c")
    shows(tab, "target", "confirmed")
    press(tab, "Withdraw")
    assert marks(tab) == []
    tab.select_option("[data-edit=retype]", "SVT")
    shows(tab, "target", "^SVT at 0:00:24, changed")
    tab.keyboard.press(".")  # the beat after the middle of the run
    tab.keyboard.press("[")
    shows(tab, "episodes", "0:00:26.*changed")
    go_to(tab, 5)
    tab.keyboard.press("m")
    go_to(tab, 20)
    press(tab, "End here")
    tab.select_option("[data-edit=add]", "AF")
    shows(tab, "cards", "AF.*1 episode, 20.0 s")
    assert [text for text in marks(tab) if "begins" in text] == [
        *("added AF begins 0", "rejected VT begins 25"),
        *("rejected SVT begins 25", "changed SVT begins 26"),
    ]
    for _ in range(3):
        tab.keyboard.press("Control+z")
    assert chips(tab) == ["VT 1", "pause 1", "bigeminy 1"]


def test_noise_that_may_hide_an_arrest_comes_first_and_can_be_called_readable(tab):
    some = recording()
    signs = Signs([(20, 30), (42, 49.7 + 0.1)], suspected={"pause": [(44, 46)]})
    page = document.ReviewPage()
    page.add("a", assemble(some.annotations.beats, 250, some.duration_s, signs), as_it_is(some))
    page.save(Path("a.html"))
    holter.show(tab, Path("a.html"))
    assert chips(tab)[0] == "may hide 1"
    shows(tab, "cards", "Noise may hidepause")
    shows(tab, "target", r"unreadable at 0:00:42, pause\?")
    press(tab, "Reject")  # The stretch ends a rounding error after a sample, and no sliver is left.
    assert chips(tab) == ["pause 1", "bigeminy 1", "unreadable 1"]


def test_a_stretch_is_confirmed_in_the_view_of_many_minutes(tab):
    open_labelled(tab, recording()).keyboard.press("o")
    drag(tab, "overview", (0.02, 0.05), (0.54, 0.05))  # the first half of the first minute
    press(tab, "Confirm beats")
    labels = saved(tab)
    assert 28 < labels.time_s[labels.note == "confirmed in stretch"].max() < 31
    assert 28 < labels.time_s[labels.note == "unreviewed"].min() < 32
    drag(tab, "overview", (0.77, 0.05), (0.77, 0.05))
    shows(tab, "time", "0:00:4[45]")
    assert not tab.is_visible("[data-is=overview]")


def test_the_histogram_and_the_overlay_lead_to_beats(tab):
    open_labelled(tab, recording()).click("[data-tab=intervals]")
    drag(tab, "histogram", (0.9, 0.5), (1.02, 0.5))  # The pause lies on its edge.
    shows(tab, "group-name", "All 1:")
    tab.keyboard.press("Escape")
    tab.keyboard.press("Home")
    shows(tab, "time", "0:00:0")
    tab.click("[data-is=overlay]")
    shows(tab, "beat", "beat at 0:00:4[678]")


@pytest.mark.parametrize("size", [(1280, 620), (1024, 560), (420, 800)])
def test_a_small_window_has_a_timeline_and_shows_the_strip(tab, size):
    tab.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    open_labelled(tab, recording())
    assert tab.locator(".timeline").bounding_box()["height"] >= 150
    assert tab.evaluate("[scrollY, document.documentElement.scrollWidth]") == [0, size[0]]
    for target in ("[data-is=timeline]", ".card button", ".chips button", "tr[data-row]"):
        tab.evaluate("scrollTo(0, 0)")
        tab.click(target)
        strip = tab.locator("[data-is=strip]").bounding_box()
        assert strip["y"] >= 0 and strip["y"] + strip["height"] <= size[1]


def test_episodes_are_reached_by_tab(tab):
    open_labelled(tab, recording()).focus(".chips button >> nth=0")
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Tab", "Home", "Enter"):
        tab.keyboard.press(key)
    shows(tab, "time", "0:00:4[456]")
    assert tab.evaluate("document.activeElement.closest('tr').dataset.row") == "pause"
