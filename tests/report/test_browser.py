import json
import os
import re
import shlex
import shutil
import subprocess

import pytest
from commands import MRLP, mrlp

from mrlp import evaluate, generate, load_instance, load_results, save_front, save_instance
from mrlp.problem.layout import format_layout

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
SMALLEST_TEXT = """() => {
    const sizes = [...document.querySelectorAll("body *")]
        .filter(node => node.checkVisibility())
        .filter(node => [...node.childNodes].some(n => n.nodeType === 3 && n.data.trim()))
        .map(node => parseFloat(getComputedStyle(node).fontSize) * (node.getScreenCTM
            ? Math.hypot(node.getScreenCTM().a, node.getScreenCTM().b) : 1));
    for (const image of [...document.images].filter(image => image.checkVisibility())) {
        const svg = atob(image.src.split(",")[1]), width = svg.match(/viewBox="0 0 ([\\d.]+)/)[1];
        for (const [, size] of svg.matchAll(/font[^"]*?([\\d.]+)px/g))
            sizes.push(size * image.getBoundingClientRect().width / width);
    }
    return Math.min(...sizes);
}"""
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
NAMES = ['Saw 12"', "O'Neil's lathe", "$HOME `id`, left", "=Öfen"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("no Chromium on PATH; install one, or name it in MRLP_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def opened(browser):
    """Opens a page, which must log no error and fetch nothing."""
    trouble = []

    def opened(path, **options):
        options = {"viewport": {"width": 1280, "height": 900}} | options
        page, address = browser.new_page(offline=True, **options), path.as_uri()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda asked: asked.url == address or trouble.append(asked.url))
        page.goto(address)
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert not trouble


@pytest.fixture
def page(opened, study):
    return opened(study / "report.html")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """The page of a search with overrides, on a plant with awkward names and today's layout."""
    home, tp1 = tmp_path_factory.mktemp("solved"), load_instance("tp1")
    new = dict(zip((machine.name for machine in tp1.machines), NAMES, strict=False))
    plant = tp1.override(
        machines=[m._replace(name=new.get(m.name, m.name)) for m in tp1.machines],
        products=[p._replace(route=[new.get(m, m) for m in p.route]) for p in tp1.products],
        current="1-2-3-4 / 5-6-7-8 / 9-10-11-12",
        unit="m",
    )
    save_instance(plant, home / "Jo's $hall.toml")
    overrides = ["--row-gap", 2.5, "--machine-gap", 0.8, "--distance", "perimeter"]
    search = ["--evaluations", 20000, "--point", "cheapest", "--report", "page.html"]
    mrlp("solve", "Jo's $hall.toml", *overrides, *search, cwd=home)
    return home / "page.html"


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    plant = generate(machines=1000, products=40, rows=20, seed=1)
    layout = format_layout(range(row, 1000, 20) for row in range(20))
    found, path = evaluate(plant, layout), tmp_path_factory.mktemp("large") / "page.html"
    save_front(plant, [(found.area, found.cost, layout)], path)
    return path


@pytest.fixture(params=["study", "solved"])
def either(request):
    path = request.getfixturevalue(request.param)
    return path / "report.html" if path.is_dir() else path


def test_choosing_a_point_shows_its_floor_plan(page, study):
    front = load_results(study).pareto.query("instance == 'tp1'")
    panel, ring = page.locator(".panel:visible"), page.locator(".panel:visible .chosen")
    assert panel.locator(".layout").text_content() == front.loc[front["knee"], "layout"].item()

    panel.get_by_role("slider").press("End")
    ring.scroll_into_view_if_needed()
    cheapest = ring.bounding_box()
    panel.get_by_role("slider").press("Home")
    assert panel.locator(".layout").text_content() == front["layout"].iloc[0]
    assert ring.bounding_box()["x"] < cheapest["x"] and ring.bounding_box()["y"] < cheapest["y"]

    page.mouse.click(cheapest["x"] + 12, cheapest["y"] + 12)
    assert panel.locator(".layout").text_content() == front["layout"].iloc[-1]
    assert panel.locator(".plan .machine:visible").count() == 12
    length = float(panel.locator(".plan text", has_text="Length").text_content().split()[1])
    drawn = length * panel.locator(".plan").evaluate(DRAWN_COST)
    assert drawn == pytest.approx(front["cost"].iloc[-1], rel=2e-3)

    page.get_by_role("combobox").press("ArrowDown")
    assert panel.locator("h3").inner_text() == "=1+1 (synthetic)"
    assert "</script><script>alert(1)</script>" in panel.locator(".plan").text_content()
    assert page.locator("h1").inner_text() == "<script>"
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_chooser_slider_and_plan_follow_the_address(page):
    def state():
        panel = page.locator(".panel:visible")
        slider, title = panel.get_by_role("slider"), panel.locator(".values").inner_text()
        assert title.startswith(f"Layout {int(slider.input_value()) + 1}:")
        assert panel.get_attribute("data-instance") == page.get_by_role("combobox").input_value()
        return page.url.partition("#")[2], title, panel.locator(".plan").inner_html()

    first = state()
    page.get_by_role("link", name="=1+1 (synthetic)").first.click()
    linked = state()
    for key in ("Home", "End"):
        page.get_by_role("slider").press(key)
    page.get_by_role("link", name="Methods").click()
    last = state()
    assert re.fullmatch(r"instance=%3D1%2B1&layout=\d+", last[0])
    page.reload()
    assert state() == last
    page.goto("about:blank")
    for earlier in (last, linked, first):
        page.go_back()
        assert state() == earlier


def test_tables_sort_and_filter(page):
    table = page.locator(".table", has_text="Running times").last

    def column(place):
        return table.locator(f"tbody tr:visible td:nth-child({place})").all_inner_texts()

    given = column(5)
    for expected in (sorted(given, key=float), sorted(given, key=float, reverse=True), given):
        table.get_by_role("button", name="Mean (s)").click()
        assert column(5) == expected
    table.get_by_role("searchbox").fill("TP1 a_b")
    assert (column(1), column(2)) == (["tp1"], ["a_b & 50%"])


def shell(command, folder):
    defined = f'mrlp() {{ {shlex.join(MRLP)} "$@"; }}; {command}'
    return subprocess.run(defined, shell=True, cwd=folder, check=True, capture_output=True).stdout


@pytest.mark.slow
def test_the_command_and_the_download_give_the_layout_shown(opened, either, tmp_path):
    page = opened(either)
    page.locator("tr:visible:has(a[href*='layout='])").nth(1).locator("td").nth(1).click()
    title, command = (page.locator(f"{x}:visible").inner_text() for x in (".values", ".command"))
    more = f"--json --floor-plan {tmp_path}/plan.csv"
    found = json.loads(shell(f"{command} {more}", either.parent))
    assert re.match(f"Layout 2: area {found['area']:,.2f}.*, cost {found['cost']:,.2f}", title)
    assert b"ENTITIES" in (either.parent / "layout-2.dxf").read_bytes()
    with page.expect_download() as download:
        page.get_by_role("link", name="coordinates").click()
    assert download.value.path().read_bytes() == (tmp_path / "plan.csv").read_bytes()


@pytest.mark.slow
def test_the_page_opens_on_the_chosen_layout_and_shows_todays(opened, solved):
    page = opened(solved)
    assert (
        page.locator(".values")
        .inner_text()
        .startswith(f"Layout {page.locator('tbody tr').count()}:")
    )
    moved = int(re.search(r"(\d+) machines? to move", page.locator(".facts").inner_text())[1])
    assert page.locator(".plan .moved").count() == page.locator(".today .moved").count() == moved
    page.get_by_label("Find a machine").fill("$home")
    assert page.locator(".machine-details").inner_text().startswith(f"{NAMES[2]} (#3): ")
    x, y = json.loads(page.locator(".explorer script").text_content())["today"]["at"]
    box = page.locator(".front").bounding_box()
    page.locator(".front").click(position={"x": x * box["width"], "y": y * box["height"]})
    assert page.locator(".values").inner_text().startswith("Today's layout")


@pytest.mark.slow
def test_one_of_1000_machines_is_found_by_search_keyboard_pointer_and_touch(opened, large):
    page = opened(large, **PHONE)
    details, plan = page.locator(".machine-details"), page.locator(".plan")
    page.get_by_label("Find a machine").fill("m5")
    assert re.match(r"M5 \(#5\): .*row 5, place 1,", details.inner_text())
    assert plan.get_by_text("M5", exact=True).is_visible()
    assert page.evaluate(SMALLEST_TEXT) >= 10
    for key, name in [("ArrowRight", "M25 "), ("ArrowLeft", "M5 "), ("ArrowUp", "M6 ")]:
        plan.press(key)
        assert details.inner_text().startswith(name)
    plan.locator(".machine").nth(25).tap(force=True)
    assert details.inner_text().startswith("M26 ")
    page.get_by_role("button", name="Whole plan").click()
    plan.locator(".machine").nth(509).hover(force=True)
    assert details.inner_text().startswith("M510 ")
    with page.expect_download() as download:  # no file holds this instance
        page.get_by_role("link", name="download the instance").click()
    download.value.save_as(large.with_name(download.value.suggested_filename))
    found = json.loads(shell(f"{page.locator('.command').inner_text()} --json", large.parent))
    assert f"cost {found['cost']:,.2f}" in page.locator(".values").inner_text()


@pytest.mark.slow
def test_a_phone_shows_no_small_text_and_no_wider_page(opened, either):
    page = opened(either, **PHONE)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate(SMALLEST_TEXT) >= 10
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_no_serious_fault(opened, either, theme):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    page = opened(either, color_scheme=theme)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    paper = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert (paper == "rgb(255, 255, 255)") == (theme == "light")
    faults = axe.run(page).response["violations"]
    serious = [each for each in faults if each["impact"] in ("serious", "critical")]
    assert not [(each["id"], each["nodes"][0]["html"]) for each in serious]


@pytest.mark.slow
def test_every_cell_of_every_table_is_on_a4(opened, either):
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext on PATH")
    page = opened(either)
    page.locator(".filter input:visible").first.fill("no such line")
    lines = page.locator("tbody tr").evaluate_all(
        "lines => lines.map(line => [...line.cells].map(cell => cell.textContent).join(''))"
    )
    pdf = page.pdf(format="A4")
    text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=pdf).decode()
    printed = "".join(text.split())
    assert lines and not [line for line in lines if "".join(line.split()) not in printed]
    assert text.count("Length ") >= page.locator(".explorer").count()  # each plan is drawn
    assert "Whole plan" not in text and "mrlp evaluate" in text
