"""Rows into events. Every sheet here is made up."""

import json
from datetime import date, datetime, time
from decimal import Decimal
from types import SimpleNamespace

import openpyxl
import pytest

import bidcredit
from bidcredit.files.logs import without_refused
from bidcredit.sheets.reader import EventReader

HEADER = "customer,bid_id,date,hour_beginning,kind,location,mwh,price"
BLOCKS = f"{HEADER}\nACME,E1,2024-06-01,0,export,PJM,15,1234.50\nACME,E1,2024-06-01,0,export,PJM,2.5,-12.50\n"
OTHER = "ACME,E2,2024-06-01,0,export,PJM,1,1\n"
BID = {
    "type": "bid_submitted",
    "at": "2024-05-31T05:00:00-04:00",
    "customer": "ACME",
    "bid_id": "E1",
    "hour": "2024-06-01T00:00:00-04:00",
    "market": "dam",
    "kind": "export",
    "location": "PJM",
    "blocks": [{"mwh": "15.000", "price": "1234.5000"}, {"mwh": "2.500", "price": "-12.5000"}],
}
EUROPEAN = BLOCKS.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(data, **options):
        (tmp_path / "bids").write_bytes(data if isinstance(data, bytes) else data.encode())
        notes, rejected = [], []
        lines = without_refused(EventReader(notes.append, **options).lines(["bids"]), rejected.append)
        events = [json.loads(raw) for _, raw in lines]
        return SimpleNamespace(events=events, notes="\n".join(notes), rejected=list(map(str, rejected)))

    return read


def with_columns(names, *cells):
    rows = zip(BLOCKS.splitlines(), (names, *cells), strict=True)
    return "".join(f"{row},{more}\n" for row, more in rows)


def at_hours(column, day, *labels):
    rows = (f"ACME,{number},{day},{label},export,PJM,1,1\n" for number, label in enumerate(labels))
    return HEADER.replace("hour_beginning", column) + "\n" + "".join(rows)


FORMS = {
    "clean": BLOCKS,
    "byte-order mark": BLOCKS.encode("utf-8-sig"),
    "UTF-16 with tabs": BLOCKS.replace(",", "\t").encode("utf-16"),
    "code page": f"Offres d'été\n{BLOCKS}".encode("cp1252"),
    "CRLF": BLOCKS.replace("\n", "\r\n"),
    "semicolons and decimal commas": EUROPEAN.replace("1234", "1.234"),
    "title rows": f"Bids for June,,,\n\n{BLOCKS}",
    "footer": f"{BLOCKS}Total,,,,,,17.5,\n\nPrepared by the desk\n",
    "empty rows": BLOCKS.replace("\n", "\n,,,,,,,\n\n"),
    "aliases": BLOCKS.replace(HEADER, "Participant, Transaction ID ,Market Day,HB,TYPE,Bus,MW,Price ($/MWh)"),
    "accounting": BLOCKS.replace("1234.50", '"$1,234.50"').replace("-12.50", "(12.50)"),
    "spreadsheet date": BLOCKS.replace("2024-06-01,0", "6/1/24 0:00").replace("date,", ""),
    "hour ending": BLOCKS.replace("beginning", "ending").replace(",0,", ",HE01,"),
    "ending as a time": BLOCKS.replace("date,hour_beginning", "HE").replace("-01,0", "-01 1:00 AM"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_sheet_reads_the_same_however_it_was_saved(read, form):
    result = read(FORMS[form])
    assert (result.events, result.rejected) == ([BID], [])


def test_a_workbooks_own_dates_and_numbers_are_read(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    book.active.append(["ACME", 12345678901, date(2024, 6, 1), time(15), "export", 61847, 1.234, 0.1 + 0.2])
    book.save(tmp_path / "book.xlsx")
    [bid] = read((tmp_path / "book.xlsx").read_bytes()).events
    assert (bid["bid_id"], bid["location"]) == ("12345678901", "61847")
    assert bid["hour"] == "2024-06-01T15:00:00-04:00"
    assert bid["blocks"] == [{"mwh": "1.234", "price": "0.3000"}]


@pytest.mark.parametrize(
    ("column", "day", "labels", "hours"),
    [
        ("HB", "2024-11-03", ("1", "HB25", "2", "23"), "01-04 01-05 02-05 23-05"),
        ("HB", "2024-11-03", ("01:00 EDT", "01:00 EST", "1 EST"), "01-04 01-05 01-05"),
        ("HE", "2024-11-03", ("2", "2*", "02X", "3", "24:00"), "01-04 01-05 01-05 02-05 23-05"),
        ("HE", "2024-03-10", ("2", "4", "24"), "01-05 03-04 23-04"),
        ("Hour", "2024-06-01", ("HB5", "HE5"), "05-04 04-04"),
    ],
)
def test_hours_are_numbered_as_the_clock_shows_them(read, column, day, labels, hours):
    events = sorted(read(at_hours(column, day, *labels)).events, key=lambda event: event["bid_id"])
    assert [each["hour"] for each in events] == [f"{day}T{h[:2]}:00:00{h[2:]}:00" for h in hours.split()]


@pytest.mark.parametrize(
    ("column", "day", "labels", "cause"),
    [
        ("HB", "2024-11-03", ["01:00"], "happens twice"),
        ("HB", "2024-11-04", ["25"], "comes once"),
        ("HB", "2024-03-10", ["2"], "is skipped"),
        ("HB", "2024-06-01", ["24"], "Use 0 to 23"),
        ("HB", "2024-06-01", ["HE3"], "Rename the column"),
        ("HB", "2024-06-01", ["15:30"], "not on the hour"),
        ("HE", "2024-06-01", ["0"], "Use 1 to 24"),
        ("HE", "2024-11-03", ["12", "25"], "line 3 suggests that the 25 hours"),
        ("HE", "2024-03-10", ["12", "3"], "line 3 suggests that the 23 hours"),
    ],
)
def test_a_doubtful_hour_is_rejected(read, column, day, labels, cause):
    result = read(at_hours(column, day, *labels))
    assert result.events == []
    assert result.rejected[0].startswith(f"bids line 2, {column}: ") and cause in result.rejected[0]


def test_a_bare_hour_column_could_mean_either_and_gives_no_result(read):
    with pytest.raises(bidcredit.BidcreditError, match="could begin the hour or end it"):
        read(at_hours("Hour", "2024-06-01", "5"))


@pytest.mark.parametrize(
    ("second_row", "rejection"),
    [
        ("ACME,E1,2024-06-01,0,export,PJM,lots,1", "line 3, mwh: 'lots' is not a number"),
        ("ACME,E1,2024-06-01,0,export,PJM,-1,1", "line 3, mwh: -1 is out of range"),
        ("ACME,E1,2024-06-01,0,export,PJM,1,", "line 3, price: It is empty"),
        ("ACME,E1,2024-06-01,0,export,NPX,1,1", "line 3, location: 'NPX' differs from 'PJM' on line 2"),
        ("ACME,E1,2024-06-01,0,swap,PJM,1,1", "line 3, kind: 'swap' is not known"),
        ("ACME,E1,2024-06-31,0,export,PJM,1,1", "line 3, date: '2024-06-31' is not"),
        ("ACME,E1,2024-06-01,x,export,PJM,1,1", "line 3, hour_beginning: 'x' is not"),
        (",E1,2024-06-01,0,export,PJM,1,1", "line 3, customer: It is empty"),
        ("ACME\u200b,E1,2024-06-01,0,export,PJM,1,1", "line 3, customer: 'ACME\\u200b' has a character"),
        ("ACME,#REF!,2024-06-01,0,export,PJM,1,1", "line 3, bid_id: '#REF!' is a formula"),
        (",,,,,,1,1", "line 3, customer: It is empty"),
        ("ACME,E1,2024-06-01,0,export,PJM,1,1,234.50", "line 3: The row has more cells"),
        ("ACME,E1,2024-06", "line 3: The row is cut short"),
    ],
)
def test_one_bad_block_leaves_out_its_whole_bid_and_no_other(read, second_row, rejection):
    first = BLOCKS.splitlines()[1]
    result = read(f"{HEADER}\n{first}\n{second_row}\n{OTHER.replace('ACME', 'B')}{OTHER}")
    assert ("ACME", "E2") in (left := [(each["customer"], each["bid_id"]) for each in result.events])
    assert ("ACME", "E1") not in left
    assert any(each.startswith(f"bids {rejection}") for each in result.rejected)


@pytest.mark.parametrize(
    ("data", "rejection"),
    [
        (f"{HEADER}\n{OTHER}".replace(",", ";").replace(";1;", ";1.234;"), "mwh: '1.234' could be 1.234 or"),
        (EUROPEAN.replace("2024-06-01", "01/06/2024"), "date: '01/06/2024' could have its day or its month"),
        (BLOCKS.replace("E1", "1.23457E+11"), "bid_id: '1.23457E+11' has lost digits"),
        (BLOCKS.replace("ACME", "Énergie").encode("cp1252"), "Save the file as UTF-8"),
    ],
    ids=range(4),
)
def test_what_is_ambiguous_is_named(read, data, rejection):
    result = read(data)
    assert result.events == []
    assert result.rejected[0].startswith("bids line 2") and rejection in result.rejected[0]


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (with_columns("Trader", "Pat", ""), "not used: 'Trader'"),
        (BLOCKS + OTHER + OTHER, "line 5 repeats line 4"),
        (BLOCKS.replace("2024-06-01", "6/1/24"), "'6/1/24' were read as month/day/year"),
        (at_hours("HB", "2024-11-03", "1"), "taken for the first"),
    ],
    ids=range(4),
)
def test_what_was_assumed_is_said(read, data, note):
    assert note in read(data).notes


@pytest.mark.parametrize(
    ("first", "second", "total"),
    [("16", "", "16"), ("15", "1", "16"), ("16", "16", "16"), ("0", "", "0"), ("2", "2", None)],
)
def test_a_schedule_is_given_once_or_block_by_block(read, first, second, total):
    result = read(with_columns("scheduled_mwh,dam_lbmp", f"{first},30", f"{second},"))
    assert [Decimal(each["scheduled_mwh"]) for each in result.events[1:]] == (
        [Decimal(total)] if total else []
    )
    assert ["a block's or the whole bid's" in each for each in result.rejected] == ([] if total else [True])


def test_missing_times_follow_the_timetable(read):
    columns = "market,scheduled_mwh,dam_lbmp,actual_mwh,rt_lbmp,settled_amount"
    result = read(with_columns(columns, "dam,15,30,,,", "ham,,,17,40,(5)"))
    assert [(each["type"], each["at"][5:16]) for each in result.events] == [
        ("bid_submitted", "05-31T05:00"),
        ("dam_posted", "05-31T11:00"),
        ("bid_submitted", "05-31T22:45"),
        ("rt_completed", "06-01T01:00"),
        ("settled", "06-03T08:00"),
    ]
    assert "filled in 5 event times" in result.notes


def test_a_live_sheet_is_never_dated_ahead(read):
    [bid] = read(BLOCKS.replace("2024", "2190"), live=True).events
    assert datetime.fromisoformat(bid["at"]) <= datetime.now().astimezone()


def test_a_later_revision_amends_a_bid_and_a_withdrawal_ends_it(tmp_path):
    def requirement(text):
        (tmp_path / "bids.csv").write_text(text)
        return bidcredit.replay(tmp_path / "bids.csv").customers["ACME"].operating_requirement

    assert requirement(with_columns("revision", "2", "1")) == Decimal("18517.50")  # 15 x 1,234.50
    assert requirement(with_columns("withdrawn_at", "2024-05-30 12:00", "")) == 0
