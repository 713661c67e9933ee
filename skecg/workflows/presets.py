"""Ready-made pipelines."""

from typing import Any

from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler

from skecg.denoising.auto import AutoDenoiser
from skecg.features.neural import NeuralFeatures
from skecg.features.rr import RRFeatures
from skecg.features.template import TemplateFeatures
from skecg.network.weights import Source, open_weights
from skecg.workflows.shipped import with_perceptron


def make_beat_classifier(denoiser: Any = "auto", classifier: Any = "svm") -> Pipeline:
    """Return an unfitted pipeline from `Beats` to classes.

    Its steps are ``denoise``, ``features``, ``scale`` and ``clf``. The features are `RRFeatures` as
    ``rr``, `TemplateFeatures` as ``template`` and `NeuralFeatures` as ``neural``. To leave the last
    out, set ``features__neural="drop"``.

    Parameters
    ----------
    denoiser : signal stage, "auto", "passthrough" or None, default="auto"
        ``"auto"`` is `AutoDenoiser`. The last two mean none.
    classifier : {"svm", "nn", "nb", "knn"} or estimator, default="svm"
        The names give scikit-learn's classifiers, with its parameters, set up for these features.
        They fit on a sample in which no class has over three times the rows of the second largest,
        or over 8,000. An estimator is used as it is. ``"svm"`` gives no probabilities. All but
        ``"knn"`` take ``clf__sample_weight`` in ``fit``, or ``sample_weight`` by metadata routing.

    Returns
    -------
    Pipeline
        Fit it on `Beats` and their labels.
    """
    from skecg.workflows.classifiers import CLASSIFIERS

    if isinstance(classifier, str) and classifier in CLASSIFIERS:
        classifier = clone(CLASSIFIERS[classifier])
    if not hasattr(classifier, "fit"):
        raise ValueError(
            f"classifier must be in {list(CLASSIFIERS)} or an estimator, not {classifier!r}."
        )
    if denoiser is None or isinstance(denoiser, str):
        if denoiser not in (None, "auto", "passthrough"):
            raise ValueError(
                f"denoiser must be 'auto', 'passthrough' or a stage, not {denoiser!r}."
            )
        denoiser = AutoDenoiser() if denoiser == "auto" else "passthrough"
    features = FeatureUnion(
        [("rr", RRFeatures()), ("template", TemplateFeatures()), ("neural", NeuralFeatures())]
    )
    scaler = StandardScaler()
    if get_config()["enable_metadata_routing"]:
        scaler.set_fit_request(sample_weight=False)  # As without routing, weights are for `clf`.
    return Pipeline(
        [
            ("denoise", denoiser),
            ("features", features),
            ("scale", scaler),
            ("clf", classifier),
        ]
    )


def pretrained(*, weights: Source = None) -> Pipeline:
    """Return a fitted `make_beat_classifier` pipeline that gives probabilities of N, S, V, F and Q.

    The classes are normal, supraventricular, ventricular, fusion and paced beats. A detection that
    looks like no beat is called N, with a low probability. The model works on one lead or several,
    at any rate from 100 Hz. It reads the columns of `NeuralFeatures` alone; the other features
    serve if you fit it anew. Its scores on the patients that the model card lists are not
    independent.

    Parameters
    ----------
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.

    Returns
    -------
    Pipeline
        Give it to `annotate` or `analyze`, or call ``predict`` on `Beats`.

    Examples
    --------
    >>> X, y, _ = skecg.datasets.simulate(1, snr_db=None)
    >>> pretrained().score(X, y) > 0.9
    True
    """
    pipeline = make_beat_classifier()
    pipeline.set_params(denoise__weights=weights, features__neural__weights=weights)
    return with_perceptron(pipeline, open_weights(weights))
