"""The page in real Chromium, at a phone's size, on a real broker."""

import re
import signal
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from drivers.source import SourceOptions
from monitor.analysis.analysis import prepare
from monitor.live import Monitor
from tests.support.beds import make_alarm, make_event
from tests.support.brokers import PATIENCE_S, Relay
from tools.rig.browser import PHONE_PX, browser, web_server

expect.set_options(timeout=1000 * PATIENCE_S)
GREEN_PIXELS = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
    .filter((value, index, data) => index % 4 == 1 && value > 200 && data[index - 1] < 99).length"""
# Notes the pitch of each burst that the page starts.
LISTEN = """{
  const start = OscillatorNode.prototype.start;
  window.pitches = [];
  OscillatorNode.prototype.start = function (s) { pitches.push(this.frequency.value); start.call(this, s); };
}"""


@pytest.fixture(scope="module")
def chromium():
    with browser() as opened:
        yield opened


@pytest.fixture
def page(chromium):
    """It fails the test if a script throws, or anything is fetched from elsewhere."""
    with chromium.new_context(viewport=PHONE_PX, has_touch=True, is_mobile=True) as context:
        page, errors, hosts = context.new_page(), [], set()
        page.on("pageerror", errors.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.add_init_script(LISTEN)
        yield page
        assert not errors
        assert hosts <= {"127.0.0.1", "127.0.0.2"}


@pytest.fixture
def ward(mosquitto, page):
    """A demo patient in sinus rhythm, on a tapped page that reaches its server through a relay."""
    prepare()
    with ExitStack() as stack:
        stack.monitor = stack.enter_context(Monitor(None, speed=2, broker=mosquitto.settings))
        stack.server, stack.link = stack.enter_context(web_server("--mqtt", mosquitto.url))
        stack.relay = stack.enter_context(Relay(urlsplit(stack.link).port))
        page.goto(f"http://127.0.0.1:{stack.relay.port}/")
        expect(page.locator(".rate")).to_have_text(re.compile(r"\d\d"))
        page.tap("h2")
        yield stack


def wait_for(page, script):
    """Playwright's own waiting evaluates text in the page, which the page's policy forbids."""
    for _ in range(10 * PATIENCE_S):
        if page.evaluate(script):
            return
        page.wait_for_timeout(100)
    pytest.fail(f"never true: {script}")


def test_a_vf_is_shown_sounded_and_kept_with_its_strip(mosquitto, page):
    prepare()
    with web_server("--mqtt", mosquitto.url) as (_, link):
        page.goto(link)
        expect(page.locator("#banner")).to_contain_text("No beds")
        with Monitor(None, SourceOptions(start_s=68), speed=2, broker=mosquitto.settings):
            expect(page.locator("#banner")).to_contain_text("bed-1 (DEMO): *** Ventricular fibrillation")
            expect(page.locator(".bed .alarm.high").first).to_contain_text("Ventricular fibrillation")
            expect(page.locator(".rate")).to_have_text("---")
            assert page.locator(".bed canvas").evaluate(GREEN_PIXELS) > 300
            expect(page.locator("#sound")).to_contain_text("MUTE")
            assert page.evaluate("pitches") == []
            page.tap("#sound")
            wait_for(page, "pitches.includes(740)")
            page.tap("#silence")
            expect(page.locator("#sound")).to_have_text("Sound on")
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE_PX["width"]
        expect(page.locator(".word")).to_have_text("OFFLINE")
        expect(page.locator("#banner")).to_contain_class("high")
        past = page.locator("details", has_text="*** Ventricular fibrillation")
        past.tap()
        wait_for(page, f"({GREEN_PIXELS})(document.querySelectorAll('details[open] canvas')[2]) > 200")


def expect_blind(page, word):
    expect(page.locator(".word")).to_have_text(word)
    expect(page.locator(".bed canvas")).to_be_hidden()
    expect(page.locator(".rate")).to_have_text("---")
    expect(page.locator("#banner")).to_contain_class("new")
    wait_for(page, "pitches.length > 0")


def expect_sight(page):
    expect(page.locator(".word")).to_be_hidden()
    expect(page.locator(".rate")).not_to_have_text("---")


def test_a_monitor_that_stalls_and_a_broker_that_goes(ward, page, mosquitto):
    ward.monitor.set_paused(True)
    expect_blind(page, "SILENT")
    ward.monitor.set_paused(False)
    expect_sight(page)
    mosquitto.stop(kill=True)
    expect_blind(page, "NO BROKER")
    mosquitto.start()
    expect_sight(page)


def test_a_network_that_loses_everything_and_a_server_that_goes(ward, page):
    ward.relay.stall()
    expect_blind(page, "NO CONNECTION")
    ward.relay.resume()
    expect_sight(page)
    expect(page.locator("#blind-before")).to_contain_text("was not watching")
    ward.server.send_signal(signal.SIGTERM)
    assert ward.server.wait(PATIENCE_S) == 0
    expect_blind(page, "NO CONNECTION")


def test_a_tab_that_slept_says_so_and_shows_nothing_stale(ward, page):
    page.evaluate("""const word = document.querySelector(".word");
        window.words = [];
        new MutationObserver(() => words.push(word.textContent)).observe(word, {childList: true});""")
    page.evaluate("for (const end = Date.now() + 3500; Date.now() < end;);")
    expect(page.locator("#blind-before")).to_contain_text("was not watching")
    assert page.evaluate("words[0]") == "NO CONNECTION"
    wait_for(page, "pitches.length > 0")
    expect_sight(page)


def test_markup_from_the_broker_stays_text(mosquitto, page):
    markup = "<img src=x onerror=document.title=1337><b>x"
    alarm = make_alarm("vf", message=markup, superseded_by=markup) | {"kind": markup}
    mosquitto.publish(f"ecg/{markup}/active", {"v": 1, "alarms": [alarm]}, retain=True)
    with web_server("--mqtt", mosquitto.url) as (_, link):
        page.goto(link)
        expect(page.locator(".name")).to_have_text(markup)
        mosquitto.publish(f"ecg/{markup}/alarm", alarm)
        mosquitto.publish(f"ecg/{markup}/vitals", make_event("vitals", rhythm=markup))
        expect(page.locator(".rhythm")).to_contain_text("<img")
        expect(page.locator("summary")).to_contain_text(markup)
        assert page.locator("img").count() == 0
        assert page.title() != "1337"
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE_PX["width"]


def test_only_the_link_with_the_token_shows_anything(mosquitto, page):
    mosquitto.publish("ecg/secret-bed/status", "online", retain=True)
    with web_server("--mqtt", mosquitto.url, "--listen", "127.0.0.2:0") as (_, link):
        assert page.goto(f"{link[:-1]}!").status == 403
        assert "secret-bed" not in page.content()
        page.goto(link)
        expect(page.locator(".name")).to_have_text("secret-bed")
