import json
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from bidcredit.demo.services import free_port
from tests.support.events import LATER, bid, rates
from tests.web.page.rig import button, credit, figure, link, served


def send(live, topic, event):
    """On a thread, since Playwright's event loop is running on this one."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(live.send, topic, event).result()


def test_the_page_follows_the_engine_and_catches_up_after_an_outage(live, request):
    live.start_worker()
    live.send("market", rates())
    live.send("settlements", credit(2000))
    live.send("bids", bid("wheel", (10, 7), bid_id="W1"))
    live.wait_until_counted()
    settings, port = live.settings, free_port()
    flags = ["--kafka", settings.kafka, "--redis", settings.redis, "--prefix", settings.prefix]
    # Asked for late, since `live` cannot make its topics once Playwright's event loop runs.
    page = request.getfixturevalue("page")
    state, operating = page.locator("#state"), figure(page, "Operating requirement")

    with served(live.folder, *flags, port=port) as url:
        page.goto(url)
        # A bid sent before the stream begins is read with the totals, and leaves no ID to resume from.
        with page.expect_response(lambda each: "/api/stream" in each.url):
            link(page, "ACME").click()
        expect(operating).to_have_text("70.00")
        expect(state).to_have_text("Live")
        page.evaluate("window.isTheSameLoad = true")
        typed = page.get_by_label("Bid ID")
        typed.fill("half typ")
        scrolled = page.evaluate("scrollTo(0, 120), scrollY")

        send(live, "bids", bid("virtual_supply", (20, 48), at=LATER))
        expect(operating).to_have_text("1,270.00")
        send(live, "settlements", credit(2540, at=LATER))
        expect(figure(page, "Utilisation")).to_have_text("50.00%")
        expect(link(page, "B1")).to_be_visible()
        expect(page.locator(".area.virtual_bids")).to_be_visible()
        expect(typed).to_be_focused()
        expect(typed).to_have_value("half typ")
        assert page.evaluate("scrollY") == scrolled > 0

        link(page, "B1").click()
        expect(page.locator(".term code")).to_contain_text("20 MWh x $60.00")
        expect(page.locator(".term")).to_contain_text("VSG-15 at $60.00, from the 2019-07 table")

        link(page, "What if").click()
        page.locator("textarea").fill(json.dumps(bid("wheel", (200, 7), bid_id="W2")))
        button(page, "Check").click()
        expect(page.get_by_text("The shortfall is 130.00.")).to_be_visible()
        page.expected += ["net::ERR_"]

    expect(state).to_have_text("Disconnected")
    expect(page.locator("#banner")).to_contain_text("last current at")
    expect(operating).to_have_text("1,270.00")
    send(live, "bids", bid("wheel", (10, 3), bid_id="W3"))

    with (
        page.expect_request(lambda each: each.headers.get("last-event-id") == "1:2"),
        served(live.folder, *flags, port=port),
    ):
        expect(operating).to_have_text("1,300.00")
        expect(state).to_have_text("Live")
    assert page.evaluate("window.isTheSameLoad")
