import os
import shutil

import pytest

from mrlp import load_results

BROWSERS = [os.environ.get("MRLP_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DRAWN_COST = """plan => [...plan.querySelectorAll(".flow")].reduce((sum, line) =>
    sum + line.getTotalLength() * Number(line.textContent.replace("Flow ", "")), 0)
    / plan.querySelector(".floor").width.baseVal.value"""


@pytest.fixture
def page(study):
    """The open report, which must log no error and fetch nothing."""
    browser_path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not browser_path:
        pytest.skip("no Chromium on PATH; install one, or name it in MRLP_CHROMIUM")
    api = pytest.importorskip("playwright.sync_api")
    address, trouble = (study / "report.html").as_uri(), []
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=QUIET)
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda request: trouble.extend([request.url] * (request.url != address)))
        page.goto(address)
        yield page
        browser.close()
    assert not trouble


def test_choosing_a_point_shows_its_floor_plan(page, study):
    front = load_results(study).pareto.query("instance == 'tp1'")
    panel, ring = page.locator(".panel:visible"), page.locator(".panel:visible .chosen")
    assert panel.locator(".layout").inner_text() == front.loc[front["knee"], "layout"].item()

    panel.get_by_role("slider").press("End")
    ring.scroll_into_view_if_needed()
    cheapest = ring.bounding_box()
    panel.get_by_role("slider").press("Home")
    assert panel.locator(".layout").inner_text() == front["layout"].iloc[0]
    assert ring.bounding_box()["x"] < cheapest["x"] and ring.bounding_box()["y"] < cheapest["y"]

    page.mouse.click(cheapest["x"] + 12, cheapest["y"] + 12)
    assert panel.locator(".layout").inner_text() == front["layout"].iloc[-1]
    assert panel.locator(".plan .machine:visible").count() == 12
    length = float(panel.locator(".plan text", has_text="Length").text_content().split()[1])
    drawn = length * panel.locator(".plan").evaluate(DRAWN_COST)
    assert drawn == pytest.approx(front["cost"].iloc[-1], rel=2e-3)

    page.get_by_role("combobox").press("ArrowDown")
    assert panel.locator("h3").inner_text() == "=1+1 (synthetic)"
    assert "</script><script>alert(1)</script>" in panel.locator(".plan").text_content()
    assert page.locator("h1").inner_text() == "<script>"
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
