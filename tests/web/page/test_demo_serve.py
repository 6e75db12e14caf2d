import re
import signal
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

import bidcredit
from bidcredit.demo.services import is_listening
from bidcredit.demo.trading import TRADERS, Trading
from tests.support import commands
from tests.support.events import RULES
from tests.support.processes import read_until, started
from tests.web.page.rig import figure, link


def assert_stops_cleanly(demo, number, said, folder):
    demo.send_signal(number)
    assert demo.stdout.read() == "Stopped everything and removed its files.\n"
    assert demo.wait() == 0
    assert not any(is_listening(int(port)) for port in re.findall(r"127\.0\.0\.1:(\d+)", said))
    assert list(folder.iterdir()) == []


def test_ctrl_c_while_it_starts_leaves_nothing_behind(needs_servers, tmp_path):
    with started("demo", "--serve", env=commands.environment() | {"TMPDIR": str(tmp_path)}) as demo:
        assert_stops_cleanly(demo, signal.SIGINT, read_until(demo, "Starting Apache Kafka"), tmp_path)


@pytest.mark.parametrize("start", ["2024-03-10T07:30:00Z", "2024-11-03T05:30:00Z", "2025-01-01T04:50:00Z"])
def test_the_market_has_only_its_two_mistakes_across_clock_changes_and_new_year(start):
    start = datetime.fromisoformat(start)
    trading = Trading(start, RULES)
    steps = [*trading.history(timedelta(days=1))]
    steps += [trading.trickle(start + timedelta(minutes=minutes)) for minutes in range(1, 90)]
    result = bidcredit.replay([raw for lines in steps for _, raw in lines])
    assert [each.code for each in result.rejected] == ["unknown_location", "out_of_range"]


def test_the_demo_serves_a_moving_market_and_stops_cleanly(page, demo_env, tmp_path):
    with started("demo", "--serve", env=demo_env) as demo:
        said = read_until(demo, "Ctrl-C stops it")
        page.goto(re.search(r"The desk is at (\S+)", said)[1])
        expect(page.locator("tbody a")).to_have_text([trader.name for trader in TRADERS])
        expect(page.get_by_text("Made-up data")).to_be_visible()
        expect(page.locator(".utilisation.bad")).to_have_count(1)
        expect(page.locator(".utilisation.warn")).to_have_count(1)
        link(page, TRADERS[1].name).click()
        operating = figure(page, "Operating requirement")
        expect(operating).not_to_have_text(operating.inner_text())
        page.expected += ["net::ERR_"]
        assert_stops_cleanly(demo, signal.SIGTERM, said, tmp_path)
