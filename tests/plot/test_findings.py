from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import skecg
from skecg.analysis.episodes import Signs
from skecg.analysis.result import assemble
from tests.analysis.test_episodes import FS, SINUS, beats
from tests.analysis.test_summary import two_hours
from tests.helpers import simulated


def test_the_timeline_shows_rate_and_episodes():
    analysis = two_hours()
    top, bottom = skecg.plot.timeline(analysis, figure=Figure()).axes
    assert np.nanmax(top.lines[0].get_ydata()) == 120
    lanes = dict(
        zip([t.get_text() for t in bottom.get_yticklabels()], bottom.collections, strict=True)
    )
    hours = lanes["pause"].get_paths()[0].vertices[:, 0]
    assert [hours.min(), hours.max()] == pytest.approx([4034 / 3600, 4038 / 3600])

    timed = analysis.with_clock(datetime(2024, 5, 6, 9, 45))
    bottom = skecg.plot.timeline(timed, figure=Figure()).axes[1]
    ticks = {tick.get_text(): tick.get_position()[0] for tick in bottom.get_xticklabels()}
    assert ticks["11:00"] == pytest.approx(1.25)
    with pytest.raises(TypeError, match="skecg.analyze"):
        skecg.plot.timeline(analysis.episodes)


def test_wave_marks_leave_out_absent_and_distant_waves():
    rows = [[np.nan, np.nan, 2.1, 2.2, 2.5], [9, 9.1, 9.2, 9.3, 9.6]]
    waves = pd.DataFrame(rows, columns=["p_on_s", "p_off_s", "qrs_on_s", "qrs_off_s", "t_off_s"])
    ax = skecg.plot.wave_marks(simulated(), waves, start_s=1, ax=Figure().subplots())
    bands = [(band.get_x(), band.get_x() + band.get_width()) for band in ax.patches]
    np.testing.assert_allclose(bands, [(2.1, 2.2), (2.2, 2.5)])
    with pytest.raises(ValueError, match="t_off_s"):
        skecg.plot.wave_marks(simulated(), waves.iloc[:, :4])


def test_noise_that_may_hide_an_arrest_has_a_lane_after_the_deadly_ones():
    labels = beats(("N" * 41, 1.5), ("N", 4), SINUS)
    analysis = assemble(labels, FS, 106, Signs([(80, 90)], suspected={"VF": [(82, 85)]}))
    lanes = skecg.plot.timeline(analysis, figure=Figure()).axes[1].get_yticklabels()
    assert [lane.get_text() for lane in lanes] == ["pause", "may hide", "brady", "unreadable"]
