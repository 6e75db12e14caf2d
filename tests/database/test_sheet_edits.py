"""An edited sheet is fed again. Virtual supply costs 60 a MWh."""

import json
from datetime import date, timedelta
from pathlib import Path
from random import Random

import pytest
from openpyxl import Workbook

import bidcredit
from tests.support.events import HOUR, RULES, as_lines, rates, replayed, withdrawn
from tests.web.rig import credit, supply

HEADER = "customer,bid_id,date,hour_beginning,kind,location,mwh,price"


def row(bid_id, mwh, day="2019-07-16", customer="ACME", more=""):
    return f"{customer},{bid_id},{day},15,virtual_supply,J,{mwh},20{more}"


class Desk:
    def __init__(self, run, clock):
        self.run = run
        table = rates(month="2019-06", virtual=dict.fromkeys(RULES.vsg.names, 60))
        self.log([table, rates(virtual=table["virtual"]), credit(100_000)], "--clock", clock)

    def log(self, events, *flags):
        Path("log.jsonl").write_bytes(as_lines(events))
        self.run("feed", "log.jsonl", "--db", "desk.db", *flags)

    def sheet(self, *rows, flags=(), name="bids.csv", header=HEADER, status=0):
        Path(name).write_text("\n".join([header, *rows]) + "\n")
        return self.run("feed", name, "--db", "desk.db", *flags, status=status).err

    def mwh(self):
        return bidcredit.explain("ACME", db="desk.db").totals["virtual_bids"] / 60

    def fits(self):
        return bidcredit.check([supply(1, bid_id="NEW")], db="desk.db").fits


@pytest.fixture(params=["events", "wall"])
def desk(run, request):
    return Desk(run, request.param)


WITHDRAW = ["--withdraw-missing"]


def test_an_edit_amends_and_so_does_changing_it_back(desk):
    desk.sheet(row("A", 10), row("B", 5))
    said = desk.sheet(row("B", 5), row("A", 12))
    assert "ACME: A 2019-07-16 HB15 EDT is amended. 10 MWh becomes 12 MWh." in said
    assert (desk.mwh(), said.count("amended")) == (17, 1)
    assert "amended" not in desk.sheet(row("A", 12), row("B", 5))
    desk.sheet(row("A", 10), row("B", 5))
    assert desk.mwh() == 15


def test_a_sheet_too_long_to_keep_decoded_is_compared_alike(desk, monkeypatch):
    monkeypatch.setattr("bidcredit.database.sheet_edits._MOST_KEPT_DECODED", 0)
    header, withdrawn_at = f"{HEADER},withdrawn_at", ",2019-07-14 09:00"
    desk.sheet(row("A", 10, more=","), row("B", 5, more=withdrawn_at), row("C", 3, more=","), header=header)
    assert desk.mwh() == 13
    said = desk.sheet(row("A", 12, more=","), row("B", 6, more=withdrawn_at), header=header, flags=WITHDRAW)
    assert "ACME: A 2019-07-16 HB15 EDT is amended. 10 MWh becomes 12 MWh." in said
    assert desk.mwh() == 12


def test_bids_for_a_day_to_come_are_amended_within_the_same_second(desk):
    day = date.today() + timedelta(days=3)  # noqa: DTZ011
    for mwh in (10, 12, 9, 9):
        desk.sheet(row("A", mwh, day))
        assert desk.mwh() == mwh


def test_a_bid_that_has_gone_is_listed_until_it_is_withdrawn_and_may_come_back(desk):
    desk.sheet(row("A", 10), row("B", 5))
    for _ in range(2):
        said = desk.sheet(row("A", 10))
        assert "ACME: B 2019-07-16 HB15 EDT has gone from the sheet bids, and still counts." in said
        assert desk.mwh() == 15
    assert "and is withdrawn" in desk.sheet(row("A", 10), flags=WITHDRAW)
    assert desk.mwh() == 10
    assert "has gone" not in desk.sheet(row("A", 10))
    desk.sheet(row("A", 10), row("B", 5))
    assert desk.mwh() == 15
    desk.sheet(flags=WITHDRAW)
    assert desk.mwh() == 0


def test_nothing_is_withdrawn_while_a_row_cannot_be_read(desk):
    desk.sheet(row("A", 10), row("B", 5))
    said = desk.sheet(row("A", 10), row("B", "five"), flags=WITHDRAW, status=1)
    assert "still counts: it may be in a row that was rejected" in said
    assert (desk.mwh(), desk.fits()) == (15, None)
    desk.sheet(row("A", 10), row("B", 5))
    assert (desk.mwh(), desk.fits()) == (15, True)


def test_the_next_days_sheet_or_another_customers_withdraws_nothing(desk):
    desk.sheet(row("A", 10))
    assert "moved on to later days" in desk.sheet(row("A", 3, "2019-07-17"), flags=WITHDRAW)
    assert "for other customers" in desk.sheet(row("A", 1, "2019-07-17", "OTHER"), flags=WITHDRAW)
    assert "has gone" not in desk.sheet(row("C", 2), name="other.csv", flags=WITHDRAW)
    assert desk.mwh() == 15


def test_a_log_of_the_same_name_is_no_empty_sheet(desk):
    desk.sheet(row("A", 10), name="log.csv")
    desk.log([rates(revision=1)], *WITHDRAW)
    desk.log([], *WITHDRAW)
    assert desk.mwh() == 10


def test_a_bid_that_has_its_result_is_not_missed_and_a_result_can_be_corrected(desk):
    header = f"{HEADER},scheduled_mwh,dam_lbmp"
    desk.sheet(row("A", 10, more=",8,30"), row("B", 5, more=",,"), header=header)
    desk.sheet(row("A", 10, more=",7,30"), row("B", 5, more=",,"), header=header)
    assert desk.mwh() == 12
    assert "has gone" not in desk.sheet(row("B", 5), flags=WITHDRAW)
    assert desk.mwh() == 12


def test_a_repeat_of_the_sheet_does_not_undo_a_later_word_but_an_edit_does(desk):
    desk.sheet(row("B1", 10))
    desk.log([withdrawn(at="2019-07-15T06:00:00-04:00", hour=HOUR)])
    desk.sheet(row("B1", 10))
    assert desk.mwh() == 0
    desk.sheet(row("B1", 11))
    assert desk.mwh() == 11


def test_a_sheet_that_numbers_its_revisions_is_left_to_do_so(desk):
    header = f"{HEADER},revision"
    desk.sheet(row("A", 10, more=",2"), header=header)
    desk.sheet(row("A", 3, more=",1"), header=header)
    assert "[conflict]" in desk.sheet(row("A", 4, more=",2"), header=header, status=1)
    assert desk.mwh() == 10


def test_a_workbook_with_no_ids_is_one_sheet_over_all_its_tabs(desk):
    def feed(**tabs):
        book = Workbook()
        book.remove(book.active)
        for title, hours in tabs.items():
            tab = book.create_sheet(title)
            tab.append(["date", "hour_beginning", "kind", "location", "mwh", "price"])
            for hour, mwh in hours.items():
                tab.append(["2019-07-16", hour, "virtual_supply", "J", mwh, 20])
        book.save("monday.xlsx")
        return desk.run("feed", "monday.xlsx", "--db", "desk.db", "--customer", "ACME", *WITHDRAW).err

    feed(Early={8: 1, 9: 2}, Late={20: 4})
    assert "2 MWh becomes 8 MWh" in feed(Early={8: 1, 9: 8})
    assert desk.mwh() == 9


def test_edits_go_on_in_a_database_that_was_made_from_an_export(desk):
    header, credits = (
        "type,at,customer,credit_id,kind,amount",
        "credit_posted,2019-07-03 09:00,ACME,C1,collateral",
    )
    for mwh in (10, 11):
        desk.sheet(row("A", mwh))
        desk.sheet(f"{credits},{mwh}000", name="credit.csv", header=header)
    desk.run("export", "all.jsonl", "--db", "desk.db")
    Path("desk.db").unlink()
    desk.run("feed", "all.jsonl", "--db", "desk.db")
    desk.sheet(row("A", 20))
    desk.sheet(f"{credits},5000", name="credit.csv", header=header)
    totals = json.loads(desk.run("totals", "--db", "desk.db", "--format", "json").out)
    assert totals["credit"]["ACME"]["headroom"] == "3800.00"


def test_after_any_edits_the_book_is_the_last_sheet_and_so_is_its_export(desk):
    random = Random(5)
    for _ in range(25):
        bids = [
            (name, random.choice([1, 2, 30])) for name in random.choices("ABCDE", k=random.randrange(1, 6))
        ]
        desk.sheet(*(row(*each) for each in bids), flags=WITHDRAW)
        assert desk.mwh() == sum(mwh for _, mwh in bids)
    desk.run("export", "all.jsonl", "--db", "desk.db")
    assert replayed("all.jsonl")["ACME"]["virtual_bids"] == f"{desk.mwh() * 60:.2f}"


def test_credit_that_ends_before_the_bid_is_a_doubt_until_it_is_set_to_nothing(desk):
    today = date.today()  # noqa: DTZ011
    later = supply(1, hour=f"{today + timedelta(days=4)}T20:00:00Z")

    def posted():
        return bidcredit.check([later], db="desk.db").customers["ACME"].credit_after.posted

    without = posted()
    letter = f"credit_posted,2019-07-03 09:00,ACME,LC,collateral,500,{today + timedelta(days=2)}"
    desk.sheet(letter, name="lc.csv", header="type,at,customer,credit_id,kind,amount,expires")
    assert posted() == without
    letter = f"credit_posted,2019-07-03 09:00,ACME,LC,collateral,500,{today + timedelta(days=4)}"
    desk.sheet(letter, name="lc.csv", header="type,at,customer,credit_id,kind,amount,expires")
    assert posted() == without + 500


def test_bids_under_a_misspelt_name_are_a_doubt(desk):
    assert desk.fits() is True
    desk.sheet(row("A", 10, customer="Acme LLC"))
    assert desk.fits() is None


def test_replacing_the_bids_of_another_sheet_is_told(desk):
    desk.sheet(row("1", 100), row("2", 5), name="east.csv")
    assert "REPLACES" not in desk.sheet(row("1", 90), row("2", 5), name="east.csv")
    said = desk.sheet(row("1", 5), row("2", 5), row("3", 1), name="west.csv")
    assert "REPLACES 1 of the bids that came in another sheet, east," in said


def test_a_mended_location_closes_its_rejection_though_the_derived_id_changes(desk):
    def sheet(*rows, status=0):
        lines = [f"ACME,{day},15,virtual_supply,{place},10,20" for day, place in rows]
        desk.sheet(*lines, header=HEADER.replace("bid_id,", ""), status=status)

    sheet(("2019-07-16", "Long Islnd"), ("2019-07-16", "J"), status=1)
    sheet(("2019-07-16", "J"))
    sheet(("2019-07-17", "K"))
    assert desk.fits() is None
    sheet(("2019-07-16", "Long Island"), ("2019-07-16", "J"))
    assert desk.fits() is True
