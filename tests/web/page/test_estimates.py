from playwright.sync_api import expect

from tests.support.events import as_lines, bid, prices, rates
from tests.web.page.rig import figure, link, served

LOG = [
    rates(),
    bid("export", (10, 40)),
    bid("virtual_supply", (10, 20), bid_id="V"),
    bid("wheel", (10, 7), bid_id="OLD", hour="2019-07-10T15:00:00-04:00"),
    prices("dam", {"PJM": 30, "J": 30}),
    prices("rt", {"J": 50}),
]


def test_estimated_and_overdue_positions_say_so(page, tmp_path):
    (tmp_path / "log.jsonl").write_bytes(as_lines(LOG))
    with served(tmp_path, "--log", tmp_path / "log.jsonl", "--estimate") as url:
        page.goto(url)
        expect(page.locator("tbody .mark", has_text="estimated")).to_have_text("2 estimated")
        link(page, "ACME").click()
        expect(figure(page, "Operating requirement")).to_have_text("570.00")  # 10 x 30 + 10 x 20 + 10 x 7
        expect(page.locator(".note", has_text="1 overdue")).to_contain_text("Overdue positions hold 70.00")
        marks = page.get_by_role("table", name="Positions").locator(".mark")
        expect(marks).to_have_text(["overdue", "estimated"])
        link(page, "See these terms").click()
        expect(page.locator(".term .mark")).to_have_text(["estimated", "overdue", "estimated"])
        link(page, "Changes").click()
        newest = page.get_by_role("table", name="Changes").locator("tbody tr").first
        expect(newest.locator(".mark")).to_have_text(["2 estimated", "1 overdue"])
        page.goto("about:blank")
