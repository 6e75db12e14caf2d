"""Made-up bid sheets, against the rig's market: a virtual supply costs 60 a MWh."""

import gzip
import io
import sys
import zipfile

import openpyxl
import pytest

from tests.web.rig import RIVAL, RIVALS_SECRETS

CSV = {"Content-Type": "text/csv; charset=utf-8"}
XLSX = {"Content-Type": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
HEADER = ["Customer", "Bid ID", "Kind", "Zone", "Date", "HB", "MW", "Price", "Colour"]
MIB = 1024**2


def row(mwh, customer="ACME", bid_id="S1"):
    return [customer, bid_id, "virtual supply", "N.Y.C.", "2019-07-16", 15, mwh, 20, "red"]


def delimited(*rows, separator=","):
    return "".join(separator.join(map(str, each)) + "\n" for each in (HEADER, *rows)).encode()


def workbook(*rows, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for each in (HEADER, *rows):
        book.active.append(each)
    for place, value in cells.items():
        book.active[place] = value
    book.save(file)
    return file.getvalue()


def check(server, body, headers=CSV, who="reader", status=200):
    response = server.ask("POST", "/api/check", who, headers, content=body)
    assert response.status_code == status, response.text
    return response


@pytest.mark.parametrize(
    ("headers", "write"),
    [
        (CSV, delimited),
        ({"Content-Type": "text/tab-separated-values"}, lambda *rows: delimited(*rows, separator="\t")),
        (XLSX, workbook),
    ],
)
def test_a_sheet_is_priced_with_its_bad_rows_and_notes(on_log, headers, write):
    answer = check(on_log, write(row(1), row(2), row("lots", bid_id="S2")), headers).json()
    assert {name: each["cost"] for name, each in answer["customers"].items()} == {"ACME": "180.00"}
    (rejected,) = answer["rejected"]
    assert (rejected["source"], rejected["field"]) == ({"file": "request", "line": 4}, "MW")
    assert any(note.startswith("request: ") and "Colour" in note for note in answer["notes"])


@pytest.mark.parametrize(("headers", "write"), [(CSV, delimited), (XLSX, workbook)])
def test_a_limited_token_checks_only_its_own_customers(on_log, headers, write):
    text = check(on_log, write(row(1), row(1, RIVAL)), headers, status=403).text
    assert "request line 3" in text
    assert not any(secret in text for secret in RIVALS_SECRETS)


def test_a_sheet_is_bounded(on_log):
    packed = io.BytesIO(workbook(row(1)))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(32 * MIB))
    assert "unpacks to over 32 MiB" in check(on_log, packed.getvalue(), XLSX, status=413).text
    assert "over 4 MiB" in check(on_log, b" " * (4 * MIB + 1), status=413).text
    assert "compressed" in check(on_log, gzip.compress(delimited(row(1))), status=415).text
    many = delimited(*(row("", bid_id=number) for number in range(10_001)))
    assert "10,000" in check(on_log, many, status=413).text


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_a_small_workbook_with_a_far_cell_does_not_end_the_server(on_log):
    usual, odd = workbook(row(1), CV400000=1), io.BytesIO()
    assert "stray cell" in check(on_log, usual, XLSX, status=400).text
    # Written as no spreadsheet would, the cell gets past the reader's own check.
    with zipfile.ZipFile(io.BytesIO(usual)) as source, zipfile.ZipFile(odd, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b'<c r="CV', b'<c  r="CV'))
    assert "too much memory" in check(on_log, odd.getvalue(), XLSX, status=413).text
    on_log.get("status")


def test_an_unreadable_or_empty_sheet_is_named(on_log):
    assert "request: this is a zip" in check(on_log, workbook(row(1))[:500], XLSX, status=400).text
    assert "no bids" in check(on_log, delimited(), status=400).text


def test_another_site_cannot_post_a_sheet(tokenless):
    body, elsewhere = delimited(row(1)), {"Origin": "http://elsewhere.invalid"}
    for kind in (
        "text/plain",
        "text/plain; text/csv",
        "multipart/form-data",
        "application/x-www-form-urlencoded",
    ):
        check(tokenless, body, {"Content-Type": kind}, status=415)
    check(tokenless, body, CSV | elsewhere, status=403)
    asked = tokenless.client.options(
        "/api/check", headers=elsewhere | {"Access-Control-Request-Method": "POST"}
    )
    assert "access-control-allow-origin" not in asked.headers
    check(tokenless, body)


def test_a_sheet_with_no_customer_or_id_takes_them_from_the_query(on_log):
    body = b"Flow Date,Zone,Side,Price,HE16\n7/16/2019,NYC,Sell,20,3\n"

    def ask(**query):
        return on_log.ask("POST", "/api/check", "reader", CSV, content=body, params=query)

    answer = ask(customer="ACME", sheet_name="mine").json()["customers"]["ACME"]
    assert (answer["cost"], answer["bids"][0]["event"]["bid_id"]) == ("180.00", "mine:virtual_supply:N.Y.C.")
    assert "no column gives the customer" in ask().text
    assert (ask(customer=RIVAL).status_code, ask(customer="ACME", sheet_name=" ").status_code) == (403, 400)


def test_a_sheet_of_one_column_is_named(on_log):
    assert "only one column" in check(on_log, b"Bids\nINC J 10 MW\n", status=400).text
