"""Recordings with one label each: ``python -m benchmarks.strips [--write] [cinc2017 chapman]``."""

import numpy as np
from sklearn.base import clone
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, StratifiedKFold

import skecg
from benchmarks.common import by_row, publish, run
from skecg.workflows.strips import StripSearch
from skecg.workflows.tuning import DENOISERS

# The database calls flutter AF, and fibrillation AFIB.
RHYTHMS = {"SR": "sinus", "SB": "slow", "ST": "fast", "AFIB": "AF", "AF": "flutter"}


def searched(strips, y, is_test, denoisers, classes):
    """Choose a denoiser on the other strips, and score each on the test strips."""

    def scores(model, X, y):
        return 100 * f1_score(y, model.predict(X), labels=classes, average=None, zero_division=0)

    X = np.array(strips, dtype=object)
    train, test = (X[~is_test], y[~is_test]), (X[is_test], y[is_test])
    model = StripSearch.pipeline("passthrough", "logistic")
    search = GridSearchCV(
        model,
        {"denoise": [DENOISERS[name] for name in denoisers]},
        scoring=lambda *given: scores(*given).mean(),
        cv=StratifiedKFold(5, shuffle=True, random_state=0),
        refit=False,
        error_score="raise",
    ).fit(*train)
    rows = {}
    for place, name in enumerate(denoisers):
        f1 = scores(clone(model).set_params(denoise=DENOISERS[name]).fit(*train), *test)
        title = f"{name} (chosen)" if place == search.best_index_ else name
        rows[title] = dict(zip(classes, f1, strict=True)) | {"mean": f1.mean()}
    return by_row(rows, f"F1 on {is_test.sum()} strips, after")


def numbers(strips):
    return np.array([int(strip.name.lstrip("AJS")) for strip in strips])


def handheld():
    return skecg.datasets.load_cinc2017("local")[:2]


def resting():
    """Return II, V1 and V5 of the strips that have just one of the rhythms, and that rhythm."""
    strips, table = skecg.datasets.load_chapman("local")
    found = [diagnoses & set(RHYTHMS) for diagnoses in table.diagnoses]
    pairs = [(s, RHYTHMS[min(f)]) for s, f in zip(strips, found, strict=True) if len(f) == 1]
    return [strip.pick("II", "V1", "V5") for strip, _ in pairs], np.array([y for _, y in pairs])


def cinc2017():
    strips, y = handheld()
    table = searched(strips, y, numbers(strips) % 4 == 1, ["none", "bandpass", "auto"], list("NAO"))
    publish("strips-cinc2017", table)


def chapman():
    (strips, y), denoisers = resting(), ["none", "bandpass", "wiener", "auto"]
    table = searched(strips, y, numbers(strips) % 6 == 1, denoisers, list(RHYTHMS.values()))
    publish("strips-chapman", table)


if __name__ == "__main__":
    run(cinc2017, chapman)
