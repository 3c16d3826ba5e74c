import pytest

from cuffless.report.escaping import printable
from support.browser import chromium, find_chromium
from support.reports import HOSTILE, SCRIPT


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright", reason="the browser tests need `pip install playwright`")
    if not find_chromium():
        pytest.skip("the browser tests need chromium on PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """Fails the test on any console message, script error, or request for more than a page itself."""
    page, faults = browser.new_page(offline=True), []

    def requested(request):
        if not (request.is_navigation_request() or request.url.startswith("data:")):
            faults.append(request.url)

    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", requested)
    yield page
    page.close()
    assert not faults


def test_sorting_is_by_number_and_keeps_the_baselines_apart(page, known_report):
    page.goto((known_report / "index.html").as_uri())
    table = page.locator("table").first

    def order_after(column):
        table.get_by_role("button", name=column).click()
        return table.locator("td:nth-child(2)").all_inner_texts()

    assert order_after("MAE") == ["good", "bad", "mean"]  # 2.67 and 12.00: as text they would swap
    assert order_after("MAE") == ["bad", "good", "mean"]
    assert table.locator("[aria-sort=descending]").inner_text() == "MAE"
    assert order_after("coverage") == ["good", "bad", "mean"]
    assert order_after("method") == ["bad", "good", "mean"]
    table.get_by_role("link", name="good").click()
    assert page.locator("h1").inner_text() == "good"


@pytest.mark.parametrize("width", [360, 1280])
def test_pages_fit_and_show_their_figures(page, known_report, width):
    page.set_viewport_size({"width": width, "height": 800})
    for name in ("index.html", "reports/good/index.html"):
        page.goto((known_report / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        sizes = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(sizes) >= 2 and all(sizes)


def test_no_table_is_cut_off_in_print(page, known_report):
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    for name in ("index.html", "reports/good/index.html"):
        page.goto((known_report / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 703


def test_hostile_names_stay_text(page, hostile_report):
    names = {printable(name) for name in HOSTILE}
    page.goto((hostile_report / "index.html").as_uri())
    assert names <= set(page.locator("td a").all_inner_texts())
    assert page.evaluate("[window.hacked, document.scripts.length]") == [None, 1]
    page.get_by_role("link", name=SCRIPT).first.click()
    assert page.locator("h1").inner_text() == SCRIPT
    assert names <= set(page.locator(".subjects td:first-child").all_inner_texts())
    assert page.evaluate("[window.hacked, document.scripts.length]") == [None, 1]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
