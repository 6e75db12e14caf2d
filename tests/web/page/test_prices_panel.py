"""The panel of prices by itself, with made-up files."""

from playwright.sync_api import expect

from tests.support.nyiso_site import nyiso_site
from tests.support.prices import write_day
from tests.web.page.rig import button, figure, served

_SHOW = """async () => {
  const { pricesPanel } = await import("./js/panels/prices.js");
  document.querySelector("main").replaceChildren(pricesPanel());
}"""


def test_it_takes_files_and_shows_a_failure_to_fetch(page, tmp_path):
    files = [write_day(tmp_path, word, "2024-07-16", {"N.Y.C.": [30] * 24}) for word in ("damlbmp", "rtlbmp")]
    with (
        nyiso_site() as site,
        served(tmp_path, "--db", tmp_path / "desk.db", "--prices-url", site.url) as url,
    ):
        page.goto(f"{url}#/rejected")
        page.wait_for_load_state("networkidle")
        page.evaluate(_SHOW)
        expect(figure(page, "Real-time prices through")).to_have_text("None yet")
        page.get_by_label("Or drop in").set_input_files(files)
        expect(page.get_by_text("Posted 48 hours of prices.")).to_be_visible()
        expect(figure(page, "Real-time prices through")).to_have_text("2024-07-16 HB23 EDT")
        expect(page.get_by_text("short history", exact=True)).to_be_visible()
        site.faults["zip"] = 403
        button(page, "Fetch prices from NYISO").click()
        expect(page.get_by_text("HTTP 403").first).to_be_visible()
        button(page, "Stop fetching").click()
        expect(page.get_by_text("Fetching is off")).to_be_visible()
        page.goto("about:blank")
