"""The built manual, opened from its folder with no network."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOO_WIDE = """() => [
    document.documentElement,
    ...document.querySelectorAll(".md-typeset__scrollwrap:not(.output *), table[data-stacked]"),
].filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 60))"""


@pytest.mark.long
def test_in_a_browser(browser, tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    page, requests, faults = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))

    page.goto((tmp_path / "notebooks" / "index.html").as_uri())
    notebooks = list((ROOT / "notebooks").glob("*.ipynb"))
    assert page.locator(".gallery > div").count() == len(notebooks)
    page.get_by_role("textbox", name="Search").press_sequentially("Mohn")
    page.locator(".md-search-result__link[href*='advice.html']").first.click()
    page.wait_for_url("**/advice.html*")

    # Indexing for search is most of the time that a page takes to load.
    (tmp_path / "search" / "search_index.js").write_text("var __index = null")
    assert not faults
    for path in sorted(set(tmp_path.rglob("*.html")) - {tmp_path / "404.html"}):
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)"), path
        assert "\\|" not in page.inner_text("article"), path
        for width in (390, 1200, 1220):  # at the last, both sidebars appear
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(TOO_WIDE) == [], (path.name, width)
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
