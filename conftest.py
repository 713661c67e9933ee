"""Settings for all tests and doctests."""

import os
from pathlib import Path

import pytest

# No test may reach PhysioNet, open a window, or fight another test's process for a core.
os.environ.update(SKECG_MIRROR="http://127.0.0.1:9", NO_PROXY="127.0.0.1", MPLBACKEND="Agg")
os.environ.update(dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1"))
os.environ.pop("SKECG_CACHE_DIR", None)


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    import skecg

    doctest_namespace["skecg"] = skecg


def _folder(path):
    if not (os.environ.get("SKECG_DATA") and path.is_dir()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {path.name}, by SKECG_DATA")
    return path


@pytest.fixture(scope="session")
def data():
    """The folder with the PhysioNet databases."""
    return _folder(Path(os.environ.get("SKECG_DATA", "")) / "mitdb").parent


@pytest.fixture(scope="session")
def inputs():
    """The folder of sample device files, which lies beside the databases."""
    return _folder(Path(os.environ.get("SKECG_DATA", "")).absolute().parent / "inputs")
