import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import skecg
from skecg import plot
from tests.helpers import simulated

NOISY = simulated(snr_db=-9)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_before_after_shows_the_signal_beats_and_quality():
    given, labels = Figure(), NOISY.annotations
    figure = plot.before_after(
        NOISY,
        simulated(),
        beats=labels,
        quality=skecg.signal_quality(NOISY),
        start_s=10,
        figure=given,
    )
    top, bottom = figure.axes
    assert figure is given
    assert_allclose(
        np.diff(bottom.lines[0].get_ydata()), np.diff(simulated().signal[0, 2500:5000]), atol=1e-12
    )
    assert [text.get_text() for text in bottom.texts] == list(
        NOISY.crop(10, 20).annotations.symbols
    )
    assert len(top.patches) == 2


def test_a_gap_and_a_hostile_lead_name_can_be_drawn():
    recording = skecg.Recording(np.full(500, np.nan), 250, leads=[r"$\oops$"])
    figure = plot.before_after(recording, recording, beats=np.array([10]))
    figure.canvas.draw()
    assert "oops" in figure.axes[0].get_title("left")


def test_components_show_their_indices():
    titles = [ax.get_title("left") for ax in plot.components(NOISY, at_s=20).axes]
    assert len(titles) == 3
    assert sum(float(title.split()[3].rstrip(":")) for title in titles) == pytest.approx(
        1, abs=0.01
    )


def test_figures_on_axes_draw_their_numbers():
    trace, ensemble = skecg.TTQAClosedLoop().trace(NOISY), skecg.metrics.ensemble_average(NOISY)
    results = {
        "params": [{"a": 1}, {"a": 2}],
        "mean_test_score": [0.9, 0.5],
        "std_test_score": [0, 0],
    }
    for draw, data, expected in [
        (plot.ttqa_trace, trace, trace.distance),
        (plot.ensemble_average, ensemble, ensemble.mean),
        (plot.noise_stress, {"method": {6: 99, 0: 90}}, [90, 99]),
        (plot.search_results, results, [0, 1]),
    ]:
        ax = Figure().subplots()
        assert draw(data, ax=ax) is ax
        assert_allclose(np.array(ax.lines[0].get_ydata(), float), expected)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a=2", "a=1"]
