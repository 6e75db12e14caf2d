"""The page offers each role only what the server would allow. A refused request would fail the test."""

from playwright.sync_api import expect

from tests.web.in_process import serving_here
from tests.web.page.rig import button, figure, link
from tests.web.rig import OPENING, supply

BOOK = [*OPENING, supply(10, sub_account="east"), supply(2, bid_id="HUSH", sub_account="west")]
READING = ["Today", "Credit and payments", "Limits", "Prices", "Customers", "Rejected events", "Undo"]
VIEWS = {
    "viewer": READING,
    "trader": ["Today", "Submit bids", "Limits", "Prices", "Customers", "Rejected events"],
    "east": ["Today", "Submit bids", "Limits", "Prices", "Customers"],
    "manager": ["Today", "Add a file", *READING[1:]],
    "feed": ["Prices"],
}


def test_each_role_has_its_own_views_and_controls(page, tmp_path):
    page.expected.append("401")
    with serving_here(tmp_path, BOOK) as served:
        url, views = str(served.client.base_url), page.get_by_role("navigation", name="Views")
        page.goto(url)
        for who, names in VIEWS.items():
            page.get_by_label("Token").fill(served.tokens[who])
            button(page, "Open the desk").click()
            expect(page.locator("#caller")).to_contain_text(f"is {who},")
            expect(views.get_by_role("link")).to_have_text(names)
            for name in names:
                link(views, name).click()
                expect(page.get_by_role("heading", level=1, name=name)).to_be_visible()
                if name == "Credit and payments":
                    expect(page.get_by_text("C1")).to_be_visible()
                    assert bool(page.locator("main form:visible").count()) == (who == "manager")
                elif name == "Limits":
                    rows = page.get_by_role("table", name="Sub-accounts")
                    expect(rows).to_contain_text("east")
                    assert ("west" in rows.inner_text()) == (who != "east")
                    assert bool(rows.get_by_role("button").count()) == (who == "manager")
                elif name == "Undo":
                    expect(page.get_by_role("table", name="Feeds")).to_contain_text("by both")
            if who in ("trader", "east"):
                page.goto(f"{url}/#/customer?name=ACME")
                expect(figure(page, "Headroom")).to_have_text("280.00")
                positions = page.get_by_role("table", name="Positions")
                expect(positions).to_contain_text("B1")
                assert (
                    ("HUSH" in positions.inner_text())
                    == bool(link(page, "Terms").count())
                    == (who == "trader")
                )
                page.goto(f"{url}/#/undo")
                expect(page.get_by_text("This view is not available")).to_be_visible()
            button(page, "Forget token").click()
        page.goto("about:blank")
