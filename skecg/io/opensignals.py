"""The header of an OpenSignals text export, from BITalino and biosignalsplux devices."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from skecg.io.layout import Layout

# Supply voltage over the ECG sensor's gain: the mV that the converter's whole range spans.
_SPAN_MV = {"bitalino": 3300 / 1100, "plux": 3000 / 1019}
_AUX_NAMES = {"XYZ": "acceleration", "ACC": "acceleration"}


def is_opensignals(lines: list[str]) -> bool:
    """Tell whether these are the first lines of such a file."""
    return any("OpenSignals Text File Format" in line for line in lines[:5])


def convert(lines: list[str], layout: Layout, table: pd.DataFrame) -> tuple[Layout, pd.DataFrame]:
    """Return the sensors' columns, with ECG in mV, and a row counter that shows lost rows."""
    try:
        header = next(line for line in lines if line.lstrip("# ").startswith("{"))
        devices = sorted(
            json.loads(header.lstrip("# ")).values(), key=lambda d: d.get("position", 0)
        )
        columns, units, start = {"sample": _counter(table[0].to_numpy(), devices[0])}, [""], 0
        for device in devices:
            for number, sensor in enumerate(
                device["sensor"], len(device["column"]) - len(device["sensor"])
            ):
                values, label = table[start + number].astype(float), device["column"][number]
                is_ecg = sensor.upper().startswith("ECG")
                if is_ecg and not device.get("convertedValues"):
                    bits = device["resolution"][number - len(device["column"])]
                    span = _SPAN_MV[
                        "bitalino" if "bitalino" in device["device"].lower() else "plux"
                    ]
                    values = (values / 2**bits - 0.5) * span
                name = f"{_AUX_NAMES.get(sensor, sensor)} {label}" + f" ({len(columns)})" * (
                    start > 0
                )
                columns[name] = values
                units.append("mV" if is_ecg else "counts")
            start += len(device["column"])
        fs = float(devices[0]["sampling rate"])
    except (StopIteration, LookupError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(
            f"its OpenSignals header or counter is damaged ({error!r}). Export it again."
        ) from error
    layout = replace(layout, names=list(columns), units=units, fs=fs)
    return layout, pd.DataFrame(dict(enumerate(columns.values())))


def _counter(sequence: np.ndarray, device: dict) -> np.ndarray:
    """Unwrap the packet counter, which has 4 bits on a BITalino and else 16."""
    steps = np.diff(np.asarray_chkfinite(sequence))
    period = 16 if "bitalino" in device["device"].lower() and sequence.max() < 16 else 2**16
    return np.concatenate([[0], np.cumsum(np.where(steps > 0, steps, (steps - 1) % period + 1))])
