"""Self-contained HTML pages. Every piece of text is escaped, and nothing is fetched."""

from __future__ import annotations

import base64
import io
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from skecg.core.atomic import staged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #d8dce1; margin-top: 2.2rem }
img { max-width: 100% }
div { overflow-x: auto }
table { border-collapse: collapse; margin: 0.8rem 0; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.8rem; text-align: right; white-space: nowrap;
         border-bottom: 1px solid #e8eaed }
th:first-child, td:first-child { text-align: left }
dl { display: grid; grid-template-columns: fit-content(35%) 1fr; gap: 0.2rem 1rem }
dt { font-weight: 600 }
dd { margin: 0 }
.verdict { font-size: 1.15rem; background: #eef4fa; padding: 0.8rem 1rem; border-radius: 4px }
footer { color: #5c636d; margin-top: 2.5rem }
"""


class Report:
    """A page that is filled from top to bottom."""

    def __init__(self, title: str) -> None:
        self.title, self.parts = escape(title), [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        """Start a section."""
        self.parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self.parts.append(f"<p>{escape(text)}</p>")

    def verdict(self, text: str) -> None:
        """Add a paragraph that stands out."""
        self.parts.append(f'<p class="verdict">{escape(text)}</p>')

    def terms(self, meanings: dict[str, str]) -> None:
        """Add a list of terms with their meanings."""
        pairs = (
            f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in meanings.items()
        )
        self.parts.append(f"<dl>{''.join(pairs)}</dl>")

    def confusion(self, counts: pd.DataFrame) -> None:
        """Add a table of true classes by labels, shaded by each cell's share of its row."""
        header = "".join(f"<th>{escape(name)}</th>" for name in ["true class, called:", *counts])
        rows = [f"<tr>{header}</tr>"]
        for true, row in counts.iterrows():
            cells = ""
            for given, count in row.items():
                colour = "46 158 91" if given == true else "194 38 29"
                strength = 0.5 * (count / max(row.sum(), 1)) ** 0.5
                cells += f'<td style="background: rgb({colour} / {strength:.2f})">{count}</td>'
            rows.append(f"<tr><th>{escape(true)}</th>{cells}</tr>")
        self.parts.append(f"<div><table>{''.join(rows)}</table></div>")

    def table(self, table: pd.DataFrame) -> None:
        """Add a table, without its index."""
        html = table.to_html(index=False, border=0, na_rep="–", float_format="{:.1f}".format)
        self.parts.append(f"<div>{html}</div>")

    def figure(self, figure: Figure, description: str) -> None:
        """Add a figure."""
        figure.savefig(image := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        self.parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def save(self, path: Path) -> None:
        """Write the page."""
        page = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self.title}</title><style>{_STYLE}</style></head><body>\n"
            + "\n".join(self.parts)
            + "\n<footer>Made by skecg. For research, not diagnosis.</footer></body></html>\n"
        )
        with staged(path) as temporary:
            temporary.write_text(page, encoding="utf-8", errors="replace")


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that needs no screen, and that pyplot does not hold on to."""
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")
