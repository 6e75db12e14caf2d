import json

import pytest

import bidcredit
from bidcredit.editions import load_rules
from tests.support.commands import refusal, run
from tests.support.events import acme, as_lines, bid, rates, settled
from tests.support.prices import write_day
from tests.support.shared import ROOT

DESK = ROOT / "examples/full-desk.jsonl"
ILLUSTRATION = ROOT / "examples/illustration-2023.toml"


@pytest.fixture
def extend(tmp_path):
    def write(text, name="mine.toml"):
        (tmp_path / name).write_text(f'extends = "nyiso-2017"\n{text}')
        return tmp_path / name

    return write


def test_the_full_desk_has_every_component_and_lacks_nothing():
    desk = bidcredit.replay(DESK).customers["MADE-UP-DESK"]
    assert {name: amount for name, amount in desk.totals.items() if amount} == {
        "export": 712.5,
        "wheel": 330,
        "external_settled": 320,
        "virtual_bids": 1040,
        "energy_ancillary": 528_000,  # 930,000 x 2.75 / 2.50 / 31 x 16
        "ucap": 43_500,
        "tcc": 18_600,  # (3,000 x 1.1 x 1.2 - 2,100) x 10
        "wtsc": 25_000,  # 15,500 / 31 x 50
        "dadrp": 4800,  # 200 x 30 x 0.2 x 4
        "dsasp": 1620,  # 4 x 45 x 3 x 3
        "true_up": 67_000,  # 13% of 450,000, and 1% of 850,000
        "operating_requirement": 690_922.5,
        "bidding_requirement": 82_500,  # 8 x 1,500, and 15,000 x (2 + 0.09 x 30)
    }
    assert desk.missing == ()


def test_under_2015_pending_bids_count_at_once_and_under_2010_external_ones_never():
    early = [rates(), bid("import", at="2019-07-01T00:00:00Z")]
    assert [acme(*early, tariff=f"nyiso-{year}").operating_requirement for year in (2017, 2015, 2010)] == [
        0,
        400,
        0,
    ]
    assert (
        acme(*early, settled(5), bid("virtual_load", bid_id="V"), tariff="nyiso-2010").operating_requirement
        == 350
    )


def test_compare_shows_each_components_change(extend):
    flags = ["--tariff", "nyiso-2017", "--tariff", extend("[wtsc]\ndays = 60")]
    rows = [line.split() for line in run("compare", DESK, *flags).stdout.splitlines()]
    assert ["WTSC", "25,000.00", "30,000.00", "+5,000.00"] in rows
    assert ["UCAP", "43,500.00", "43,500.00"] in rows
    desk = json.loads(run("compare", "-", *flags, "--format", "json", stdin=DESK.read_bytes()).stdout)[
        "customers"
    ]["MADE-UP-DESK"]
    assert (desk["after"]["wtsc"], desk["change"]["operating_requirement"], desk["change"]["tcc"]) == (
        "30000.00",
        "5000.00",
        "0.00",
    )
    assert "twice" in refusal("compare", DESK, "--tariff", "nyiso-2017")


@pytest.fixture
def prices(tmp_path):
    """Two weekday afternoon hours in each of three summers. New York City's real time is dearer by these."""
    for day, losses in (("2019-06-04", (0, 100)), ("2017-06-06", (0, 400)), ("2013-06-04", (0, 1000))):
        write_day(tmp_path, "damlbmp", day, {"N.Y.C.": [30, 30], "WEST": [30, 30]}, hours=[15, 16])
        write_day(
            tmp_path,
            "rtlbmp",
            day,
            {"N.Y.C.": [30 + loss for loss in losses], "WEST": [20, 30]},
            hours=[15, 16],
        )
    return tmp_path


def test_the_illustration_blends_windows_for_each_zone_and_side(prices):
    table = json.loads(
        run("rates", prices, "--month", "2019-07", "--tariff", ILLUSTRATION, "--format", "json").stdout
    )
    # One year gives 98. Five years give 100 + 0.94 x 300 = 382. A third and two thirds make 287.33.
    # For load in the West, one year gives 9.70 and five years give 10.
    assert table["virtual"] == {"VSG-2-A": "0.00", "VSG-2-J": "287.33", "VLG-2-A": "9.90", "VLG-10-J": "0.00"}
    assert str(acme(table, bid("virtual_supply"), tariff=ILLUSTRATION).operating_requirement) == "2873.30"
    assert [each.code for each in bidcredit.replay([table]).rejected] == ["invalid_value"]
    assert "VSG-2-J  287.33" in run("rates", prices, "--month", "2019-07", "--tariff", ILLUSTRATION).stdout


def test_compare_can_compute_each_sides_own_rates(prices):
    command = ["compare", "-", "--tariff", "nyiso-2017", "--tariff", ILLUSTRATION, "--format", "json"]
    log = as_lines([rates(), bid("virtual_supply")])
    assert "Give --prices" in run(*command, stdin=log, status=1).stderr
    acme_ = json.loads(run(*command, "--prices", prices, stdin=log).stdout)["customers"]["ACME"]
    assert (acme_["before"]["virtual_bids"], acme_["after"]["virtual_bids"]) == (
        "9100.00",
        "2873.30",
    )  # 400 + 0.85 x 600


def test_a_files_identity_is_its_content(extend):
    first, same = extend("[wtsc]\ndays = 60", "a.toml"), extend("# A note.\nwtsc.days = 60", "b.toml")
    assert load_rules(first).name == load_rules(same).name != load_rules(extend("[wtsc]\ndays = 61")).name


STAGE = '[[tcc.stages.monthly]]\nsection = "x"\nupon = "{}"\n'
STAGE += 'terms = [{{ months = [1, 5], formula = "{}", price = "{}" }}]'


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[wtsc]\ndayz = 60", "unknown field `dayz` - at `wtsc`"),
        ("[wtsc]\ndays = true", "wtsc.days"),
        ("[wtsc]\ndays = nan", "days must be a number"),
        ("[charts.vsg]\npercentile = 101", "percentile must be a number from 0 to 100"),
        ("[hours.Night]\nlast = 5", "charts.ipd: no row covers HB06 on weekdays in January"),
        ("[hours.Night]\nlast = 7", "charts.ipd: two rows cover HB07"),
        ('[charts.vsg]\ncolumns = ["ABC"]', "each of the zones"),
        ("[support]\nwindows = []", "support.windows"),
        (STAGE.format("soon", "one_year", "award"), "'soon' is not a milestone"),
        (STAGE.format("start@1", "one_year", "award"), "first stage"),
        (STAGE.format("award", "cubic", "award"), "neither a curve nor a segment"),
        (STAGE.format("award", "one_year", "best"), "'best' is not a price"),
    ],
)
def test_a_mistake_in_a_users_file_is_named(extend, text, advice):
    with pytest.raises(bidcredit.BidcreditError) as refused:
        bidcredit.replay([], tariff=extend(text))
    assert "mine.toml: " in str(refused.value)
    assert advice in str(refused.value)


def test_the_default_names_its_successor_and_a_file_can_change_the_notices_without_becoming_other_rules(
    extend,
):
    default = load_rules()
    assert (default.name, default.edition.caveat) == ("nyiso-2017", None)
    assert (str(default.edition.superseded.on), default.edition.superseded.by) == ("2023-09-12", "nyiso-2023")
    assert [load_rules(f"nyiso-{year}").edition.superseded for year in (2010, 2015, 2023)] == [None] * 3
    plain = load_rules(extend("wtsc.days = 60"))
    quiet = load_rules(extend('wtsc.days = 60\nsuperseded = false\ncaveat = "Ours."'))
    assert plain.edition.superseded == default.edition.superseded
    assert (quiet.name, quiet.edition.superseded, quiet.edition.caveat) == (plain.name, None, "Ours.")
