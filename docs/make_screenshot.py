"""Take the README's picture of the review page: ``python -m docs.make_screenshot``.

It shows a simulated recording, and needs the extra ``test`` and the browser chromium.
"""

import tempfile
from pathlib import Path

import skecg
from benchmarks.holter import browser, show, simulated_holter
from skecg.cli.main import app

recording = skecg.NoiseInjector(kind="mixed", snr_db=4, burst_s=150, duty=0.6).transform(
    simulated_holter()
)
with tempfile.TemporaryDirectory() as folder, browser() as chromium:
    file, page = Path(folder, "simulated.edf"), Path(folder, "review.html")
    skecg.write(recording, file)
    app(
        ["annotate", f"{file}", "--clock", f"--out={folder}", f"--report={page}"],
        standalone_mode=False,
    )
    tab = show(chromium.new_page(viewport={"width": 1400, "height": 880}), page)
    tab.click("[data-tab=shapes]")
    tab.click(".groups button:has(canvas)")
    tab.click("[data-tab=episodes]")
    tab.click(".chips button")
    tab.keyboard.press("c")
    tab.click("[data-tab=shapes]")
    tab.wait_for_timeout(2000)
    tab.screenshot(path=Path(__file__).with_name("review.png"))
