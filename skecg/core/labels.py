"""WFDB beat symbols and the two ways of grouping them into classes."""

from collections.abc import Mapping

import numpy as np

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
OTHER_SYMBOLS = frozenset("~|sT*D\"=p^t+u![]@x()`'")
COMMENT = '"'  # The symbol for free text.


def _by_symbol(**classes: str) -> dict[str, str]:
    return {symbol: name for name, symbols in classes.items() for symbol in symbols}


MAPPINGS = {
    # The AAMI classes as de Chazal (2004) and most papers since use them.
    "aami": _by_symbol(N="NLRBejn", S="AaJS", V="VEr", F="F", Q="/fQ?"),
    # The same as WFDB's bxb has them: supraventricular escape beats are S.
    "bxb": _by_symbol(N="NLRB", S="AaJSejn", V="VEr", F="F", Q="/fQ?"),
    "symbols": {symbol: symbol for symbol in BEAT_SYMBOLS},
}


def map_symbols(
    symbols: np.ndarray, classes: str | Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return which symbols have a class, and those classes."""
    if isinstance(classes, str) and classes in MAPPINGS:
        classes = MAPPINGS[classes]
    if not isinstance(classes, Mapping):
        raise ValueError(
            f"classes must be one of {list(MAPPINGS)} or a mapping from symbol to class, "
            f"not {classes!r}."
        )
    known = np.isin(symbols, list(classes))
    labels = [classes[symbol] for symbol in symbols[known].tolist()]
    return known, np.array(labels) if labels else np.array([], dtype=str)
