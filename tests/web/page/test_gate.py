"""The gate and its limits on the page. ACME has 1,000 of credit, and a virtual supply costs 60 a MWh."""

import pytest
from playwright.sync_api import expect

from tests.support.events import BID_AT, clock
from tests.web.in_process import serving_here
from tests.web.page.rig import HOSTILE, button, figure, link
from tests.web.rig import OPENING

SHEET = "Flow Date,HE,Zone,Side,MW,Price\n7/16/2019,16,J,INC,10,20\n7/16/2019,17,J,INC,{},20\n"


@pytest.fixture
def served(page, tmp_path):
    page.expected += ["401", "422"]
    with serving_here(tmp_path, [*OPENING, clock(BID_AT)]) as served:
        yield served
        for each in page.context.pages:
            each.goto("about:blank")


def enter(page, served, who, view):
    """Each click on a tab that is not in front takes two seconds."""
    page.bring_to_front()
    page.goto(f"{served.client.base_url}/#/{view}?name=ACME")
    page.get_by_label("Token").fill(served.tokens[who])
    button(page, "Open the desk").click()
    return page


def verdict(page):
    return page.get_by_role("region", name="Verdict")


def rows(page):
    return page.locator("textarea")


def requirement(served):
    return served.get("both", "limits", customer="ACME")["requirement"]


def test_a_trader_is_refused_until_a_credit_manager_posts_collateral(page, served):
    trader = enter(page, served, "trader", "submit")
    sheet = {"name": "tuesday.csv", "mimeType": "text/csv", "buffer": SHEET.format(10).encode()}
    trader.get_by_label("Upload a bid sheet").set_input_files(sheet)
    expect(rows(trader)).not_to_be_empty()
    button(trader, "Submit").click()
    for words in ("Refused. Nothing was booked", "$200.00 short", "Credit must cover", "6.6 MWh would fit"):
        expect(verdict(trader)).to_contain_text(words)
    assert requirement(served) == "0.00"

    manager = enter(page.context.new_page(), served, "manager", "credit")
    form = manager.get_by_role("form", name="Credit").first
    form.get_by_label("Reference").fill("WIRE-2")
    form.get_by_label("Amount in dollars").fill("1,500")
    form.get_by_role("button", name="Record the credit").click()
    expect(form).to_contain_text("Recorded")

    # There is now room to book the sheet twice.
    trader.bring_to_front()
    button(trader, "Submit").dblclick()
    expect(verdict(trader)).to_contain_text("Accepted. Booked 2 bids")
    expect(figure(trader, "Headroom left")).to_have_text("1,300.00")
    expect(button(trader, "Submit")).to_be_disabled()
    assert requirement(served) == "1200.00"


def test_a_lost_answer_is_asked_for_again_and_books_nothing_twice(page, served):
    page.expected.append("ERR_FAILED")
    enter(page, served, "trader", "submit")

    def lose(route):
        route.fetch()
        route.abort()

    page.route("**/api/submit?*", lose, times=2)
    rows(page).fill(SHEET.format(1))
    for name in ("Submit", "Try again"):
        with page.expect_event("requestfailed", lambda request: "submit" in request.url):
            button(page, name).click()
        expect(page.get_by_text("There is no verdict. The batch may yet be booked.")).to_be_visible()
    page.reload()
    doubt = page.get_by_text("has no verdict, and may yet be booked")
    rows(page).fill(SHEET.format(2))
    button(page, "Submit").click()
    expect(verdict(page)).to_contain_text("$380.00 short")  # 23 x 60 - 1,000
    expect(doubt).to_be_visible()
    rows(page).fill(SHEET.format(1))
    button(page, "Submit").click()
    expect(verdict(page)).to_contain_text("Accepted.")
    expect(doubt).to_have_count(0)
    assert requirement(served) == "660.00"


def test_a_typed_bid_meets_a_limit_and_a_halt_and_is_withdrawn(page, served):
    manager = enter(page.context.new_page(), served, "manager", "limits")
    button(manager, "Limit a new sub-account").click()
    manager.get_by_label("Sub-account", exact=True).fill("east")
    manager.get_by_label("MW in one bid").fill("5")
    button(manager, "Save the limits").click()
    expect(manager.get_by_role("table", name="Sub-accounts")).to_contain_text("5 MW a bid")

    enter(page, served, "east", "submit").get_by_text("Type a bid").click()
    for name, mw in ((HOSTILE[0], "4"), ("", "8")):
        for label, text in {
            "Location": "J",
            "Hour beginning": "15",
            "MW": mw,
            "Price": "20",
            "Bid ID": name,
        }.items():
            page.get_by_label(label, exact=True).fill(text)
        button(page, "Add to the batch").click()
    page.get_by_label("Take bids in order").check()
    button(page, "Submit").click()
    for words in ("Refused in part. Booked 1 of 2 rows", "3 MW over", HOSTILE[0]):
        expect(verdict(page)).to_contain_text(words)
    expect(button(page, "Submit")).to_be_disabled()

    manager.bring_to_front()
    button(manager, "Halt east").click()
    manager.get_by_label("Reason").fill(HOSTILE[0])
    button(manager, "Halt bidding").click()
    page.bring_to_front()
    expect(page.locator(".note", has_text="The sub-account east is halted.")).to_contain_text(HOSTILE[0])
    link(page, "the positions").click()
    page.get_by_role("button", name=f"Withdraw {HOSTILE[0]}").click()
    button(page, "Withdraw it").click()
    expect(verdict(page)).to_contain_text("Accepted. Withdrew 1 bid")
    assert requirement(served) == "0.00"
    manager.bring_to_front()
    button(manager, "Resume east").click()
    button(manager, "Resume bidding").click()
    expect(manager.get_by_text("Lifted the halt")).to_be_visible()
    assert not served.get("east", "limits", customer="ACME")["sub_accounts"]["east"]["limits"]["halted"]
