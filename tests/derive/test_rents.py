import json

import pytest

from tests.support.prices import write_day_ahead

AT = "2019-11-06T12:00:00-05:00"
ZONES = {"WEST,61752": "20,1,-1.00", "N.Y.C.,61761": "30,2,-3.50"}


def award(**fields):
    head = {"type": "tcc_awarded", "at": "2019-10-20T09:00:00-04:00", "customer": "ACME", "tcc_id": "T1"}
    term = {"first_month": "2019-11", "months": 1, "price": 100}
    return head | {"poi": "WEST", "pow": "J", "mw": 10} | term | fields


@pytest.fixture
def rents(derive, tmp_path):
    def run(*events, options=(), status=0):
        log = tmp_path / "log.jsonl"
        log.write_text("\n".join(each if isinstance(each, str) else json.dumps(each) for each in events))
        return derive("rents", tmp_path, "--log", log, "--at", AT, *options, status=status)

    return run


def amounts(done):
    return {day: amount for event in done.events for day, amount in event["amounts"].items()}


def test_a_tcc_into_a_congested_zone_is_paid_by_the_iso(rents, tmp_path):
    write_day_ahead(tmp_path, "2019-10-31", 4, ZONES)
    done = rents(award())
    head = {"type": "congestion_rents_recorded", "at": AT, "customer": "ACME", "tcc_id": "T1"}
    assert done.events == [  # 10 MW x $2.50 x 24 hours, or 25.
        head | {"amounts": {"2019-10-31": "-600.00"}},
        head | {"amounts": {"2019-11-01": "-600.00", "2019-11-02": "-600.00", "2019-11-03": "-625.00"}},
    ]
    assert "at WEST or N.Y.C. for 2019-07-22 to 2019-10-30; 2019-11-04 to 2019-11-05." in done.notes


def test_a_day_is_rounded_once(rents, tmp_path):
    write_day_ahead(tmp_path, "2019-03-10", 1, ZONES)
    done = rents(award(poi="J", pow="A", mw="0.002", first_month="2019-03"))
    assert amounts(done) == {"2019-03-10": "0.12"}  # 0.002 x 2.50 x 23 = 0.115


@pytest.mark.parametrize(
    ("awarded", "rent_days", "first"),
    [("2019-10-21T03:00:00Z", 90, "2019-07-22"), (AT, 90, "2019-08-03"), (AT, 10, "2019-10-22")],
)
def test_rents_run_from_before_the_award_or_the_term_to_its_end(rents, tmp_path, awarded, rent_days, first):
    write_day_ahead(tmp_path, "2019-07-20", 136, ZONES)
    (tmp_path / "rules.toml").write_text(f'extends = "nyiso-2017"\n[tcc]\nrent_days = {rent_days}\n')
    done = rents(award(at=awarded), options=["--tariff", tmp_path / "rules.toml"])
    assert (min(amounts(done)), max(amounts(done))) == (first, "2019-11-30")
    assert "no complete day" not in done.notes


def test_a_day_that_lacks_an_hour_at_one_end_is_left_out(rents, tmp_path):
    write_day_ahead(tmp_path, "2019-11-03", 2, ZONES | {"WEST,61752": lambda hour: not hour.fold and "0,0,0"})
    done = rents(award())
    assert amounts(done) == {"2019-11-04": "-840.00"}
    assert "at WEST for 2019-07-22 to 2019-11-03; 2019-11-05." in done.notes


def test_nodes_are_found_by_ptid_or_name_and_never_taken_as_zero(rents, tmp_path):
    write_day_ahead(tmp_path, "2019-11-01", 1, ZONES)
    write_day_ahead(
        tmp_path, "2019-11-01", 1, {"MADE UP_1,90001": "9,0,-4", "OTHER,90002": "n/a,0,n/a"}, "gen"
    )
    done = rents(*(award(tcc_id=str(poi), poi=poi, poi_zone="A") for poi in (90001, "made up_1", 24008)))
    assert {each["tcc_id"]: each["amounts"] for each in done.events} == {
        "90001": {"2019-11-01": "120.00"},
        "made up_1": {"2019-11-01": "120.00"},
    }
    assert "24008 is in none of the files. Check it, and give NYISO's generator" in done.notes


def test_only_the_current_version_of_each_customers_award_counts(rents, tmp_path):
    write_day_ahead(tmp_path, "2019-11-01", 1, ZONES)
    done = rents(
        award(mw=2, revision=1),
        award(),
        award(customer="OTHER", mw=1),
        award(tcc_id="cancelled"),
        award(tcc_id="cancelled", mw=0, at=AT),
        {"type": "bid_submitted", "location": "a bus from a locations file"},
    )
    assert [(each["customer"], each["amounts"]["2019-11-01"]) for each in done.events] == [
        ("ACME", "-120.00"),
        ("OTHER", "-60.00"),
    ]


@pytest.mark.parametrize("bad", [award(mw=3), award(tcc_id="T2", mw="ten"), '{"type": "tcc_aw'])
def test_a_rejected_award_is_reported_and_the_rest_go_on(rents, tmp_path, bad):
    write_day_ahead(tmp_path, "2019-11-01", 1, ZONES)
    done = rents(award(), bad, status=1)
    assert amounts(done) == {"2019-11-01": "-600.00"}
    assert "log.jsonl line 2" in done.notes


def test_nothing_to_derive_is_an_error(rents):
    assert "no TCC is held" in rents(status=2).notes
    assert "No TCC has a complete day" in rents(award(), status=2).notes
