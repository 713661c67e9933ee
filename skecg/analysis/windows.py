"""The quality of a recording as a whole, from that of its leads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skecg.core.spans import union
from skecg.detection.quality import GRADES

if TYPE_CHECKING:
    import pandas as pd


def no_quality() -> pd.DataFrame:
    """Return the table of `signal_quality` with no rows."""
    import pandas as pd

    numbers = dict.fromkeys(["start_s", "stop_s", "score", "snr_db"], float)
    types = {"lead": str, **numbers, "grade": str, "trust": float}
    return pd.DataFrame(columns=list(types)).astype(types)


def best_windows(quality: pd.DataFrame) -> pd.DataFrame:
    """Return each window's row for its best lead, by time."""
    ranked = quality.assign(level=quality.grade.map(GRADES.index))
    ranked = ranked.sort_values(["start_s", "level", "score"], ascending=[True, True, False])
    return ranked.drop_duplicates("start_s", ignore_index=True)


def graded_spans(quality: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the time in which the best lead has each grade."""
    windows = best_windows(quality)
    spans = windows[["start_s", "stop_s"]].to_numpy(float)
    return {grade: union(spans[windows.grade == grade]) for grade in GRADES}
