"""The slips of a desk that keeps its book in sheets never make a batch fit unremarked.

Every sheet is made up. On the example prices, a MWh of virtual supply in zone J at HE16 costs 52.
"""

from pathlib import Path

import pytest

import bidcredit
from tests.support.shared import ROOT

HEADER = "Date,HE,Zone,Side,MW,Price"
OPTIONS = {"customer": "ACME", "prices": ROOT / "examples/prices"}


def bids(mw, day="7/16/2024", **columns):
    return f"{','.join([*columns, HEADER])}\n{','.join([*columns.values(), day])},16,J,INC,{mw},45"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(sheets):
        for name, text in sheets.items():
            Path(f"{name}.csv").parent.mkdir(exist_ok=True)
            Path(f"{name}.csv").write_text(text)
        return [f"{name}.csv" for name in sheets]

    return write


@pytest.fixture
def check(files):
    def check(book, batch=None, **options):
        log = files({"credit": "Ref,Type,Amount,Date\nLC-1,Letter of credit,5000,7/1/2024"} | book)
        [path] = files({"batch": batch or bids(5)})
        return bidcredit.check(path, log=log, **OPTIONS, **options).customers["ACME"]

    return check


SLIPS = {
    "may be this customer misspelt": {"book": bids(80, Customer="Acme LLC")},
    "An ID may be mistyped": {
        "book": bids(20, ID="V1"),
        "settlements": "ID,Hour,Amount,Date\nV-1,2024-07-16 15:00,900,7/16/2024",
    },
    "In the book, 1 event was rejected": {
        "credit": "Ref,Type,Amount,Date,Status\nA,Cash,5000,7/1/24,Pending"
    },
    "The book lacks energy charges": {
        "energy_basis_set": "month,amount,date\n2023-07,3100,5/1/2024",
        "book": bids(1, "7/30/2024"),
    },
}


@pytest.mark.parametrize("reason", SLIPS)
def test_a_slip_in_the_book_leaves_the_verdict_unknown(check, reason):
    checked = check(SLIPS[reason])
    assert checked.fits is None and reason in " ".join(checked.reasons)


@pytest.mark.parametrize(("expiry", "shortfall"), [("6/30/2024", 260), ("7/15/2024", 260), ("7/16/2024", 0)])
def test_credit_counts_for_bids_up_to_its_last_day(check, expiry, shortfall):
    checked = check({"credit": f"Ref,Type,Amount,Date,Expiry\nLC,Cash,5000,7/1/2023,{expiry}"})
    assert (checked.fits, checked.shortfall, checked.cost) == (not shortfall, shortfall, 5 * 52)
    assert any("'LC' lasts only to" in each for each in checked.warnings) == bool(shortfall)


def test_an_expiry_that_is_no_date_is_not_taken_for_never(check):
    checked = check({"credit": "Ref,Type,Amount,Date,Expiry\nLC,Cash,5000,7/1/2023,TBD"})
    assert checked.fits is None and "1 line was rejected" in checked.reasons[0]


def test_without_them_it_fits(check):
    credit = "Ref,Type,Amount,Date,Expiry\nA,Cash,2500,7/1/24,7/1/25\nB,Cash,2500,7/1/24,Evergreen"
    checked = check({"book": bids(80), "credit": credit})
    assert (checked.fits, checked.warnings, checked.credit_after.headroom) == (True, [], 5000 - 85 * 52)


def test_a_settlements_file_is_read_by_its_name(check):
    settled = "ID,Hour,Amount,Date,at\nV1,2024-07-16 15:00,9000,7/16/2024,7/18/2024"
    assert check({"book": bids(20, ID="V1"), "settlements": settled}).shortfall == 9000 + 5 * 52 - 5000


def test_a_time_before_the_close_does_not_hide_the_mornings_bids(check):
    checked = check({"book": bids(80)}, bids(30), as_of="2024-07-15T04:30:00-04:00")
    assert checked.fits is None and "bids for 2024-07-16 that --as-of leaves out" in checked.reasons[0]


def test_credit_that_is_dated_after_the_bids_is_pointed_out(check):
    checked = check({"credit": "Ref,Type,Amount,Date\nA,Cash,5000,8/20/2024"})
    assert "as of 2024-08-20 00:00 EDT" in checked.warnings[0]


def test_a_later_copy_of_a_sheet_replaces_its_bids_and_says_so(files):
    paths = files({"book": bids(80), "v2/book": bids(90), "v3/book": bids(90)})
    result = bidcredit.replay(paths, **OPTIONS)
    assert (result.customers["ACME"].operating_requirement, result.rejected) == (90 * 52, [])
    [warning] = result.warnings
    assert "80 MWh becomes 90 MWh" in warning


@pytest.mark.parametrize("name", ["book", "book.csv"])
def test_a_batch_named_for_one_of_the_books_sheets_amends_that_one_alone(check, name):
    checked = check({"other": bids(10), "book": bids(20)}, bids(30), sheet_name=name)
    assert (checked.after["operating_requirement"], checked.cost) == (40 * 52, 10 * 52)


def test_a_row_with_a_time_does_not_lose_in_silence_to_one_without(files):
    paths = files({"old": bids(20, ID="V1"), "new": bids(2000, ID="V1", submitted_at="7/15/2024 04:00")})
    [rejected] = bidcredit.replay(paths, **OPTIONS).rejected
    assert (rejected.code, rejected.source.file) == ("conflict", "new.csv")
