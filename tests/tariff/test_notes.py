"""Whoever reads a figure is told if its edition is a reconstruction, or has been superseded."""

import json

import pytest

import bidcredit
from tests.support.desk import credit
from tests.support.events import as_lines, bid
from tests.support.in_process import runner
from tests.web.rig import serving

NEWER, CAVEAT = "--tariff nyiso-2023", "is a reconstruction"


def wheel(hour, **fields):
    return bid("wheel", (1, 5), hour=hour, at="2023-09-10T04:00:00-04:00", **fields)


BEFORE, AFTER = wheel("2023-09-11T23:00:00-04:00"), wheel("2023-09-13T00:00:00-04:00", bid_id="B2")


@pytest.fixture
def command(capsys, monkeypatch):
    return runner(capsys, monkeypatch)


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.jsonl").write_bytes(as_lines([credit(100), BEFORE, AFTER]))
    return path


def test_only_hours_after_the_change_earn_the_line_that_names_the_newer_edition():
    assert bidcredit.replay([BEFORE]).tariff_notes == ()
    assert bidcredit.check([BEFORE], log=[credit(100)]).tariff_notes == []
    [line] = bidcredit.replay([AFTER, BEFORE]).tariff_notes
    assert NEWER in line
    assert bidcredit.check([AFTER], log=[credit(100)]).tariff_notes == [line]


@pytest.mark.parametrize(("tariff", "said"), [("nyiso-2017", NEWER), ("nyiso-2023", CAVEAT)])
def test_each_command_says_it_once(command, log, tariff, said):
    for arguments in (["replay", log], ["check", log, "--log", log], ["explain", "ACME", "--log", log]):
        done = command(*arguments, "--tariff", tariff)
        assert [done.err.count(each) for each in (NEWER, CAVEAT)] == [said == NEWER, said == CAVEAT]


def test_the_caveat_stays_with_figures_that_are_saved_or_served(command, log, tmp_path):
    flags = "--tariff", "nyiso-2023", "--format", "json"
    assert CAVEAT in json.loads(command("replay", log, *flags).out)["caveat"]
    assert CAVEAT in json.loads(command("explain", "ACME", "--log", log, *flags).out)["tariff_notes"][0]
    with serving(tmp_path, "--log", log, *flags[:2], grants={}) as server:
        assert CAVEAT in server.client.get("/api/status").json()["tariff_notes"][0]
