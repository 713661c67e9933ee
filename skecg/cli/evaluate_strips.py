"""``skecg evaluate`` on recordings that have one label each."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skecg import RecordingFeatures, datasets
from skecg.analysis.routes import stages_in
from skecg.cli import common, console
from skecg.io.folders import files_in
from skecg.io.label_table import find_label_table
from skecg.io.sidecars import has_label_file


def is_for_strips(model: Any, sources: list[Path]) -> bool:
    """Tell whether the model, or a folder's only labels, are of whole recordings."""
    folders = [source for source in sources if source.is_dir()]
    bare = (folder for folder in folders if not any(map(has_label_file, files_in(folder))))
    return _takes_strips(model) or any(map(find_label_table, bare))


def evaluate_strips(
    model: Any, folders: list[Path], table: Path | None, options: dict[str, Any]
) -> None:
    """Print the scores of each class, and where the errors went."""
    if not _takes_strips(model):
        raise ValueError(
            "These labels are of whole recordings, and the model labels beats. Make one for "
            "recordings with: skecg tune FOLDER --save model.skops. Then pass it as --model."
        )
    if files := [folder for folder in folders if not folder.is_dir()]:
        raise ValueError(
            f"The model labels whole recordings, so it takes a folder with a table of labels by "
            f"file name, and {files[0]} is no folder."
        )
    true, given = [], []
    for folder in folders:
        X, y, _ = datasets.load_strips(folder, labels=table, **options)
        common.say_channels(X)
        true += y.tolist()
        given += np.asarray(model.predict(X)).astype(str).tolist()
    if unknown := sorted(set(true) - set(map(str, model.classes_))):
        console.say(f"Warning: The model never gives the labels {', '.join(unknown)}.", error=True)
    classes = sorted({*true, *given})
    counts = pd.crosstab(np.array(true), np.array(given))
    counts = counts.reindex(index=classes, columns=classes, fill_value=0)
    right, n_true, n_given = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    scores = {"recordings": n_true, "Se %": 100 * right / n_true, "+P %": 100 * right / n_given}
    scores["F1 %"] = 200 * right / (n_true + n_given)
    mean_f1 = scores["F1 %"][n_true > 0].mean()
    title = f"Mean F1 {mean_f1:.1f} % on {len(true)} recordings"
    console.show(pd.DataFrame(scores).rename_axis("class").reset_index(), title)
    console.show(counts.rename_axis("true class, called:").reset_index(), "Where the errors went")


def _takes_strips(model: Any) -> bool:
    return any(isinstance(stage, RecordingFeatures) for stage in stages_in(model))
