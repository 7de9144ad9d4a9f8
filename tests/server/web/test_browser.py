"""Operators and supervisors at work, in Chromium."""

import re
from contextlib import contextmanager
from datetime import datetime

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from headrace_server.ingest.history import import_columns
from headrace_sim import Simulation
from tests.rig import wait_for
from tests.server.station import DAY
from tests.server.web.room import MARKUP, PASSWORD, Played

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}

expect.set_options(timeout=30_000)


@contextmanager
def visiting(browser, room, device, user=None, expected_errors="$^", **options):
    """A page that may log no error and ask no other host. Its clock is not the plant's."""
    context = browser.new_context(
        base_url=room.url, timezone_id="America/Lima", **device, **options
    )
    for name, value in (room.session(user) if user else {}).items():
        context.add_cookies([{"name": name, "value": value, "url": room.url}])
    page, trouble = context.new_page(), []
    page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url.startswith(room.url) or trouble.append(asked.url))
    try:
        yield page
    finally:
        context.close()
    assert [line for line in trouble if not re.search(expected_errors, line)] == []


def refresh(page):
    """As when a phone's link comes back, so that the test need not wait for the next update."""
    page.evaluate("dispatchEvent(new Event('online'))")


def test_an_operator_on_a_phone_sees_a_fault_through(browser, room):
    galkot = Played(room.database).play()
    room.add_user("ram", "operator", ["galkot"])
    with visiting(browser, room, PHONE) as page:
        page.goto("/")
        page.get_by_label("Name").fill("Ram")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").tap()
        expect(page.locator(".sentence")).to_contain_text("All is well.")

        galkot.play(200, "rack_blocked")
        expect(page.locator(".sentence")).to_contain_text("trash rack")
        expect(page.locator("#stage-rack")).to_have_class(re.compile("marked"))
        page.get_by_text("Acknowledge", exact=True).tap()
        page.keyboard.press("Tab")
        page.keyboard.type("Going up")
        with page.expect_response(lambda answer: answer.url == page.url):
            galkot.play(20, "rack_blocked")
        page.keyboard.type(" now")  # an update took neither the text nor the focus
        page.keyboard.press("Enter")
        expect(page.locator("#alarms")).to_contain_text("Acknowledged by ram")
        assert any("Going up now" in entry for entry in galkot.journal())

        page.get_by_role("link", name="Logbook").tap()
        page.get_by_label("What happened").fill(f"Raked the rack {MARKUP}")
        page.get_by_role("button", name="Save").tap()
        page.get_by_role("link", name="Now").tap()
        expect(page.locator("#marks")).to_contain_text(f"Raked the rack {MARKUP}")

        galkot.play()
        expect(page.locator(".sentence")).to_contain_text("All is well.")
        expect(page.locator("#alarms")).to_have_count(0)


def test_a_supervisor_on_a_desktop_finds_the_plant_in_need(browser, room):
    Played(room.database).play()
    jhankre = Played(room.database, "jhankre").play().play(200, "rack_blocked")
    with visiting(browser, room, DESKTOP, "admin") as page:
        page.goto("/")
        expect(page.locator("h1")).to_have_text("One plant needs attention.")
        page.get_by_label("Find a plant").fill("galk")
        page.keyboard.press("Enter")
        expect(page.locator("#plants li")).to_have_count(1)
        page.go_back()
        page.locator("#plants a").first.click()
        expect(page.locator("h1")).to_contain_text("Jhankre")

        chart = page.locator("#trends .u-over").first
        chart.scroll_into_view_if_needed()
        box = chart.bounding_box()
        page.mouse.move(box["x"] + 0.72 * box["width"], box["y"] + 50)
        expect(page.locator("#trends .u-value").nth(5)).to_be_visible()
        expect(page.locator("#trends .u-value").nth(5)).to_have_text(re.compile(r"\d kW"))
        with page.expect_response(re.compile(r"trends\?.*end=")) as zoomed:
            page.mouse.move(box["x"] + 0.65 * box["width"], box["y"] + 50)
            page.mouse.down()
            page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 50, steps=3)
            page.mouse.up()
        period = zoomed.value.json()
        assert period["end"] - period["start"] == pytest.approx(900, abs=20)
        start = datetime.fromtimestamp(period["start"], jhankre.plant.zone)
        expect(page.locator("#period")).to_contain_text(f"{start:%H:%M} –")
        with page.expect_download() as download:
            page.get_by_role("link", name="CSV").click()
        assert download.value.path().read_text().count("\n") > 100

        page.get_by_text("Shelve", exact=True).click()
        page.get_by_label("Reason").fill("Flood: too dangerous to rake")
        page.get_by_role("button", name="Silence this alarm").click()
        expect(page.locator("#alarms")).to_contain_text("Shelved until")
        page.get_by_role("link", name="Reports", exact=True).click()
        page.get_by_role("button", name="Make the report").click()
        expect(page.locator("h1")).to_contain_text("Jhankre")
        page.goto("/alarms?view=journal")
        expect(page.locator("#list")).to_contain_text("Flood: too dangerous to rake")


def test_the_plant_page_works_by_keyboard_alone(browser, room):
    Played(room.database).play().play(200, "rack_blocked")

    def press_on(name):
        focused = "document.activeElement.ariaLabel || document.activeElement.innerText"
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate(focused) == name:
                return page.keyboard.press("Enter")
        return pytest.fail(f"Tab does not reach {name}")

    with visiting(browser, room, DESKTOP, "maya") as page:
        page.goto("/plants/galkot")
        expect(page.locator("#trends canvas")).to_have_count(2)
        press_on("Skip to the content")
        with page.expect_request(re.compile("span=1800")):
            press_on("Zoom in")
        press_on("Acknowledge")
        press_on("I have seen this")
        expect(page.locator("#alarms")).to_contain_text("Acknowledged by maya")


def test_a_page_says_when_it_has_lost_the_server(browser, room):
    Played(room.database).play()
    with visiting(browser, room, PHONE, "maya", expected_errors="net::ERR") as page:
        page.goto("/plants/galkot")
        page.context.set_offline(True)
        expect(page.get_by_role("alert")).to_contain_text("No connection")
        expect(page.locator(".value").first).to_have_css("font-style", "italic")
        page.context.set_offline(False)
        expect(page.get_by_role("alert")).to_have_count(0)


def test_only_a_new_high_alarm_sounds_and_only_if_asked(browser, room):
    galkot = Played(room.database).play()
    count_tones = "tones = 0; OscillatorNode.prototype.start = () => { tones++ };"
    with visiting(browser, room, DESKTOP, "maya") as page:
        page.add_init_script(count_tones + "OscillatorNode.prototype.stop = () => {}")
        page.goto("/alarms")
        page.get_by_role("button", name="Sound").click()
        page.reload()
        galkot.play(200, "rack_blocked")
        refresh(page)
        expect(page.locator("#needs")).to_have_text("1")
        assert page.evaluate("tones") == 0
        galkot.play(200, "stopped")
        refresh(page)
        wait_for(lambda: page.evaluate("tones") == 4)


@pytest.mark.parametrize(("scripts", "budget"), [(False, 15_000), (True, 100_000)])
def test_the_plant_page_fits_a_2g_link(browser, room, scripts, budget):
    jhankre = Played(room.database, "jhankre", since=3600)
    week = Simulation(jhankre.plant).history(jhankre.reached - 7 * DAY, jhankre.reached, 900)
    import_columns(room.database, "jhankre", week)
    jhankre.play(2800, interval=10).play(100, "bearing_hot").play(100, "nozzle_blocked")
    jhankre.play(500, "rack_blocked", "vibration", "low_power_factor", "winding_hot", "voltage")
    assert len(jhankre.alarms()) >= 6
    with visiting(browser, room, PHONE, "maya", java_script_enabled=scripts, locale="ne") as page:
        loaded = {}
        page.on("requestfinished", lambda asked: loaded.setdefault(asked.url, asked))
        page.goto("/plants/jhankre")
        expect(page.locator(".sentence")).to_be_in_viewport()
        expect(page.locator("html")).to_have_attribute("lang", "ne")
        expect(page.locator("canvas")).to_have_count(3 if scripts else 0)
        sizes = [asked.sizes() for asked in list(loaded.values())]
    transferred = sum(size["responseBodySize"] + size["responseHeadersSize"] for size in sizes)
    print(f"{transferred} bytes in {len(sizes)} requests")
    assert budget / 4 < transferred <= budget


@pytest.mark.parametrize(
    ("device", "options"), [(PHONE, {"locale": "ne"}), (DESKTOP, {"color_scheme": "dark"})]
)
def test_every_page_fits_its_screen_and_passes_axe(browser, room, device, options):
    galkot = Played(room.database, name=MARKUP).play().play(200, "rack_blocked")
    Played(room.database, "jhankre", since=DAY).play()
    Played(room.database, "by-hand")
    pages = f"""/ /plants/galkot /plants/jhankre /plants/galkot/readings /plants/galkot/alarms
        /alarms?view=figures /alarms/{galkot.alarm().id} /plants/by-hand/logbook
        /plants/galkot/reports /account /admin /admin/plants/galkot /admin/users /admin/users/maya
        /sign-in"""
    with visiting(browser, room, device, "admin", **options) as page:
        for address in pages.split():
            assert page.goto(address).ok, address
            if address == "/plants/galkot":
                expect(page.locator("#trends canvas")).to_have_count(2)
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            width = page.evaluate("document.documentElement.scrollWidth")
            assert width <= device["viewport"]["width"], address
            found = Axe().run(page)
            assert found.violations_count == 0, f"{address}: {found.generate_report()}"
