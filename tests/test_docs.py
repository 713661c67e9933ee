"""The README and the manual run as they are written. Building the site runs the notebooks."""

import re
from pathlib import Path

import pytest

import skecg
from tests.helpers import simulated
from tests.test_docstrings import PUBLIC

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skecg.write(simulated(60, snr_db=0), "holter.edf")
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)),
        {"__name__": "example"},
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text("utf-8")
    assert all(
        (page.parent / target).exists() for target in re.findall(r"\]\((?!http)([^)#]+)", text)
    )
    assert "-->\n<!-- end" not in text


def test_the_reference_lists_every_public_name_and_the_gallery_every_denoiser():
    listed = re.findall(
        r"^   (\w+)$", (ROOT / "docs/reference.rst").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(name.rpartition(".")[2] for name in PUBLIC)
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    for value in PUBLIC.values():
        if isinstance(value, type) and skecg.Denoiser in value.__mro__[1:]:
            assert f"skecg.{value.__name__}(" in gallery


def test_the_citation_has_this_version():
    assert f"\nversion: {skecg.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
