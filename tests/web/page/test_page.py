import zipfile

from playwright.sync_api import expect

from tests.support.commands import run
from tests.support.events import as_lines, bid
from tests.web.page.rig import HOSTILE, button, credit, figure, link, served
from tests.web.test_sheets import delimited, row, workbook

ACME = "#/customer?name=ACME"


def test_the_list_tells_no_credit_from_a_need_that_none_covers(page, replay):
    page.goto(replay)
    rows = page.locator("tbody tr")
    expect(rows.nth(0)).to_contain_text(
        "UNCOVERED short1 unpriced150.000.000.00\N{MINUS SIGN}150.00Uncovered"
    )
    expect(rows.nth(1).locator("td")).to_have_text(
        ["ACME", "1,270.00", "0.00", "4,000.00", "2,730.00", "31.75%"]
    )
    expect(rows.nth(2)).to_contain_text("no credit recorded")
    expect(page.locator("#state")).to_have_text("Replay")
    expect(page.locator("#clock")).to_contain_text("2019-07-14 10:00 EDT")


def test_hostile_names_stay_text_and_route_correctly(page, replay):
    page.goto(replay)
    for name in HOSTILE:
        link(page, name).click()
        expect(page.locator("main h1")).to_have_text(name)
        link(page, name).click()
        expect(page.get_by_role("heading", name="Bid ")).to_have_text(f"Bid {name}")
        expect(page.get_by_role("table", name="History")).to_contain_text(name.replace('"', '\\"'))
        assert page.locator("main img, [style]").count() == 0
        link(page, "Customers").click()
    link(page, "Rejected events").click()
    expect(page.locator("pre")).to_have_text(["\ufffd not text", HOSTILE[0]])


def test_positions_are_paged_and_filtered_in_the_address(page, replay):
    page.goto(f"{replay}#/customer?name=UNCOVERED")
    rows = page.get_by_role("table", name="Positions").locator("tbody tr")
    link(page, "DAM bid 31").click()
    expect(page.locator("[aria-current]", has_text="DAM bid")).to_be_visible()
    link(page, "Next").click()
    expect(rows).to_have_count(6)
    page.reload()
    expect(rows).to_have_count(6)
    page.go_back()
    expect(rows).to_have_count(25)
    link(page, "See these terms").click()
    expect(page.locator(".term")).to_contain_text("Missing: the 2019-07 rate for H Q")


def test_a_what_if_takes_a_sample_or_a_file(page, replay):
    page.goto(f"{replay}{ACME}&tab=what-if")
    button(page, "Use a sample").click()
    button(page, "Check").click()
    far_off = page.get_by_role("table", name="Bids").locator("tbody tr").last
    expect(far_off).to_contain_text("Counts from 2019-07-17 05:00 EDT0.00+1,200.00")

    lines = as_lines([bid("wheel", (10, 9), bid_id="W2"), b"{oops"])
    page.get_by_label("Upload").set_input_files(
        {"name": "b.jsonl", "mimeType": "text/plain", "buffer": lines}
    )
    expect(far_off).to_have_count(0)
    button(page, "Check").click()
    expect(page.get_by_text("Whether it fits is unknown.")).to_be_visible()
    expect(page.locator(".reason").first).to_contain_text("In the batch, 1 line was rejected")
    expect(figure(page, "Headroom after")).to_have_text("2,640.00")
    expect(page.locator(".rejection")).to_contain_text("Line 2")


def test_a_change_is_explained_between_new_york_times(page, replay):
    page.goto(f"{replay}{ACME}&tab=explain")
    for text, problem in (("2018-11-04 01:30", "happens twice"), ("2019-03-10 02:30", "there is no")):
        page.get_by_label("From").fill(text)
        button(page, "Explain").click()
        expect(page.locator("main").get_by_role("alert")).to_contain_text(problem)
    page.get_by_label("From").fill("2019-07-14 09:30")
    button(page, "Explain").click()
    expect(page.locator(".panel tr.sum td")).to_have_text(
        ["Operating requirement", "1,200.00", "1,270.00", "+70.00"]
    )
    with page.expect_download() as download:
        button(page, "Download xlsx").click()
    assert zipfile.is_zipfile(download.value.path())


def test_the_keyboard_alone_reaches_a_formula_and_reads_the_chart(page, replay):
    def tab_to(target):
        expect(target).to_be_visible()
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                break
        expect(target).to_have_css("outline-style", "solid")

    page.goto(replay)
    tab_to(link(page, "ACME"))
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("slider"))
    expect(page.locator(".readout")).to_contain_text("Operating requirement1,270.00")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".readout")).to_contain_text("2019-07-14 09:00:00 EDTVirtual bids1,200.00")
    tab_to(link(page, "Wheel"))
    page.keyboard.press("Enter")
    expect(page.locator(".term code")).to_contain_text("10 MWh x $7.00")
    tab_to(link(page, "W1"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("table", name="Facts")).to_contain_text("DAM bid: 10 MWh at $7.00")
    expect(page.locator(".panel")).to_be_focused()


def test_no_view_is_wider_than_a_phone(page, replay):
    page.set_viewport_size({"width": 390, "height": 844})
    for route, sign in (
        ("#/customers", "ACME"),
        (ACME, "W1"),
        (f"{ACME}&tab=terms", "VSG-15"),
        (f"{ACME}&tab=changes", "Bid submitted"),
        ("#/rejected", "not text"),
    ):
        page.goto(replay + route)
        expect(page.locator("main")).to_contain_text(sign)
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_money_keeps_digits_that_a_float_would_lose(page, replay):
    page.goto(replay)
    shown = page.evaluate("""async () => {
        const { difference, money, quantity, signed } = await import("./js/money.js");
        return [money("90071992547409931.01"), signed(difference("0.10", "0.15")), quantity("1200.000")];
    }""")
    assert shown == ["90,071,992,547,409,931.01", "\N{MINUS SIGN}0.05", "1,200"]


def test_a_failing_server_is_stale_and_a_wrong_name_is_an_error(page, replay):
    page.expected += ["404", "503"]
    page.goto(f"{replay}#/customer?name=NOBODY")
    expect(page.locator("main").get_by_role("alert")).to_contain_text("There is no customer 'NOBODY'")
    page.route("**/api/customers*", lambda route: route.fulfill(status=503, json={"detail": "No Redis."}))
    link(page, "Customers").click()
    expect(page.locator("#state")).to_have_text("Stale")
    expect(page.locator("#banner")).to_have_text("No Redis.")


def test_a_token_is_asked_for_and_kept_out_of_addresses(page, log, tmp_path):
    token = run("token", tmp_path / "tokens", "--customer", "ACME", "--read").stdout.strip()
    page.expected += ["401"]
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    with served(tmp_path, "--log", log, "--tokens", tmp_path / "tokens") as url:
        page.goto(url)
        field = page.get_by_label("Token")
        expect(field).to_be_focused()
        field.fill("wrong")
        field.press("Enter")
        expect(page.get_by_text("does not accept that token")).to_be_visible()
        field.fill(token)
        field.press("Enter")
        expect(page.locator("tbody a")).to_have_text(["ACME"])
        page.reload()
        expect(page.locator("tbody a")).to_have_text(["ACME"])
        assert page.evaluate("[Object.values(sessionStorage), localStorage.length]") == [[token], 0]
        assert not any(token in address for address in [*addresses, page.url])
        button(page, "Forget token").click()
        expect(field).to_be_visible()
        page.close()


def test_a_what_if_takes_a_bid_sheet_pasted_or_uploaded(page, replay):
    """ACME has 2,730 of headroom, and a virtual supply costs 60 a MWh."""
    page.goto(f"{replay}{ACME}&tab=what-if")
    upload, headroom = page.get_by_label("Upload"), figure(page, "Headroom after")

    def expect_headroom(amount):
        button(page, "Check").click()
        expect(headroom).to_have_text(amount)

    upload.set_input_files({"name": "b.xlsx", "mimeType": "application/zip", "buffer": workbook(row(1))})
    expect(page.get_by_placeholder("b.xlsx will be checked")).to_be_visible()
    expect_headroom("2,670.00")
    expect(page.get_by_text("these columns are not known")).to_be_visible()

    page.locator("textarea").fill(delimited(row(2), separator="\t").decode())
    expect_headroom("2,610.00")

    upload.set_input_files({"name": "b.csv", "mimeType": "text/csv", "buffer": delimited(row(3))})
    expect(headroom).to_have_count(0)
    expect_headroom("2,550.00")


def test_a_what_if_fits_when_the_batch_and_the_book_were_read_whole(page, tmp_path):
    (log := tmp_path / "log.jsonl").write_bytes(as_lines([credit(100)]))
    with served(tmp_path, "--log", log) as address:
        page.goto(f"{address}{ACME}&tab=what-if")
        page.locator("textarea").fill(as_lines([bid("wheel", (10, 9))]).decode())
        button(page, "Check").click()
        expect(page.get_by_text("It fits.")).to_be_visible()
        expect(figure(page, "Headroom after")).to_have_text("10.00")
        page.close()
