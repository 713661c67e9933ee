import shutil

import pytest

from benchmarks import holter


@pytest.fixture(scope="package")
def chromium():
    pytest.importorskip("playwright")
    if not shutil.which("chromium"):
        pytest.skip("needs the browser chromium")
    with holter.browser() as browser:
        yield browser


@pytest.fixture
def tab(chromium, tmp_path, monkeypatch):
    """A new tab, which must neither meet an error nor ask the network for anything."""
    monkeypatch.chdir(tmp_path)
    tab, faults = chromium.new_page(viewport={"width": 1400, "height": 900}), []
    tab.on("pageerror", faults.append)
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    yield tab
    tab.close()
    assert faults == []
