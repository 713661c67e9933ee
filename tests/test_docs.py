"""The README, the manual and the notebooks run as they are written."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pytest

import skecg
from tests.helpers import simulated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skecg.write(simulated(60, snr_db=0), "holter.edf")
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)),
        {"__name__": "example"},
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text()
    assert all(
        (page.parent / target).exists() for target in re.findall(r"\]\((?!http)([^)#]+)", text)
    )
    assert "-->\n<!-- end" not in text


def test_the_api_reference_is_current():
    assert runpy.run_path(ROOT / "docs/make_api.py")["page"]() == (ROOT / "docs/api.md").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_run_with_no_data_and_draw(path, monkeypatch):
    monkeypatch.delenv("SKECG_DATA", raising=False)
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbclient.execute(nbformat.read(path, 4))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
