import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skecg import Beats
from tests.helpers import cohort, quick

X = cohort()[0]


def pointers(beats):
    return [
        (id(beats.recordings[i]), p)
        for i, p in zip(beats.recording_index, beats.positions, strict=True)
    ]


@quick
@given(st.lists(st.integers(-len(X), len(X) - 1), min_size=2))
def test_indexes_and_joins_like_a_list(rows):
    expected = [pointers(X)[row] for row in rows]
    assert pointers(X[np.array(rows), ...]) == expected
    joined = Beats.concat([X[rows[:1]], X[rows[1:]]])
    assert pointers(joined) == expected
    assert len(joined.recordings) == len({recording for recording, _ in expected})


def test_is_no_array():
    with pytest.raises(TypeError, match="Add a BeatSegmenter"):
        np.asarray(X)
