"""The shipped classifier: the beat network's last two layers, as a scikit-learn perceptron."""

import numpy as np
from sklearn.pipeline import Pipeline

from skecg.analysis.routes import stages_in
from skecg.network.beats import CLASSES, class_layers
from skecg.network.weights import Weights


def with_perceptron(pipeline: Pipeline, weights: Weights) -> Pipeline:
    """Put the fitted perceptron at the end of a `make_beat_classifier` pipeline."""
    from sklearn.neural_network import MLPClassifier

    layers, classes = class_layers(weights), np.array(list(CLASSES))
    n_hidden = len(layers["hidden_bias"])
    perceptron = MLPClassifier(n_hidden, alpha=0.3, random_state=0)
    note_weights(pipeline.set_params(clf=perceptron))
    names = pipeline["features"].get_feature_names_out().astype(str)
    hidden = np.zeros((len(names), n_hidden))
    hidden[np.char.startswith(names, "neural__n")] = layers["hidden"]
    # The network's features are standardised already. Fitting on dummy rows sets up the state of
    # both steps through public calls alone.
    pipeline["scale"].fit(np.outer([-1, 1], np.ones(len(hidden))))
    perceptron.partial_fit(np.zeros((1, len(hidden))), classes[:1], classes=classes)
    perceptron.coefs_ = [hidden, layers["output"].astype(float)]
    perceptron.intercepts_ = [layers[name].astype(float) for name in ("hidden_bias", "output_bias")]
    return pipeline


def note_weights(pipeline: Pipeline) -> None:
    """Fit a pipeline's stages, which learn nothing but which weights go with its classifier."""
    for stage in stages_in(pipeline):
        stage.fit([])
