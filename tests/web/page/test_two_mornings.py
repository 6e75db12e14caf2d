from playwright.sync_api import expect

from tests.support.nyiso_site import nyiso_site
from tests.support.shared import ROOT, shared
from tests.support.started import Clock, started
from tests.web.page.mornings import FIRST_MORNING, NEXT_MORNING, Dollars, workbook
from tests.web.page.rig import button, figure, link

FETCHING_MS = 120_000


def test_from_an_empty_desk_to_the_next_morning(page, tmp_path):
    prices, clock = shared("nyiso/2024"), Clock(tmp_path, FIRST_MORNING)
    dollars = Dollars(prices)
    held, lost = f"{dollars.held:,.2f}", f"{dollars.lost:,.2f}"
    requirement, why = figure(page, "Operating requirement"), page.get_by_role("table", name="Why it changed")
    with nyiso_site(prices) as site, started(tmp_path, "--prices-url", site.url, clock=clock) as (url, _):
        site.as_of(FIRST_MORNING)
        page.goto(url)
        expect(page.locator("label", has=page.get_by_role("radio", checked=True))).to_contain_text(
            "It is a reconstruction"
        )
        button(page, "Use this edition").click()

        page.get_by_label("Your firm").fill("MADE-UP")
        page.get_by_label("Amount in dollars").fill("$25,000")
        page.get_by_label("Reference").fill("LC-1")
        button(page, "Record the credit").click()

        assert site.requests == []
        button(page, "Fetch prices from NYISO").click()
        expect(page.get_by_text("Drop a file of bids here")).to_be_visible(timeout=FETCHING_MS)
        page.get_by_label("Choose a file of bids").set_input_files(workbook(tmp_path / "thursday.xlsx"))
        expect(figure(page, "Cost now")).to_have_text(f"+{held}", timeout=FETCHING_MS)
        for text in ("All 2 rows", "All 140 MWh", "It fits."):
            expect(page.get_by_text(text, exact=True)).to_be_visible()
        expect(page.get_by_text("Support rates for 2024-08: Computed from 152 days")).to_be_visible()
        button(page, "Store in the book").click()
        expect(requirement).to_have_text(held)
        expect(figure(page, "Headroom")).to_have_text(f"{25_000 - dollars.held:,.2f}")
        expect(why.locator("td.number")).to_have_text(["0.00", f"+{held}", held])

        site.as_of(NEXT_MORNING)
        clock.set(NEXT_MORNING)
        expect(requirement).to_have_text(lost, timeout=FETCHING_MS)
        expect(why.locator("td.number")).to_have_text([held, f"\N{MINUS SIGN}{held}", f"+{lost}", lost])
        expect(why.locator("tr", has_text="owed to NYISO").locator(".mark")).to_have_text("estimated")
        expect(page.locator(".mark", has_text="8 estimated")).to_be_visible()

        link(page, "Credit and payments").click()
        button(page, "Fill in the week ending 2024-08-02").click()
        payment = page.get_by_role("form", name="Payment")
        payment.get_by_label("Amount in dollars").fill("40,000")
        button(page, "Record the payment").click()
        expect(payment.get_by_role("alert")).to_contain_text(f"more than the {lost} that is left")
        payment.get_by_label("Amount in dollars").fill("4,000")
        button(page, "Record the payment").dblclick()
        expect(requirement).to_have_text(left := f"{dollars.lost - 4000:,.2f}")
        expect(page.get_by_role("table", name="Payments").locator("tbody tr")).to_have_count(1)
        page.goto("about:blank")

    tutorial = (ROOT / "docs/tutorial.md").read_text()
    assert [each for each in (held, lost, left) if each not in tutorial] == []
