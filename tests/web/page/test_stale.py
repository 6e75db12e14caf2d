"""A module of its own, since `live` must make its topics before the module's browser starts."""

from playwright.sync_api import expect

from tests.support.events import LATER
from tests.web.page.rig import credit
from tests.web.page.test_live import send
from tests.web.rig import flags_for, serving


def test_the_page_is_stale_while_no_worker_runs(live, use_apache, request):
    """The demo's broker goes on listing a worker that has left, so there it takes an event to show it."""
    reason, words = ("no_worker", "No worker is running") if use_apache else ("behind", "not counted yet")
    worker = live.start_worker()
    live.send("settlements", credit(2000))
    live.wait_until_counted()
    page = request.getfixturevalue("page")
    state, banner = page.locator("#state"), page.locator("#banner")

    with serving(live.folder, *flags_for(live), grants={}) as server:
        page.goto(str(server.client.base_url))
        expect(state).to_have_text("Live")
        assert server.get("status")["freshness"] == "current"

        worker.terminate()
        worker.wait()
        if not use_apache:
            send(live, "settlements", credit(3000, at=LATER))
        expect(state).to_have_text("Stale", timeout=60_000)
        expect(banner).to_contain_text(words)
        status = server.get("status")
        assert status["freshness"] == reason
        assert set(status) == {"live", "tariff", "now", "can_read", "can_write", "freshness", "tariff_notes"}

        live.start_worker()
        expect(state).to_have_text("Live", timeout=60_000)
        expect(banner).to_be_hidden()
        page.goto("about:blank")
