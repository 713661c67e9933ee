"""Printing tables, and putting them in the docs."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import skecg
from skecg.metrics import DetectionScores, detection_scores

ROOT = Path(__file__).parents[1]
FLAGS = ("--write", "--trial", "--no-networks")
IS_TRIAL = "--trial" in sys.argv  # A few records that are not test data, to check a benchmark.
HAS_NETWORKS = "--no-networks" not in sys.argv
CAP_DB = 60  # An untouched signal would score infinity.
CONTROL = "best constant gain"


def publish(name, table, digits=1):
    """Print a table. With --write, also put it between its markers in the README and docs."""
    table = table.reset_index()
    cells = table.map(
        lambda v: "" if pd.isna(v) else f"{v:z.{digits}f}" if isinstance(v, float) else str(v)
    )
    rows = [map(str, cells.columns), ["---"] * cells.shape[1], *cells.to_numpy()]
    text = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    print(f"\n{name}\n{text}", flush=True)
    if "--write" in sys.argv:
        block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            page.write_text(
                block.sub(lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text())
            )


def by_row(rows, name=" "):
    """Make a table from a mapping of row name to {column: value}."""
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(name)


def spread(snrs, controls):
    """Describe the SNRs of many patients, beside those of the control."""
    low, lower, median, upper, high = np.percentile(snrs, [0, 25, 50, 75, 100])
    return {
        "mean": np.mean(snrs),
        "median (quartiles)": f"{median:z.1f} ({lower:z.1f} to {upper:z.1f})",
        "lowest": low,
        "highest": high,
        "above the control": f"{np.sum(np.greater(snrs, controls))} of {len(snrs)}",
    }


def each(function, items):
    """Map over all cores, with a small cache in each process."""

    def call(item):
        skecg.configure_cache(memory_mb=300)
        return function(item)

    return Parallel(-1)(delayed(call)(item) for item in items)


def counts(recording, found):
    return np.array(detection_scores(recording.annotations, np.asarray(found, int), recording.fs))


def pooled(all_counts):
    return DetectionScores(*np.sum(all_counts, axis=0))


def run(*sections):
    """Run the sections named on the command line, or all."""
    chosen = [word for word in sys.argv[1:] if word not in FLAGS]
    if IS_TRIAL and "--write" in sys.argv:
        sys.exit("A trial is not on test data, so it is not written. Leave out --write or --trial.")
    if unknown := set(chosen) - {section.__name__ for section in sections}:
        sys.exit(f"Unknown section {unknown}: choose from {[s.__name__ for s in sections]}.")
    for section in sections:
        if not chosen or section.__name__ in chosen:
            section()
