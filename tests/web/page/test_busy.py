from playwright.sync_api import expect

from bidcredit.web.pools import Pool
from tests.support.events import as_lines
from tests.support.gate import opening, supply
from tests.web.in_process import serving_here
from tests.web.page.rig import button


def test_a_file_that_finds_the_server_busy_can_be_tried_again(page, tmp_path):
    page.expected += ["401", "503"]
    with serving_here(tmp_path, opening()) as served:
        pools = served.app.state.pools
        free, pools["uploads"] = pools["uploads"], Pool("uploads", 0, 0)
        page.goto(f"{served.client.base_url}/#/bids")
        page.get_by_label("Token").fill(served.tokens["both"])
        button(page, "Open the desk").click()
        file = {"name": "bids.jsonl", "mimeType": "text/plain", "buffer": as_lines([supply("A", 1)])}
        page.get_by_label("Choose a file of bids").set_input_files(file)
        expect(page.get_by_role("alert")).to_contain_text("busy with other uploads, and did nothing")
        pools["uploads"] = free
        button(page, "Try again").click()
        expect(button(page, "Store in the book")).to_be_visible()
        page.goto("about:blank")
