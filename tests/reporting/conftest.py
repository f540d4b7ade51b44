import re
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

LAYOUT = (Path(__file__).parent / "layout.js").read_text(encoding="utf-8")
REDRAWN = """async () => {
    await new Promise(requestAnimationFrame);
    await Promise.allSettled([...document.images].map(image => image.decode()));
}"""
A4 = 688  # pixels inside its margins


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="session")
def layout_faults():
    """What is wrong with a page at 1,100 and 400 pixels and on A4, with every section open."""

    def faults(page):
        found = []
        page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
        for media, width in (("print", A4), ("screen", 400), ("screen", 1100)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            page.evaluate(REDRAWN)
            found += [f"at {width}: {fault}" for fault in page.evaluate(LAYOUT)]
        return found

    return faults


@pytest.fixture
def show(browser, layout_faults, tmp_path):
    """Open a result's report offline, and check what must hold for every report. Its sections are left open."""
    context = browser.new_context(offline=True)

    def show(result):
        path = tmp_path / "report.html"
        result.to_html(path)
        page, requests, problems = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: problems.append(message.text))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 250 && image.alt)")
        assert page.locator("script").count() == page.locator("details[open]").count() == 0
        assert layout_faults(page) == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert problems == []
        assert not re.search(r"\bnan\b|<NA>|\bNaT\b|\bNone\b", page.inner_text("body"))
        return page

    yield show
    context.close()
