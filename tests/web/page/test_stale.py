"""A module of its own, since `live` must make its topics before the module's browser starts."""

from playwright.sync_api import expect

from tests.web.page.rig import credit
from tests.web.rig import flags_for, serving


def test_the_page_is_stale_while_no_worker_runs(live, request):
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
        expect(state).to_have_text("Stale", timeout=60_000)
        expect(banner).to_contain_text("No worker is running")
        status = server.get("status")
        assert status["freshness"] == "no_worker"
        assert set(status) - {"caller"} == {
            "live",
            "tariff",
            "now",
            "can_read",
            "can_write",
            "freshness",
            "freshness_cause",
            "tariff_notes",
        }

        live.start_worker()
        expect(state).to_have_text("Live", timeout=60_000)
        expect(banner).to_be_hidden()
        page.goto("about:blank")
