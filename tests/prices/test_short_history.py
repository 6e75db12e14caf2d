"""A history that is shorter than an edition's windows. Every price is made up."""

import json

import pytest

from tests.support.prices import write_day

WINDOWS = 'extends = "nyiso-2017"\n[support]\nwindows = [{years = 1, weight = 1}, {years = 5, weight = 2}]\n'


@pytest.fixture
def run(tmp_path, command):
    (tmp_path / "rules.toml").write_text(WINDOWS)
    for day, loss in (("2022-06-14", 100), ("2024-06-18", 0)):
        for dataset, price in (("damlbmp", 50), ("rtlbmp", 50 + loss)):
            write_day(tmp_path, dataset, day, {"N.Y.C.": [price]}, hours=[15])
    return lambda name, *options: command(
        name, tmp_path, "--tariff", tmp_path / "rules.toml", "--format", "json", *options
    )


def test_it_is_used_and_each_window_says_what_it_has(run):
    done = run("rates", "--month", "2024-07")
    assert json.loads(done.out)["virtual"]["VSG-15"] == "64.67"  # (0 + 2 x 97) / 3
    assert "The 1-year window, from 2023-07-01, has prices for 1 of its 8,784 hours. It is used" in done.notes
    assert "The 5-year window, from 2019-07-01, has prices for 2 of its 43,848 hours" in done.notes


def test_an_empty_window_gives_no_rate_and_says_so(run):
    done = run("rates", "--month", "2025-07")
    assert json.loads(done.out)["virtual"] == {}
    assert "has prices for 0 of its 8,760 hours. So no group has a rate" in done.notes


def test_a_backtest_says_which_months_have_a_short_history(run, tmp_path):
    for dataset in ("damlbmp", "rtlbmp"):
        write_day(tmp_path, dataset, "2024-07-16", {"N.Y.C.": [1]}, hours=[15])
    assert "a 5-year window. Before 2027-06 this one is shorter" in run("backtest").notes
