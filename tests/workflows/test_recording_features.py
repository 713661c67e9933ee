"""A row for each recording."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

import skecg
from skecg.workflows import recording_features
from tests.helpers import simulated

pytestmark = pytest.mark.filterwarnings("error")


def table_of(*recordings, **options):
    stage = skecg.RecordingFeatures(**options).set_output(transform="pandas")
    return stage.fit_transform(list(recordings))


def test_the_columns_agree_with_the_labels_of_a_simulated_strip():
    strip = simulated(40)
    row, symbols = table_of(strip).iloc[0], strip.annotations.symbols
    rr_s = np.diff(strip.annotations.positions) / strip.fs
    is_normal = (symbols[1:] == "N") & (symbols[:-1] == "N")
    steps_s = np.diff(rr_s)[is_normal[1:] & is_normal[:-1]]
    assert row.median_bpm == pytest.approx(60 / np.median(rr_s), rel=0.02)
    assert row.rr_shortest == pytest.approx(rr_s.min() / np.median(rr_s), rel=0.05)
    assert row.v_share == pytest.approx(np.mean(symbols == "V"), abs=0.03)
    assert row.sdnn_ms == pytest.approx(1000 * rr_s[is_normal].std(), rel=0.3)
    assert row.rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(steps_s**2)), rel=0.3)
    assert (row.v_any, row.unreadable_time, row.unusable_share) == (1, 0, 0)


def test_every_fact_has_a_column_and_every_column_a_fact():
    strip = simulated(40)
    facts = recording_features._facts(strip, skecg.analyze(strip))
    names = skecg.RecordingFeatures().get_feature_names_out()
    assert len(set(names)) == len(names) and set(facts) <= set(names)
    assert all(name.endswith("_time") for name in set(names) - set(facts))


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_strip_with_no_beats_has_defined_values(value):
    row = table_of(skecg.Recording(np.full(3000, value), 300)).iloc[0]
    assert row[row != 0].to_dict() == {"unreadable_time": 1, "unusable_share": 1}


def test_strips_may_differ_in_every_way():
    strips = simulated(10).crop(0, 1), simulated(10, fs=128).pick(0), simulated(12, snr_db=-20)
    assert np.isfinite(table_of(*strips).to_numpy()).all()
    assert table_of(strips[2], lead="V2").equals(table_of(strips[2].pick("V2")))


def test_no_interval_spans_a_gap():
    strip = simulated(40, ectopy=0)
    signal = strip.signal.copy()
    signal[:, 4000:6500] = np.nan
    row = table_of(strip.replace(signal=signal)).iloc[0]
    assert row.rr_longest < 1.3 and row.unreadable_time == pytest.approx(0.25, abs=0.1)


def test_a_search_analyses_each_strip_once_for_each_denoiser(monkeypatch, tmp_path):
    def counted(recording, **options):
        calls.append(recording)
        return skecg.analyze(recording, **options)

    calls, rates = [], [45, 48, 51, 110, 115, 120]
    strips, y = [simulated(8, bpm=bpm, leads=("II",)) for bpm in rates], np.array(rates) > 100
    monkeypatch.setattr(recording_features, "analyze", counted)
    skecg.clear_cache()
    steps = {"denoise": None, "features": skecg.RecordingFeatures(), "scale": StandardScaler()}
    model = Pipeline([*steps.items(), ("clf", LogisticRegression())])
    grid = {"denoise": ["passthrough", skecg.BandpassFilter()], "clf__C": [0.1, 1]}
    search = GridSearchCV(model, grid, cv=3).fit(strips, y)
    assert len(calls) == 2 * len(strips)
    skecg.save(search, tmp_path / "model.skops")
    assert_array_equal(skecg.load(tmp_path / "model.skops").predict(strips), y)
    with pytest.raises(TypeError, match=r"predict\(\[recording\]\)"):
        skecg.annotate(search, strips[0])
