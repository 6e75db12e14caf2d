"""The panel of calls, on a database. Supply costs 60 a MWh."""

from playwright.sync_api import expect

from tests.support.calls import at, letter, supply
from tests.support.database import Db
from tests.support.events import rates
from tests.web.page.rig import button, figure, served


def test_a_call_is_shown_and_then_met_by_a_letter_that_keeps_its_last_day(page, tmp_path):
    db = Db(tmp_path / "desk.db")
    db.feed([rates(), letter(40_000, expires="2019-09-20", credit_id="<b>LC"), supply(900, at(14))])
    with served(tmp_path, "--db", db.path) as url:
        page.goto(f"{url}#/credit")
        expect(figure(page, "Called for")).to_have_text("14,000.00")
        expect(figure(page, "Due by")).to_have_text("2019-07-16 09:00 EDT")
        button(page, "Change <b>LC").click()
        page.get_by_role("form", name="Credit").first.get_by_label("Amount in dollars").fill("60,000")
        button(page, "Save the change").click()
        expect(page.get_by_text("No call", exact=True)).to_be_visible()
        expect(figure(page, "Could be taken back now")).to_have_text("6,000.00")
        expect(page.get_by_text("'<b>LC' of $60,000.00 ends on 2019-09-20")).to_have_count(1)
        page.goto("about:blank")
