import re
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest

from flight.analysis.report import write_report
from flight.logbook.load import load_log

playwright = pytest.importorskip("playwright.sync_api")

DISABLED = ("gpu", "quic", "background-networking", "component-update", "sync")
FLAGS = ["--no-first-run", *(f"--disable-{feature}" for feature in DISABLED)]
SCREEN = {"width": 1280, "height": 650}
TIME = np.arange(4201) / 100
MOTORS = 30000 + 9000 * np.sin(np.outer(TIME, [5, 6, 7, 8]))


@pytest.fixture(scope="module")
def tab():
    """Shared, as each new window takes Chromium two seconds."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS).new_page(viewport=SCREEN)


@pytest.fixture
def visit(tab):
    """Opens a report, which must neither complain nor ask for anything, whatever a test does with it."""
    complaints, requests, opened = [], [], []
    listeners = {
        "console": lambda message: complaints.append(message.text),
        "pageerror": lambda error: complaints.append(error),
        "request": lambda request: requests.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_report(path):
        opened.append(path.as_uri())
        if tab.url != opened[-1]:  # the plotting library takes two seconds to start
            tab.goto(opened[-1])
        tab.wait_for_selector("body.charted")
        return tab

    yield open_report
    tab.set_viewport_size(SCREEN)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert complaints == []
    assert {url for url in requests if not url.startswith("data:")} <= set(opened)


@pytest.fixture
def page(visit, campaign):
    return visit(campaign.page)


@pytest.fixture(scope="module")
def mixed(faulty, tmp_path_factory):
    """The report of a flight whose link was cut, and of 42 s from other software."""
    folder = tmp_path_factory.mktemp("mixed")
    columns = "time_s,gyro.z,motor.m1,motor.m2,motor.m3,motor.m4"
    rows = np.column_stack([TIME, 50 * np.sin(3 * TIME), MOTORS])
    np.savetxt(folder / "long.csv", rows, delimiter=",", header=columns, comments="")
    write_report(
        [faulty("link-cut@stage3", simulated=False), load_log(folder / "long.csv")], folder / "a.html"
    )
    return folder / "a.html"


def panel(page, label):
    return page.locator(".panel:visible").filter(has_text=re.compile(rf"^\s*{label}")).first


def drawn(page, label):
    """The times and values that the library was given, for each trace of a panel that is switched on."""
    return (
        panel(page, label)
        .locator(".plot")
        .evaluate(
            "plot => plot.data.filter(trace => trace.visible).map(trace => [[...trace.x], [...trace.y]])"
        )
    )


def windows(page):
    return page.locator(".js-plotly-plot").evaluate_all("all => all.map(plot => plot.layout.xaxis.range)")


def column(page, table, heading):
    headings = page.locator(f"#{table}-table th").all_inner_texts()
    place = next(place for place, text in enumerate(headings, 1) if text.startswith(heading))
    return page.locator(f"#{table}-table td:nth-child({place})").all_inner_texts()


def shown(page, selector):
    return page.locator(f".pair:visible {selector}")


def scrub(page, time):
    shown(page, "input").evaluate(
        "(input, time) => { input.value = time; input.dispatchEvent(new Event('input')) }", time
    )


def test_the_first_screen_after_a_crash_on_landing_says_so_and_leads_to_the_moment(visit, report, faulty):
    log = faulty("brown-out@landing", simulated=False)
    time = next(event.time for event in log.events if event.level == "error")
    page = visit(report([log]).page)
    assert log.info["outcome"] == "completed"
    assert page.locator(".card.good").count() == 0
    incident = page.locator(".incident")
    for words in ("crashed", "cause: restart", f"{time:.2f}", "Inspect the propellers"):
        assert words in incident.inner_text()
    for size in ({"width": 390, "height": 750}, SCREEN):
        page.set_viewport_size(size)
        playwright.expect(incident).to_be_in_viewport(ratio=1)
    page.get_by_role("link", name="Show this moment").click()
    playwright.expect(page.locator(".moment")).to_contain_text(f"{time:.3f} s")
    playwright.expect(panel(page, "height")).to_be_in_viewport()
    assert all(start < time < end <= start + 6.001 for start, end in windows(page))


def test_the_timeline_of_a_cut_link_goes_down_to_the_floor(visit, mixed, faulty):
    log = faulty("link-cut@stage3", simulated=False)
    page = visit(mixed)
    panel(page, "height").scroll_into_view_if_needed()
    page.wait_for_selector(".js-plotly-plot")
    (pose_time, poses), (own_time, estimates) = drawn(page, "height")
    assert pose_time == pytest.approx(log.streams["pose"]["time"], abs=1e-6)
    assert poses == pytest.approx(log.streams["pose"]["position"][:, 2], rel=1e-4)
    assert (poses[0], poses[-1], estimates[-1]) == pytest.approx((0, 0, log.info["height"]), abs=0.05)
    assert own_time[-1] < pose_time[-1] - 3
    ((volts_time, volts),) = drawn(page, "battery")
    assert np.array(volts_time)[np.isfinite(np.array(volts, float))][-1] < own_time[-1] + 0.3
    assert drawn(page, "link")[0][1][-1] == 0
    assert "the link was lost" in page.locator(".marks").inner_text()


def test_one_second_of_a_long_log_shows_its_samples_and_their_values(visit, mixed):
    page = visit(mixed)
    chart = page.locator("#log-1")
    panel(chart, "motors").scroll_into_view_if_needed()
    axis = panel(chart, "motors").locator(".nsewdrag")
    axis.scroll_into_view_if_needed()

    def point_at(share):
        box = axis.bounding_box()
        page.mouse.move(box["x"] + share * box["width"], box["y"] + 40, steps=2)

    point_at(20 / 42)
    page.mouse.down()
    point_at(21 / 42)
    page.mouse.up()
    playwright.expect(chart.get_by_label("From")).not_to_have_value("0")
    assert np.array(windows(chart)) == pytest.approx(np.array([[20, 21]] * 2), abs=0.05)
    for label, value in (("From", "20"), ("To", "21")):
        chart.get_by_label(label, exact=True).fill(value)
        page.keyboard.press("Enter")
    dots = panel(chart, "yaw rate").locator(".point").count()
    assert 101 <= dots <= 103
    point_at(0.5)
    values = [float(text) for text in panel(chart, "motors").locator("output").all_inner_texts()]
    assert values == pytest.approx(MOTORS[2050] / 655.35, abs=0.01)
    colours = (
        panel(chart, "motors").locator(".js-line").evaluate_all("all => all.map(one => one.style.stroke)")
    )
    assert len(set(colours)) == 4
    chart.get_by_label("M2").uncheck()
    assert panel(chart, "motors").locator(".js-line").count() == 3
    chart.get_by_role("button", name="Show all").click()
    assert windows(chart) == [[0, 42]] * 2


def test_a_table_sorts_by_value_and_not_by_text(page, logs):
    costs = column(page, "runs", "Γexp")
    expected = [costs[row] for row in np.argsort([log.info["gamma_exp"] for log in logs])]
    assert expected != sorted(costs)
    for order in (expected, expected[::-1], costs):
        page.locator("#runs-table").get_by_role("button", name="Γexp").click()
        assert column(page, "runs", "Γexp") == order


def test_every_table_fits_the_paper_and_keeps_its_labels_on_a_phone(page):
    assert page.locator("#summary-table").evaluate("one => one.offsetWidth <= one.parentNode.offsetWidth")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.locator(".js-plotly-plot").count() == page.locator(".plot").count() > 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins; Letter is wider
    edges = page.evaluate(
        "[...document.querySelectorAll('table, .main-svg, img')].map(at => at.getBoundingClientRect().right)"
    )
    assert max(edges) <= 703
    assert page.locator("td:not(.text)").evaluate_all(
        """all => all.every(cell => {
            const range = new Range();
            range.selectNodeContents(cell);
            return new Set([...range.getClientRects()].map(line => line.top)).size === 1;
        })"""
    ), "a number is broken across lines"
    assert page.evaluate(
        "[...document.querySelectorAll('.table')].every(one => one.scrollHeight <= one.clientHeight + 1)"
    )

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 500})
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    tables = page.locator(".table").evaluate_all(
        """all => all.map(frame => {
            frame.scrollTo(1e4, 1e4);
            const [table, box] = [frame.firstChild, frame.getBoundingClientRect()];
            const cells = [...[...table.rows].at(-1).cells].map(cell => cell.getBoundingClientRect());
            return {
                header: table.rows[0].cells[0].getBoundingClientRect().top - box.top,
                first: cells[0].left - box.left,
                pinned: cells[table.dataset.pinned - 1].right,
                lastLeft: cells.at(-1).left,
                lastRight: cells.at(-1).right,
                scrolled: [frame.scrollLeft > 0, frame.scrollTop > 0],
            };
        })"""
    )
    assert np.any([table["scrolled"] for table in tables], axis=0).all()
    for table in tables:
        assert (table["header"], table["first"]) == pytest.approx((0, 0), abs=1)
        assert 0 < table["pinned"] <= min(table["lastLeft"] + 1, 0.6 * 390)
        assert table["lastRight"] <= 390


def test_every_figure_shows_and_every_file_is_a_download(page, campaign):
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 10
    files = set()
    for link, is_download in page.evaluate(
        "[...document.links].map(one => [one.href, one.hasAttribute('download')])"
    ):
        address = urlparse(link)
        if is_download:
            files.add(Path(url2pathname(address.path)))
        else:
            assert page.locator(f"#{address.fragment.partition('/')[0]}").count() == 1
    assert files == set(campaign.files.glob("[!.]*"))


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


def test_users_text_stays_text(page):
    assert page.locator("h1").inner_text() == "<b>x</b>"
    assert page.title().startswith("<b>x</b> (simulated)")
    assert "</script><script>document.title = 'run'</script>" in page.locator(".concerns").inner_text()
    assert "<img src=x onerror=alert(1)> $x^2$" in page.locator(".notes").inner_text()
    assert page.locator(".marks", has_text="</script><script>").count() == 1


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
    page.goto("about:blank")
    page.go_back()
    playwright.expect(page.locator("[aria-pressed=true]")).to_have_text("2 rad/s, 210°")
