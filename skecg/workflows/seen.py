"""Which public patients the shipped weights were trained on."""

from skecg.core.recording import Recording
from skecg.network.weights import open_weights

# Names such as "100" are common, so the rate must be the database's too.
_RATES_HZ = {"mitdb": 360, "svdb": 128, "wrist": 256, "cinc2017": 300}
_RATES_HZ |= dict.fromkeys(["qtdb", "vfdb", "cudb", "cinc2015"], 250)
_RATES_HZ |= dict.fromkeys(["ludb", "chapman", "ptbxl"], 500)


def was_trained_on(recording: Recording) -> bool:
    """Tell by its name and rate whether the shipped weights have seen a recording's patient."""
    records = open_weights().manifest["records"]["train"]
    databases = [name for name, fs in _RATES_HZ.items() if fs == round(recording.fs)]
    names = {name for database in databases for name in records[database].split()}
    return recording.name in names or recording.subject in names
