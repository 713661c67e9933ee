"""Which part of the databases is scored: the test part, or with ``--tune`` the tuning part."""

import os
import sys

from skecg.datasets import DS2
from training.records import TEST, TUNE

if "--tune" in sys.argv:
    if "--write" in sys.argv:
        sys.exit("The docs hold figures from the test part alone. Leave out --tune or --write.")
    sys.argv.remove("--tune")
    os.environ["SKECG_BENCHMARK_PART"] = "tune"  # for the worker processes

PART = TUNE if os.environ.get("SKECG_BENCHMARK_PART") == "tune" else TEST
MITDB = list(DS2) if PART is TEST else TUNE.names("mitdb")
