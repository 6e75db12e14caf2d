"""Henry Hub spot prices. Every price is made up."""

from datetime import date

import pytest

from tests.support.prices import write_table, write_workbook

AT = "2024-07-01T00:00:00-04:00"
EIA = "Henry Hub Natural Gas Spot Price (Dollars per Million Btu)"
MAY = [day for day in (date(2024, 5, number) for number in range(1, 32)) if day.weekday() < 5]


def prices(done):
    return {event["month"]: event["price"] for event in done.events}


@pytest.mark.parametrize(
    "lines",
    [
        ["observation_date,DHHNGSP", "2024-05-01,2.12", "2024-06-01,2.54"],
        ["Made up", f"Month,{EIA}", "Jun 2024,2.54", "May 2024,2.12"],
        ["Month;Price", "2024-05;2,12", "2024-06;2,54"],
        ["Date,Spot $/MMBtu", "5/31/2024,$2.12", "6/30/2024,$2.54"],
        ["DATE,MHHNGSP", "5/1/2024,2.12", "6/1/2024,2.54"],
    ],
)
def test_a_row_for_each_month(derive, tmp_path, lines):
    assert derive("gas", write_table(tmp_path / "a.csv", *lines), "--at", AT).events == [
        {"type": "gas_price_posted", "at": AT, "kind": "spot", "month": month, "price": price}
        for month, price in (("2024-05", "2.12"), ("2024-06", "2.54"))
    ]


def test_eias_workbook(derive, tmp_path):
    data = [["Sourcekey", "RNGWHHD"], ["Date", EIA], [date(2024, 5, 15), 2.125]]
    path = write_workbook(tmp_path / "a.xlsx", Contents=[["Made up"]], Data=data)
    assert prices(derive("gas", path)) == {"2024-05": "2.1250"}


def test_days_are_averaged_and_a_month_in_progress_is_left_out(derive, tmp_path):
    rows = [(day, {1: 3, 27: "."}.get(day.day, 2)) for day in MAY]
    done = derive("gas", write_table(tmp_path / "a.csv", "DATE,DHHNGSP", *rows, "2024-06-03,9"))
    assert prices(done) == {"2024-05": "2.0455"}  # (3 + 21 x 2) / 22
    assert "the rows (1) that have no price" in done.notes
    assert "2024-06 cannot be averaged without 2024-06-04 to 2024-06-07" in done.notes


@pytest.mark.parametrize("days", [MAY[:-1], MAY[1:], MAY[:3] + MAY[8:], MAY[2::5]])
def test_part_of_a_month_is_not_its_average(derive, tmp_path, days):
    path = write_table(tmp_path / "a.csv", "Date,Price", *((day, 2) for day in days))
    assert "No month is complete" in derive("gas", path, status=2).notes


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        (["Henry Hub futures", "Month,Price", "2024-05,2"], "do not seem to be spot prices"),
        (["Month,Price", "2024-05,2", "2024-05,3"], "line 3: 2024-05-01 has another price at"),
        (["Month,Price", "2024-05,0"], "2024-05: its gas_price_posted would be rejected"),
        (["Month,Price", "soon,2"], "line 2, date: 'soon' is not"),
        (["Date,Price", "5/6/2024,2"], "could have its day or its month first"),
        (["Date,DCOILWTICO", "2024-05-01,80"], "no header was found"),
    ],
)
def test_what_could_be_misread_is_refused(derive, tmp_path, lines, advice):
    assert advice in derive("gas", write_table(tmp_path / "a.csv", *lines), status=2).notes


def test_two_files_must_agree(derive, tmp_path):
    paths = [write_table(tmp_path / f"{price}.csv", "Month,Price", f"2024-05,{price}") for price in (2, 3)]
    assert "disagree on 2024-05: 2.00 and 3.00" in derive("gas", *paths, status=2).notes
