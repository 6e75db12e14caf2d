from tests.support.prices import write_day_ahead

AT = "2020-01-01T00:00:00-05:00"
ZONES = {"WEST,61752": "24.00,-1.00,-5.00", "N.Y.C.,61761": "19.01,2.00,3.00"}
"""They put the Reference Bus at 20.00 and 20.01."""


def test_zonal_prices_give_the_mean_of_each_complete_month(derive, tmp_path):
    write_day_ahead(tmp_path, "2019-03-01", 32, ZONES)
    write_day_ahead(tmp_path, "2019-07-31", 1, ZONES)
    done = derive("reference", tmp_path, "--at", AT)
    assert done.events == [
        {"type": "reference_price_posted", "at": AT, "month": "2019-03", "average_lbmp": "20.0050"}
    ]
    assert "2019-04 was left out. It lacks 696 of 720 hours: 2019-04-02 00:00 EDT to" in done.notes
    assert "no prices for 2019-05 to 2019-06" in done.notes


def test_the_bus_itself_wins_hour_by_hour(derive, tmp_path):
    write_day_ahead(tmp_path, "2019-11-01", 30, ZONES)
    write_day_ahead(tmp_path, "2019-11-03", 1, {"RENAMED,24008": "50,0,0"}, "gen")
    done = derive("reference", tmp_path)
    assert done.events[0]["average_lbmp"] == "21.0450"  # (25 x 50 + 696 x 20.005) / 721
    assert "25 hours at the Reference Bus, and 696 from zonal prices" in done.notes


def test_an_hour_in_which_the_zones_disagree_leaves_its_month_out(derive, tmp_path):
    damaged = {"PJM,61847": lambda hour: "20.04,0,0" if (hour.day, hour.hour) == (9, 7) else "20,0,0"}
    write_day_ahead(tmp_path, "2019-02-01", 28, ZONES | damaged)
    notes = derive("reference", tmp_path, status=2).notes
    assert "by more than rounding at 2019-02-09 07:00 EST" in notes
    assert "No month is complete" in notes
