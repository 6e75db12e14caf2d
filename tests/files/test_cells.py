"""Numbers, times and tables as people save them. Everything here is made up."""

import io
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

from bidcredit.errors import BidcreditError
from bidcredit.files.numbers import BadCell, decimal_mark, read_number
from bidcredit.files.tables import read_table
from bidcredit.files.text import read_toml
from bidcredit.files.times import is_day_first, read_stamp

WANTED = {"name": "name", "amount": "amount(usd)?"}
CLEAN = "name,amount,remark\nWEST,12.50,x\nNORTH,-3,x\n"


def workbook(*tabs):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in tabs:
        tab = book.create_sheet()
        for row in rows:
            tab.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$1,234.50", "1234.5"),
        ("(12.50)", "-12.5"),
        ("($1,234.50)", "-1234.5"),
        ("$ (12.50)", "-12.5"),
        ("-$12.50", "-12.5"),
        ("12.50-", "-12.5"),
        ("\u221212,5", "-12.5"),
        ("1.234,5", "1234.5"),
        ("1\xa0234,50 $", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        ("2.216E+01", "22.16"),
    ],
)
def test_a_number_is_read_however_it_is_dressed(text, value):
    assert read_number(text) == Decimal(value)


@pytest.mark.parametrize(
    "text", ["", "-", "N/A", "12%", "€12", "1,23,4", "1.2.3", "(12", "-(12)", "1 2", "NaN"]
)
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(BadCell, match="not a number"):
        read_number(text)


@pytest.mark.parametrize(
    ("column", "others", "separator", "value"),
    [
        (["1,234", "12.5"], ["3,5"], ";", "1234"),
        (["1,234", "12,5"], [], ",", "1.234"),
        (["1.234"], ["12,5"], ";", "1234"),
        (["1.234"], [], ",", "1.234"),
        (["1.234"], [], ";", None),
        (["1,234"], [], ",", None),
        (["1.234", "1,5", "2.5"], [], ",", None),
    ],
)
def test_the_column_and_then_the_file_decide_the_decimal_mark(column, others, separator, value):
    mark = decimal_mark(column, others, separator)
    if value:
        assert read_number(column[0], mark) == Decimal(value)
    else:
        with pytest.raises(BadCell, match=r"could be 1\.234 or 1234"):
            read_number(column[0], mark)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("6/1/24 0:00", "2024-06-01 04:00"),
        ("06/01/2024 12:30:00 AM", "2024-06-01 04:30"),
        ("6/1/2024 3 PM", "2024-06-01 19:00"),
        ("1-Jun-24", "2024-06-01 04:00"),
        ("Saturday, June 1, 2024", "2024-06-01 04:00"),
        ("01.06.2024 15:00", "2024-06-01 19:00"),
        ("20240601", "2024-06-01 04:00"),
        ("45444.625", "2024-06-01 19:00"),
        ("2024-05-31 24:00", "2024-06-01 04:00"),
        ("2024-06-01T15:00:00Z", "2024-06-01 15:00"),
        ("2024-11-03 01:00 EDT", "2024-11-03 05:00"),
        ("2024-11-03 01:00-05:00", "2024-11-03 06:00"),
    ],
)
def test_a_time_is_new_yorks_unless_it_says_otherwise(text, utc):
    assert read_stamp(text).instant() == datetime.fromisoformat(f"{utc}Z").timestamp() * 1_000_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2024-11-03 01:00", "happens twice"),
        ("2024-03-10 02:30", "is skipped"),
        ("2024-02-30", "not a New York date"),
        ("2024-06-01 25:00", "not a time"),
        ("6/1/24", "day or its month first"),
    ],
)
def test_a_doubtful_time_is_refused(text, cause):
    with pytest.raises(BadCell, match=cause):
        read_stamp(text, None).instant()


def test_a_day_above_twelve_shows_the_order_of_dates():
    columns = ["6/1/24", "6/13/24"], ["6/1/24", "13/1/24"], ["6/1/24"], ["6/13/24", "13/1/24"]
    assert [is_day_first(each) for each in columns] == [False, True, None, None]


@pytest.mark.parametrize(
    ("data", "noted"),
    [
        (CLEAN.encode("utf-8-sig"), None),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), None),
        (CLEAN.replace(",", ";").encode(), None),
        (CLEAN.replace("name,amount", ' NAME ,"Amount (USD)"').encode(), None),
        (f"Report\n\n{CLEAN}\n,,\nname,amount,remark\n".encode(), None),
        (CLEAN.replace("x\n", "x,\n").encode(), None),
        (CLEAN.replace("x", "café").encode("cp1252"), "Windows-1252"),
        (f"{CLEAN}Total,,9.50\n".encode(), "line 4: 'Total' was taken for a row of totals"),
        (f"{CLEAN}\nGenerated:,6/1/24,\n".replace(",6/1/24,", ",,6/1/24").encode(), "line 5: 'Generated:'"),
        (workbook([["Report"], ["name", "amount"], ["WEST", "12.50"], [], ["NORTH", -3]]), None),
        (workbook([["Notes"]], [["name", "amount"], ["WEST", "12.50"], ["NORTH", -3]]), "tab was left out"),
    ],
    ids=range(11),
)
def test_a_table_reads_the_same_however_it_was_saved(data, noted):
    notes = []
    table = read_table(data, "t", WANTED, optional={"absent": "absent"}, note=notes.append)
    assert table.drop("line").rows() == [("WEST", "12.50"), ("NORTH", "-3")]
    assert [noted in each for each in notes] == ([True] if noted else [])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CLEAN.replace("NORTH", "NÖRTH").encode("cp1252"), "line 3: name is not UTF-8"),
        (f"{CLEAN}WE".encode(), "line 4: the row is cut short"),
        (f"{CLEAN}WEST,1,234.50,\n".encode(), "line 4: the row has more cells"),
        (CLEAN.replace("12.50,x", '12.50,"x').encode(), "line 2: a quote is not closed"),
        (CLEAN.replace("remark", "Amount USD").encode(), "two columns are amount"),
        (CLEAN.replace("amount", "sum").encode(), "lacks amount"),
        (workbook([["name", "amount"]])[:-50], "damaged"),
    ],
    ids=range(7),
)
def test_what_could_be_misread_stops_a_table(data, cause):
    with pytest.raises(BidcreditError, match=cause):
        read_table(data, "t", WANTED, note=lambda _: None)


def test_a_failed_formula_is_not_an_empty_cell():
    table = read_table(workbook([["name", "amount"], ["WEST", "#N/A"], ["NORTH", "=1+1"]]), "t", WANTED)
    assert table["amount"].to_list() == ["#N/A", "#NOT CALCULATED"]


def test_toml_may_have_a_code_page_only_in_its_comments(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes('# Québec\r\nname = "HQ"\r\n'.encode("cp1252"))
    assert read_toml(path) == {"name": "HQ"}
    path.write_bytes('\nname = "Québec"\n'.encode("cp1252"))
    with pytest.raises(BidcreditError, match="line 2: this is not UTF-8"):
        read_toml(path)
