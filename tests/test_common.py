"""What holds for every estimator."""

import ast
import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

import skecg
from tests.helpers import ESTIMATORS, SIGNAL_STAGES, simulated

NEED_LEADS = (
    skecg.FastICADenoiser,
    skecg.TTQAClosedLoop,
    skecg.SpatialWienerDenoiser,
    skecg.RedundantICA,
)
NEED_AUX = (skecg.LMSSignError, skecg.MotionSwitch)


class TwoLeads:
    """scikit-learn's checks pass 2-D arrays, which are single leads. This gives each a second."""

    def _transform_all(self, recordings):
        pairs = [skecg.Recording(np.vstack([r.signal, r.signal**2]), r.fs) for r in recordings]
        return [done.pick(0) for done in super()._transform_all(pairs)]


for _cls in NEED_LEADS:  # At module level, so that they can be pickled.
    _name = f"TwoLead{_cls.__name__}"
    globals()[_name] = type(_name, (TwoLeads, _cls), {"__module__": __name__})

# LMSSignError and MotionSwitch take no arrays, which cannot carry a reference.
ON_ARRAYS = [
    globals().get(f"TwoLead{cls.__name__}", cls)(fs=100)
    for cls in SIGNAL_STAGES
    if cls not in NEED_AUX
]


def exemptions(estimator):
    if not isinstance(estimator, skecg.Denoiser):
        return {}
    return {
        "check_n_features_in_after_fitting": "Recordings may be of any length.",
        **dict.fromkeys(
            ["check_transformer_n_iter"] * hasattr(estimator, "max_iter"),
            "ICA iterates in transform, not in fit.",
        ),
    }


@pytest.mark.filterwarnings("ignore:.* cannot do its job")  # Their arrays have a few samples.
@parametrize_with_checks(
    [*ON_ARRAYS, skecg.NoiseInvariantWavelet()], expected_failed_checks=exemptions
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_builds_clones_and_pickles(cls):
    stage = cls()
    assert repr(pickle.loads(pickle.dumps(clone(stage)))) == repr(stage)
    parameters = inspect.signature(cls).parameters.values()
    positional = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
    assert positional == ["func"] * (cls is skecg.FunctionDenoiser)
    assert all(parameter.name in cls.__doc__ for parameter in parameters)


@pytest.mark.parametrize("cls", [cls for cls in ESTIMATORS if getattr(cls, "_defaults", None)])
def test_nested_parameters_reach_a_default(cls):
    (name,) = cls._defaults
    key = "statistic" if cls in (skecg.FastICADenoiser, skecg.WaveletICA) else "threshold"
    given = {name: skecg.KurtosisVarMean()} if cls is skecg.MotionSwitch else {}
    stage = clone(cls(**given).set_params(**{f"{name}__{key}": "bad"}))
    with pytest.raises(ValueError, match=f"{key} must be"):
        stage.fit(simulated())


@pytest.mark.parametrize("cls", SIGNAL_STAGES)
def test_no_leaks(cls):
    labelled = simulated(snr_db=0)
    stage = cls().fit(skecg.Beats.at(labelled, labelled.annotations.positions))
    outputs = []
    for X in (
        labelled,
        labelled.replace(annotations=None, name=None),
        skecg.Beats.at(labelled, [5]),
    ):
        skecg.clear_cache()
        done = stage.transform(X)
        done = done.recordings[0] if isinstance(X, skecg.Beats) else done
        outputs.append(np.vstack([done.signal, *done.aux.values()]))
    assert_array_equal(outputs[0], outputs[1])
    assert_array_equal(outputs[0], outputs[2])
    assert len(pickle.dumps(stage)) < 1000


@pytest.mark.parametrize("cls", [cls for cls in SIGNAL_STAGES if cls not in NEED_AUX])
def test_returns_the_kind_it_was_given(cls):
    recording = simulated(12).replace(rest=None, leads=None)
    stage, signal = cls(fs=recording.fs), recording.signal.copy()
    one = stage.transform(recording)
    assert (one.leads, one.annotations, one.name) == (
        recording.leads,
        recording.annotations,
        recording.name,
    )
    assert_array_equal(stage.transform([recording])[0].signal, one.signal)
    expected = one.aux[cls._array_from_aux] if cls._array_from_aux else one.signal
    assert_array_equal(stage.transform(signal[None]), expected[None])
    assert_array_equal(signal, recording.signal)


@pytest.mark.parametrize("cls", NEED_LEADS + NEED_AUX)
def test_a_method_that_cannot_apply_names_one_that_can(cls):
    with pytest.raises(ValueError, match="(two leads|reference).*AutoDenoiser"):
        cls().transform(simulated().pick(0))


def test_imports_point_down():
    layers = ["core", "network dsp", "detection", "denoising noise", "features", "analysis"]
    layers += ["datasets metrics io", "workflows plot", "cli __init__ __main__"]
    height = {name: place for place, names in enumerate(layers) for name in names.split()}
    root = Path(skecg.__file__).parent
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skecg."):
                assert height[node.module.split(".")[1]] <= height[own], (path, node.module)


def test_no_private_module_of_another_library_is_imported():
    for path in Path(skecg.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{each.name}" for each in node.names]
                foreign = [name for name in names if not name.startswith("skecg")]
                assert not any("._" in name for name in foreign), (path, foreign)


def test_import_leaves_heavy_libraries_out():
    heavy = "{'numba', 'matplotlib', 'sktime', 'wfdb', 'edfio', 'skops', 'pooch', 'torch', 'typer'}"
    subprocess.run(
        [sys.executable, "-c", f"import skecg, sys; assert not {heavy} & set(sys.modules)"],
        check=True,
    )
