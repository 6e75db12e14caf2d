"""Undoing on the page. Supply costs 60 a MWh."""

from playwright.sync_api import expect

from tests.support.database import Db
from tests.support.events import as_lines, rates, settled
from tests.web.page.rig import button, link, served
from tests.web.rig import credit, supply


def test_a_feed_is_previewed_kept_and_undone_and_so_is_one_event(page, tmp_path):
    db = Db(tmp_path / "desk.db")
    db.feed([rates(), credit(1000), supply(10), supply(2, bid_id="<i>B2")])
    (wrong := tmp_path / "<b>wrong.jsonl").write_bytes(as_lines([settled(0), supply(1, customer="ACNE")]))
    db.run("feed", wrong)
    with served(tmp_path, "--db", db.path) as url:
        page.goto(url)
        link(page, "Undo").click()
        changes = page.get_by_role("table", name="What changes for ACME")
        for answer, requirement in (("Keep it", "120.00"), ("Undo it", "720.00")):
            button(page, f"Undo {wrong}").click()
            expect(changes.get_by_role("row", name="Operating requirement 120.00 720.00")).to_be_visible()
            expect(page.get_by_text("leaves the book")).to_be_visible()
            button(page, answer).click()
            expect(button(page, "Undo it")).to_have_count(0)
            expect(page.get_by_role("status").filter(has_text="Undoing")).to_have_count(0)
            assert db.requirement() == requirement
        expect(page.get_by_role("table", name="Feeds").get_by_text("undone", exact=True)).to_be_visible()

        page.get_by_label("Words that it holds").fill("<i>b2")
        button(page, "Find").click()
        button(page, "Undo standard input line 4").click()
        button(page, "Undo it").click()
        expect(page.get_by_role("heading", name="standard input line 4 is undone")).to_be_visible()
        expect(changes.get_by_role("row", name="Headroom 280.00 400.00")).to_be_visible()
        page.goto("about:blank")
