"""A desk's own made-up files, through the commands and Python. In examples/prices, VSG-15 is $52."""

import json
from decimal import Decimal

import pytest

import bidcredit
from tests.support.shared import ROOT, shared
from tests.support.sheets import write_workbook

pytestmark = pytest.mark.usefixtures("here")

PRICES = ROOT / "examples/prices"
HEADER = "Customer,ID,Date,HE,Zone,Type,MW,Price"
UNNAMED = "Date,HE,Zone,Type,MW,Price\n7/17/2024,16,J,INC,25,45\n"
CREDIT = "customer,credit_id,kind,amount,date\nD1,LC-1,collateral,{},2024-07-16\n"
HOURS_ACROSS = f"""NYISO virtuals - flow 7/17/2024

Flow Date,Zone,INC/DEC,Price,{",".join(f"HE{hour}" for hour in range(1, 25))},Total
7/17/2024,Zone J,INC,$45.00{"," * 16}10,10{"," * 8}20
7/17/2024,Zone A,DEC,(5.00){"," * 16}25{"," * 9}25
Total{"," * 19}35,10{"," * 8}45
"""
NO_CUSTOMER_OR_ID = """Flow Date,Hour Ending,Book,Node,Side,MW1,Price1,MW2,Price2,MW3,Price3
7/17/2024,16,DESK1,NYC,INC,10,$45.00,10,$60.00,5,$90.00
7/17/2024,17,DESK1,61761,DEC,20,$80.00,10,(5.00),,
7/17/2024,18,DESK1,N.Y.C.,INC,15,$45.00,,,,
Total,,,,,45,,20,,5,
"""


@pytest.fixture
def save(here):
    def save(text, name="bids.csv"):
        (here / name).write_text(text)
        return name

    return save


def totals(run, *arguments, status=0):
    done = run("replay", *arguments, "--format", "json", status=status)
    return {name: each["operating_requirement"] for name, each in json.loads(done.out)["customers"].items()}


@pytest.mark.parametrize(
    ("text", "requirement"),
    [
        (
            f"{HEADER},MW2,Price2,MW3,Price3\n"
            "D1,1,7/17/2024,16,N.Y.C.,virtual supply,10,$45.00,10,$60.00,5,$90.00",
            "1300.00",
        ),
        (f"{HEADER}\n,,,EPT,,,MW,$/MWh\nD1,1,7/17/2024,16,J,virtual supply,25,45", "1300.00"),
        (f"{HEADER}\nD1,1,7/17/2024,16,Zone J,INC,10,45", "520.00"),
        (f"{HEADER}\nD1,2,7/17/2024,16,NYC,INC,10,45", "520.00"),
        (f"{HEADER}\nD1,3,7/17/2024,16,HQ,import,10,45", "380.00"),
        (f"{HEADER}\nD1,4,7/17/2024,16-18,J,INC,10,45", "1560.00"),
    ],
    ids=["blocks across", "units row", "Zone J", "NYC", "HQ", "range"],
)
def test_a_sheet_is_counted_whole(text, requirement, run, save):
    assert totals(run, save(text), "--prices", PRICES) == {"D1": requirement}


def test_merged_cells_hold_for_each_of_their_rows(run):
    tabs = {"Sheet": f"{HEADER}\nD1,V1,7/17/2024,16,J,virtual supply,10,45\n,,,,,,15,60"}
    write_workbook("bids.xlsx", tabs, merged=[f"{column}2:{column}3" for column in "ABCDEF"])
    assert totals(run, "bids.xlsx", "--prices", PRICES) == {"D1": "1300.00"}


def test_a_hidden_tab_is_named_and_counts_once_it_is_shown(run):
    tabs = {
        "Virtuals": f"{HEADER}\nD1,V1,7/17/2024,16,J,virtual supply,25,45",
        "Physical": f"{HEADER}\nD1,T1,7/17/2024,16,PJM,export,100,90",
    }
    write_workbook("bids.xlsx", tabs, hidden=["Physical"])
    assert (
        "[Physical] line 1: The tab 'Physical' is hidden"
        in run("replay", "bids.xlsx", "--prices", PRICES, status=1).err
    )
    assert totals(run, write_workbook("bids.xlsx", tabs), "--prices", PRICES) == {"D1": "10300.00"}


@pytest.mark.parametrize(
    ("text", "requirement"),
    [(HOURS_ACROSS, "3818.25"), (NO_CUSTOMER_OR_ID, "7012.60")],
    ids=["hours across", "blocks across"],
)
def test_a_sheet_with_no_customer_or_id_on_real_prices(text, requirement, run, save):
    assert totals(run, save(text), "--prices", shared("nyiso/2024")) == {"bids": requirement}


def test_credit_comes_from_a_sheet(save):
    assert bidcredit.replay(save(CREDIT.format(500000))).customers["D1"].credit.posted == Decimal("500000.00")


def test_the_trades_names_are_not_for_logs():
    bid = {"type": "bid_submitted", "at": "2024-07-16T05:00:00-04:00", "customer": "D1", "bid_id": "1"}
    bid |= {"hour": "2024-07-17T15:00:00-04:00", "market": "dam", "kind": "import", "location": "IESO"}
    [rejected] = bidcredit.replay([bid | {"blocks": [{"mwh": 1, "price": 1}]}]).rejected
    assert rejected.code == "unknown_location"


def test_a_users_own_name_for_a_location_outranks_the_trades(run, save):
    save('[proxy_buses]\nHQ_GEN_IMPORT = ["HQ"]', "own.toml")
    done = run("convert", save(f"{HEADER}\nD1,1,7/17/2024,16,HQ,import,1,1"), "--locations", "own.toml")
    assert json.loads(done.out)["location"] == "HQ"


def test_a_sheet_beside_other_files_needs_its_customer(run, save):
    files = save(UNNAMED), save(CREDIT.format(1000), "credit.csv")
    for arguments in (("replay", *files), ("convert", files[0]), ("check", files[0], "--log", files[1])):
        assert "give --customer NAME" in run(*arguments, status=2).err
    assert totals(run, *files, "--prices", PRICES, "--customer", "D1") == {"D1": "1300.00"}
    with pytest.raises(bidcredit.BidcreditError, match="no column gives the customer"):
        bidcredit.replay(*files)


def test_the_options_reach_check_explain_and_python(run, save):
    bids, credit = save(UNNAMED.replace("MW", "Menge")), save(CREDIT.format(1000), "credit.csv")
    given = {"prices": PRICES, "mapping": save('[columns]\nMenge = "mwh"', "map.toml"), "sheet_name": "mine"}
    flags = [each for name, value in given.items() for each in (f"--{name.replace('_', '-')}", value)]
    check = bidcredit.check(bids, log=credit, customer="D1", **given).customers["D1"]
    assert (check.cost, check.fits) == (1300, False)
    assert "shortfall is 300.00" in run("check", bids, "--log", credit, "--customer", "D1", *flags).out
    assert "mine:virtual_supply:N.Y.C." in run("explain", "D1", "--log", bids, *flags).out
    assert bidcredit.explain("D1", log=bids, **given).totals["virtual_bids"] == 1300
    assert bidcredit.replay(bids, customer="D1", **given).customers["D1"].operating_requirement == 1300


def test_a_preview_accounts_for_rows_and_mwh(run):
    rows = "7/17/2024,16-18,J,INC,10,45,5,60,Pat\n7/17/2024,1,Zone Q,INC,7,45\n7/17/2024,1,A,DEC,2,45,3,x"
    tabs = {"Bids": f"Date,HE,Zone,Type,MW,Price,MW2,Price2,Trader\n{rows}", "More": "Zone,Size\nJ,1"}
    arguments = "convert", write_workbook("bids.xlsx", tabs), "--preview"
    preview = json.loads(run(*arguments, "--format", "json", status=1).out)
    bids, more = preview["tables"]
    counts = [bids[each] for each in ("rows_in", "rows_out", "mwh_in", "mwh_out", "events")]
    assert counts == [3, 1, "57", "45", 3]  # 3 x 15 + 7 + 5, of which the first row's are counted
    assert bids["columns"][-2:] == [
        {"heading": "Price2", "read_as": "price of block 2"},
        {"heading": "Trader", "read_as": None},
    ]
    assert (more["holds"], more["rows_in"], len(preview["rejected"])) == (None, 1, 3)
    assert "Rows: 3 in, 1 out. MWh: 57 in, 45 out." in run(*arguments, status=1).out


@pytest.mark.parametrize("content", ["", "\n", "\ufeff"])
def test_an_empty_log_is_named_in_a_warning(content, run, save, caplog):
    logs = ROOT / "examples/bids.jsonl", save(content, "export.jsonl")
    assert "Warning: export.jsonl is empty" in run("replay", *logs).err
    bidcredit.replay(*logs)
    assert "export.jsonl is empty" in caplog.text
