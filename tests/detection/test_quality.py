import numpy as np
import pytest

import skecg
from tests.helpers import real, simulated, with_em


def test_follows_injected_noise(data):
    clean = real("220").pick(0)
    tables = [skecg.signal_quality(with_em(clean, snr_db)) for snr_db in (30, 10, 0, -24)]
    scores = [table.score.mean() for table in tables]
    assert scores == sorted(scores, reverse=True)
    assert [tables[i].grade.mode()[0] for i in (0, 2, 3)] == ["good", "distorted", "unusable"]


def test_wander_alone_is_good():
    wandering = skecg.NoiseInjector(kind="wander", snr_db=-6).transform(simulated())
    assert set(skecg.signal_quality(wandering).grade) == {"good"}


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_pure_noise_is_unusable(kind, data):
    table = skecg.signal_quality(skecg.datasets.load_noise(kind, part="train").crop(830, 900))
    assert (table.grade == "unusable").mean() > 0.9


def test_flat_leads_and_gaps_are_unusable():
    signal = simulated().signal * [[1], [0], [1]]
    signal[2, 2500:5000] = np.nan
    table = skecg.signal_quality(simulated().replace(signal=signal))
    unusable = table[table.grade == "unusable"]
    assert unusable.groupby("lead").start_s.agg(list).to_dict() == {
        "I": list(range(0, 40, 5)),
        "V2": [10, 15],
    }
    assert (unusable.score == 0).all()
