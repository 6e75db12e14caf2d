"""The sheets are made up."""

import json

import pytest

import bidcredit
from tests.support.in_process import runner
from tests.support.shared import ROOT

AT = "2024-07-02T00:00:00-04:00"
HEADER = "group,location,rate\n"


@pytest.fixture
def derive(capsys, monkeypatch, tmp_path):
    command = runner(capsys, monkeypatch)

    def run(text, *options, status=0):
        (sheet := tmp_path / "rates.csv").write_text(text)
        return command("derive", "rates", sheet, "--month", "2024-07", "--at", AT, *options, status=status)

    return run


def test_posted_rates_replace_the_logs_table(derive):
    done = derive(f"{HEADER}VSG-15,J,60\nipd 3,61844,$38.00\nEPD-3,pjm,27.125\nVSG-17,,\n")
    event = json.loads(done.out)
    assert event == {
        "type": "support_rates_published",
        "at": AT,
        "month": "2024-07",
        "virtual": {"VSG-15": "60.00"},
        "external": {"H Q": {"IPD-3": "38.00"}, "PJM": {"EPD-3": "27.1250"}},
    }
    totals = bidcredit.replay(ROOT / "examples/bids.jsonl", [event]).customers["MADE-UP"].totals
    assert totals["virtual_bids"] == 20 * 60
    assert "No rate for VSG-1 to VSG-14, VSG-16 to VSG-72, VLG-1 to VLG-30." in done.err
    assert "No rate at H Q for IPD-1 to IPD-2, IPD-4 to IPD-18, EPD-1 to EPD-18." in done.err
    assert "NPX, " in done.err


def test_a_whole_table_lacks_nothing(derive):
    groups = [f"VSG-{n}" for n in range(1, 73)] + [f"VLG-{n}" for n in range(1, 31)]
    done = derive(
        "Group;Rate ($/MWh)\n" + "".join(f"{each};1,5\n" for each in groups), "--tariff", "nyiso-2010"
    )
    assert json.loads(done.out)["virtual"] == dict.fromkeys(groups, "1.50")
    assert "No rate" not in done.err


def test_a_column_that_is_not_read_is_named(derive):
    assert "not read: 'Valid from'" in derive("group,rate,Valid from\nVSG-1,5,2024-08-01\n").err


@pytest.mark.parametrize("july", ["2024-07", "7/1/2024", "Jul-24", "July 2024"])
def test_another_months_rows_are_left_out(derive, july):
    done = derive(f"month,group,rate\n{july},VSG-1,5\n2024-08,VSG-1,6\n2024-08,VSG-2,7\n")
    assert json.loads(done.out)["virtual"] == {"VSG-1": "5.00"}
    assert "other months (2)" in done.err


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("VSG-73,,1", "'VSG-73' is not a group here"),
        ("Summer,,1", "line 2, group: 'Summer' is not a group"),
        ("IPD-1,,1", "line 2, location: IPD-1 has a rate for each proxy bus"),
        ("IPD-1,PJN,1", "'PJN' is not a known location"),
        ("IPD-1,J,1", "N.Y.C. is a load zone"),
        ("VSG-1,J,1", "VSG-1 is not for N.Y.C."),
        ("VSG-1,PJM,1", "VSG-1 is not for PJM"),
        ("IPD-1,PJM,1\nIPD-1,61847,2", "line 3: PJM IPD-1 has another rate at"),
        ("VSG-1,,12%", "line 2, rate: '12%' is not a number"),
        ("VSG-1,,100001", "out of range"),
        ("VSG-1,,", "no rate for 2024-07"),
    ],
)
def test_a_row_in_doubt_gives_no_event(derive, rows, said):
    assert said in derive(f"{HEADER}{rows}\n", status=2).err
