import re
from datetime import UTC, datetime

import pytest

from tests.support.commands import run

AT = "2024-04-01T12:00:00-04:00"
SUMMER = "1,Summer 2024,05/01/2024,10/31/2024,6"
PERIOD = "Period ID,Period Name,Start Date,End Date,Period Duration (# of months)"
HEADERS = {
    "Summary of Awards": "POI,POI Name,POI Zone,POW,POW Name,POW Zone,Award Type,TCCs Awarded,"
    "MCP ($/TCC-Period Duration)",
    "Nodal Price": "PTID,PTID Name,Zone,Nodal Price ($/TCC-Period Duration)",
}
ROWS = [
    f"{SUMMER},90001,MADE_UP_1,WEST,61761,N.Y.C.,N.Y.C.,Bid,10,1200.5",
    f"{SUMMER},90001,MADE_UP_1,WEST,61761,N.Y.C.,N.Y.C.,Bid,25,1200.5",
    f"{SUMMER},61757,CAPITL,CAPITL,24065,PJM_GEN_KEYSTONE,PJM,Offer,7,-30.25",
]
PATHS = [
    {"poi": "61757", "pow": "24065", "price": "-30.25"},
    {"poi": "90001", "pow": "61761", "price": "1200.50"},
]


def report(rows=ROWS, kind="Summary of Awards", round="Round 3 - Six Month TCCs"):
    """Its first row is line 11."""
    title = [kind, "", "Spring 2024", "Centralized TCC Auction", round, "Version #2"]
    title += ["Current Status - Approved", '"Posted: April 1, 2024"', "", f"{PERIOD},{HEADERS[kind]}"]
    return "\n".join([*title, *rows, "", "Report Created:,04/02/2024 01:00:00", ""])


@pytest.fixture
def auction(derive, tmp_path):
    def run_on(*texts, options=("--final",), lines=(), status=0):
        paths = [tmp_path / f"report{index}.csv" for index in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        picked = ["--customer=ACME", *(f"--line={line}" for line in lines)] if lines else []
        return derive("auction", *paths, "--at", AT, *options, *picked, status=status)

    return run_on


def test_awards_give_one_price_for_each_path(auction):
    done = auction(report(), options=["--not-final"])
    head = {"type": "tcc_prices_posted", "at": AT, "revision": 2, "first_month": "2024-05", "months": 6}
    assert done.events == [head | {"round": 3, "final": False, "paths": PATHS}]
    assert done.notes == ""


def test_a_bus_under_two_ptids_is_one_node(auction):
    rows = [f"{SUMMER},61847,PJM,PJM,5", f"{SUMMER},24065,PJM_GEN_KEYSTONE,PJM,5.0", f"{SUMMER},9,X,WEST,0"]
    assert auction(report(rows, "Nodal Price")).events[0]["nodes"] == {"24065": "5.00", "9": "0.00"}
    assert (
        "line 12 gives it 5.10" in auction(report(rows, "Nodal Price").replace("5.0", "5.1"), status=2).notes
    )


def test_a_monthly_auction_has_an_event_for_each_month(auction):
    rows = ["2,Aug,08/01/2024,08/31/2024,1,9,X,WEST,8", "1,Jul,07/01/2024,07/31/2024,1,9,X,WEST,7"]
    done = auction(report(rows, "Nodal Price", round=""))
    assert [
        (each["first_month"], each["auction_month"], each["round"], each["nodes"]) for each in done.events
    ] == [
        ("2024-07", "2024-07", 1, {"9": "7.00"}),
        ("2024-08", "2024-07", 1, {"9": "8.00"}),
    ]
    assert done.notes == ""


def test_a_customer_picks_its_rows_by_line(auction):
    _, small, large = auction(report(), lines=[12, 11, 12]).events
    assert small == {
        "type": "tcc_awarded",
        "at": AT,
        "revision": 2,
        "customer": "ACME",
        "tcc_id": "2024-05+6/R3/90001-61761/2",
        "poi": "90001",
        "pow": "61761",
        "poi_zone": "WEST",
        "pow_zone": "N.Y.C.",
        "mw": "10.00",
        "first_month": "2024-05",
        "months": 6,
        "price": "1200.50",
    }
    assert (large["tcc_id"], large["mw"]) == ("2024-05+6/R3/90001-61761/1", "25.00")


def test_an_award_keeps_its_id_when_the_report_is_sorted_and_corrected(auction):
    corrected = report(ROWS[::-1]).replace("#2", "#3").replace("1200.5", "1300").replace("Bid,10", "Bid,11")
    before, after = auction(report(), lines=[11]).events[1], auction(corrected, lines=[13]).events[1]
    assert after == before | {"revision": 3, "price": "1300.00", "mw": "11.00"}


def test_identical_rows_are_different_awards(auction):
    assert len({each["tcc_id"] for each in auction(report(ROWS[:1] * 2), lines=[11, 12]).events[1:]}) == 2


def test_lines_are_the_files_own_despite_empty_rows_and_line_breaks(auction):
    rows = [ROWS[0].replace("MADE_UP_1", '"MADE\nUP"'), "", *ROWS[1:]]
    assert auction(report(rows), lines=[14]).events[1]["mw"] == "25.00"


FORMS = {
    "padded by a spreadsheet": "".join(
        line + "," * (13 - line.count(",")) + "\r\n" for line in report().splitlines()
    ),
    "UTF-16 with tabs": report().replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": re.sub(r"(\d)\.", r"\1,", report().replace(",", ";")),
    "short dates and exponents": report().replace("05/01/", "5/1/").replace("1200.5", "1.2005E+03"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_report_reads_the_same_however_it_was_saved(auction, form):
    done = auction(FORMS[form])
    assert (done.events[0]["paths"], done.events[0]["round"], done.notes) == (PATHS, 3, "")


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("Approved", "Pending", "'Pending', not Approved"),
        ("Approved", "Not Approved", "'Not Approved', not Approved"),
        ("Current Status - Approved", "", "status is missing"),
        ("Round 3 - ", "", "taken as round 1"),
        ("Report Created:,04/02/2024 01:00:00", "", "may be cut short"),
    ],
)
def test_a_doubtful_report_is_read_with_a_warning(auction, old, new, note):
    assert note in auction(report().replace(old, new)).notes


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("25,1200.5", "25,1200.6", "line 12: 90001 to 61761 has the price 1200.60, but line 11"),
        ("-30.25", "1.234", "line 13, MCP: '1.234' is not a number"),
        ("-30.25", "99999999", "price: .* is out of range"),
        ("05/01/2024", "01/05/2024", "line 11, Start Date: .* is not the first of a month"),
        ("10/31/2024", "31/10/2024", "line 11, End Date: .* is not a date"),
        ("10/31/2024", "10/30/2024", "line 11, End Date: .* is not the end of a month"),
        ("10/31/2024", "09/30/2024", "line 11, Period Duration: '6' is not the 5 months"),
        ("05/01/2024,10/31", "06/01/2024,11/30", "begins with a Capability Period"),
        ("Six Month", "Two Year", "line 11, Period Duration: it is 6, but the round is for Two Year"),
        ("61757", "CAPITL", "line 13, POI: 'CAPITL' is not a PTID"),
        ("Offer", "Sale", "line 13, Award Type"),
        ("Version #2", "", "does not give its version"),
        ("Summary of Awards", "Binding Constraints", "does not give Summary of Awards or Nodal Price"),
        ("01:00:00\n", f"01:00:00\n{report(round='Round 4')}", "line 15: more follows the footer"),
        ("\n".join(ROWS), "", "it has no rows"),
    ],
    ids=lambda text: text[:20],
)
def test_what_could_be_misread_is_refused_with_its_place(auction, old, new, advice):
    assert re.search(advice, auction(report().replace(old, new), status=2).notes)


@pytest.mark.parametrize(
    ("texts", "arguments", "advice"),
    [
        ([report()], {"options": []}, "Give --final or --not-final"),
        ([report()], {"options": ["--final", "--line=11"]}, "--customer and --line together"),
        ([report()], {"lines": [11, 13]}, "line 13: it is an Offer, which sells a TCC. Send tcc_sold"),
        ([report()], {"lines": [10]}, "run from line 11 to 13"),
        ([report().replace("Bid,10", "Bid,0")], {"lines": [11]}, "it awards no TCCs"),
        ([report().replace("WEST", "EAST")], {"lines": [11]}, "poi_zone: 'EAST' is not a known location"),
        ([report([f"{SUMMER},9,X,WEST,0"], "Nodal Price")], {"lines": [11]}, "it has no awards"),
        ([report(), report()], {"lines": [11]}, "Give one report"),
        ([report(), report(round="Round 4")], {}, "cannot both be the last"),
        ([report(), report(ROWS[:1])], {}, "an earlier report has other prices"),
    ],
)
def test_arguments_that_do_not_fit_the_report_are_refused(auction, texts, arguments, advice):
    assert advice in auction(*texts, **arguments, status=2).notes


def test_a_repeated_report_counts_once(auction):
    assert len(auction(report(), report(ROWS[::-1])).events) == 1


def test_more_paths_than_an_event_holds_are_refused(auction):
    rows = [ROWS[0].replace("90001", str(ptid)) for ptid in range(100_000, 106_000)]
    assert "over 256 KiB. Give the round's Nodal Price report" in auction(report(rows), status=2).notes


def test_events_are_dated_now_and_pipe_into_replay(tmp_path):
    (tmp_path / "awards.csv").write_text(report())
    started = datetime.now(UTC)
    derived = run("derive", "auction", tmp_path / "awards.csv", "--final", "--customer=ACME", "--line=11")
    for at in re.findall(r'"at":"(.*?)"', derived.stdout):
        assert started < datetime.fromisoformat(at) < datetime.now(UTC)
    # Long expired, but held at its price until it is paid for: 10 x 1,200.50.
    assert "12,005.00" in run("replay", "-", stdin=derived.stdout.encode()).stdout
