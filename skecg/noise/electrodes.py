"""How a voltage at one electrode shows in each lead."""

from collections.abc import Sequence

import numpy as np

_CHEST = [f"V{number}" for number in range(1, 7)]
ELECTRODES = ("RA", "LA", "LL", *_CHEST)
_LEAD_EQUATIONS: dict[str, dict[str, float]] = {
    "I": {"LA": 1, "RA": -1},
    "II": {"LL": 1, "RA": -1},
    "III": {"LL": 1, "LA": -1},
    "AVR": {"RA": 1, "LA": -1 / 2, "LL": -1 / 2},
    "AVL": {"LA": 1, "RA": -1 / 2, "LL": -1 / 2},
    "AVF": {"LL": 1, "RA": -1 / 2, "LA": -1 / 2},
    **{name: {name: 1, "RA": -1 / 3, "LA": -1 / 3, "LL": -1 / 3} for name in _CHEST},
}


def electrode_gains(electrode: str, leads: Sequence[str]) -> np.ndarray:
    """Return each lead's share of the electrode's voltage. MLII counts as II."""
    names = [lead.upper().removeprefix("ML") for lead in leads]
    if unknown := [
        lead for lead in leads if lead.upper().removeprefix("ML") not in _LEAD_EQUATIONS
    ]:
        raise ValueError(
            f"Unknown lead {unknown[0]!r}: the lead equations cover the 12 standard leads. "
            "Pick those, or leave electrode=None to add noise to each lead."
        )
    gains = np.array([_LEAD_EQUATIONS[name].get(electrode, 0) for name in names], float)
    if not gains.any():
        raise ValueError(f"Electrode {electrode} is in none of the leads {', '.join(leads)}.")
    return gains


def electrodes_of(lead: str) -> list[str]:
    """Return the electrodes that a standard lead is measured between."""
    return list(_LEAD_EQUATIONS[lead.upper()])
