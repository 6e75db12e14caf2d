"""The page's upload and forms, on a database."""

import ast
import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.shared import ROOT
from tests.web.page.rig import button, figure, link, served

SOON = (datetime.now(UTC) + timedelta(days=2)).date()
MAPPING = b'[columns]\nSlot = "hour_ending"\n'


def choose(page, label, name, content):
    page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})


def wheels(page, *rows):
    """A row is an hour and its MW, at 10 a MWh."""
    lines = [f"{SOON},{hour},Wheel,IESO,PJM,{mw},10\n" for hour, mw in rows]
    content = "".join(["Flow Date,Slot,Type,Source,Sink,MW,Price\n", *lines]).encode()
    choose(page, "Choose a file of bids", "<b>odd.csv", content)


def test_a_sheet_that_needs_help_is_stored_and_then_edited(page, tmp_path):
    page.expected.append("400")
    with served(tmp_path, "--db", tmp_path / "desk.db") as url:
        page.goto(f"{url}#/bids")
        wheels(page, (15, 10), (16, 20))
        expect(page.get_by_role("alert")).to_contain_text("say in a mapping file which is which")
        choose(page, "Mapping file", "odd.toml", MAPPING)
        expect(page.get_by_text("does not say whose bids")).to_be_visible()
        page.get_by_label("Whose bids are they?").fill("ACME")
        button(page, "Read it again").click()
        expect(page.get_by_text("No credit is recorded.")).to_be_visible()
        button(page, "Store in the book").click()
        expect(page.get_by_text("Stored <b>odd.csv.")).to_be_visible()

        link(page, "Credit and payments").click()
        form = page.get_by_role("form", name="Credit").first
        form.get_by_label("Reference").fill("LC")
        form.get_by_label("Amount in dollars").fill("1.000,50")
        form.get_by_role("button", name="Record the credit").click()
        expect(form.get_by_role("alert")).to_contain_text("Amount: write dollars and cents")
        form.get_by_label("Amount in dollars").fill("1,000")
        form.get_by_role("button", name="Record the credit").click()
        button(page, "Change LC").click()
        form.get_by_label("Amount in dollars").fill("350")
        button(page, "Save the change").click()
        expect(figure(page, "Headroom")).to_have_text("50.00")

        link(page, "Add bids").click()
        wheels(page, (15, 11), (16, "?"))
        expect(page.get_by_text("Only 1 of 2 rows")).to_be_visible()
        expect(page.get_by_text("Whether it fits is unknown.")).to_be_visible()
        expect(page.locator(".mark", has_text="fits")).to_have_count(0)
        button(page, "Store the rest anyway").click()
        link(page, "See today's requirement").click()
        expect(page.get_by_text("1 row could not be counted")).to_be_visible()
        page.get_by_role("button", name="Dismiss <b>odd.csv line 3").click()
        expect(page.get_by_text("1 row could not be counted")).to_have_count(0)

        page.get_by_role("navigation", name="Views").get_by_text("Add bids").click()
        wheels(page, (15, 16))
        expect(page.get_by_role("table", name="Amended bids")).to_contain_text("11 MWh becomes 16 MWh")
        expect(page.get_by_text("It does not fit.")).to_be_visible()
        page.get_by_label("Withdraw that bid").click()
        expect(page.get_by_text("It fits.")).to_be_visible()
        less = {"type": "credit_posted", "customer": "ACME", "credit_id": "LC", "kind": "collateral"}
        page.request.post(
            f"{url}api/page/account", data={"event": less | {"amount": "100"}, "replaces": True}
        )
        expect(page.get_by_text("The shortfall is 60.00")).to_be_visible()
        button(page, "Store in the book").click()
        link(page, "See today's requirement").click()
        expect(figure(page, "Operating requirement")).to_have_text("160.00")
        why = page.get_by_role("table", name="Why it changed")
        expect(why.locator("td.number")).to_have_text(
            ["0.00", "+300.00", "+60.00", "\N{MINUS SIGN}200.00", "160.00"]
        )
        page.goto("about:blank")


def test_a_replayed_log_offers_nothing_to_enter(page, replay):
    page.goto(f"{replay}#/credit?name=ACME")
    expect(page.get_by_role("table", name="Credit")).to_contain_text("4,000.00")
    expect(page.locator("main form")).to_have_count(0)
    expect(link(page, "Add bids")).to_have_count(0)
    link(page, "Today").click()
    expect(page.get_by_role("table", name="Why it changed")).to_contain_text("New bids")


def test_no_message_about_a_sheet_or_a_verdict_asks_for_a_flag(page, replay):
    engine = ROOT / "engine/bidcredit"
    files = [*engine.glob("sheets/*.py"), *engine.glob("analysis/*.py"), engine / "desk/verdict.py"]
    files += [*engine.glob("gate/*.py"), engine / "counting/submission.py", engine / "desk/gate_preview.py"]
    terminal = re.compile(r"--[a-z]|`bidcredit |`(feed|submit)`")
    messages = []
    for path in (each for each in files if each.name != "estimating.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (
            str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings
        )
        messages += [text for text in texts if terminal.search(text) and " " in text]
    assert len(messages) > 10
    page.goto(replay)
    shown = page.evaluate("async (all) => all.map((await import('./js/wording.js')).plain)", messages)
    assert [text for text in shown if terminal.search(text)] == []
