import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

playwright = pytest.importorskip("playwright.sync_api")

DISABLED = ("gpu", "quic", "background-networking", "component-update", "sync")
FLAGS = ["--no-first-run", *(f"--disable-{feature}" for feature in DISABLED)]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser, campaign):
    """The report, which must neither complain nor ask for anything, whatever a test does with it."""
    page, complaints, requests = browser.new_page(), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(campaign.page.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [campaign.page.as_uri()]


def shown(page, selector):
    return page.locator(f".pair:visible {selector}")


def scrub(page, time):
    shown(page, "input").evaluate(
        "(input, time) => { input.value = time; input.dispatchEvent(new Event('input')) }", time
    )


def test_every_figure_shows_every_link_leads_somewhere_and_a_phone_needs_no_scrolling_sideways(page):
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 10
    for link in page.evaluate("[...document.links].map(link => link.href)"):
        address = urlparse(link)
        assert Path(url2pathname(address.path)).is_file()
        assert not address.fragment or page.locator(f"#{address.fragment}").count() == 1
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_play_turns_the_vehicles_and_pause_stops_them(page):
    scrub(page, -0.3)
    vehicle = shown(page, ".vehicle").first
    before = vehicle.get_attribute("transform")
    shown(page, "select").select_option("0.1")
    shown(page, ".play").click()
    playwright.expect(vehicle).not_to_have_attribute("transform", before)
    shown(page, ".play").click()
    paused = shown(page, "input").input_value()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert shown(page, "input").input_value() == paused


def test_scrubbing_and_choosing_a_pair_show_what_was_flown(page):
    def yaws():
        return [float(text[:-1].replace("−", "-")) for text in shown(page, ".yaw").all_inner_texts()]

    scrub(page, 0)
    assert yaws() == pytest.approx([90, 90], abs=2)
    scrub(page, 3)
    assert yaws() == pytest.approx([0, 360], abs=2)
    assert shown(page, ".sigma").all_inner_texts() == ["+1", "−1"]
    page.get_by_role("button", name="2 rad/s, 210°").click()
    scrub(page, 0)
    assert yaws() == pytest.approx([210, 210], abs=2)


def test_users_text_stays_text(page):
    assert page.locator("h1").inner_text() == "<b>x</b>"
    assert page.title().startswith("<b>x</b> (simulated)")
    assert "</script><script>document.title = 'run'</script>" in page.locator(".concerns").inner_text()
