import json
import re
import subprocess
import sys

import pytest

from bidcredit.demo.market import made_up_events
from bidcredit.demo.services import LOOPBACK, free_port, is_listening
from bidcredit.events.messages import encode
from tests.support import commands, naive
from tests.support.commands import eventually, run
from tests.support.events import as_lines, bid, replayed
from tests.support.shared import shared


def ports_in(text):
    ports = [int(port) for port in re.findall(r"127\.0\.0\.1:(\d+)", text)]
    assert len(ports) == 2
    return ports


def test_the_demo_shows_phases_and_totals_and_leaves_nothing_behind(tmp_path):
    elsewhere = f"{LOOPBACK}:{free_port()}"
    done = run("demo", env=commands.environment(kafka=elsewhere, prefix="real.") | {"TMPDIR": str(tmp_path)})

    assert "made up" in done.stdout
    for phase in ("dam_bid", "dam_posted", "ham_bid", "ham_closed", "completed", "settled"):
        assert f"-> {phase}" in done.stdout
    totals = naive.totals(json.loads(encode(made_up_events())))
    cents = [int(re.sub("[,.]", "", cell)) for cell in done.stdout.splitlines()[-1].split()[2:]]
    assert cents == [totals[customer]["operating_requirement"] for customer in sorted(totals)]
    assert not any(map(is_listening, ports_in(done.stderr)))
    assert list(tmp_path.iterdir()) == []


def test_the_demo_gives_replays_totals_for_a_real_season():
    log = shared("cases/autumn-2019.jsonl")
    assert json.loads(run("demo", "--log", log, "--format", "json").stdout) == {"customers": replayed(log)}


def test_the_demo_reports_what_feed_or_the_worker_rejected():
    log = as_lines([b"{oops", bid("wheel", (10, 7)), bid("wheel", (11, 7))])
    done = run("demo", "--log", "-", stdin=log, status=1)
    assert "standard input line 1: It is not JSON" in done.stderr
    assert re.search(r"standard input line 3 .*\[conflict\]", done.stderr)
    assert "70.00" in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child when its parent is killed")
def test_the_servers_end_even_if_the_demo_is_killed(tmp_path):
    env = commands.environment() | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([*commands.COMMAND, "demo"], stderr=subprocess.PIPE, text=True, env=env) as demo:
        ports = ports_in(demo.stderr.readline())
        assert all(map(is_listening, ports))
        demo.kill()
    eventually(lambda: not any(map(is_listening, ports)))
