import json
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

import bidcredit
from bidcredit.demo.market import made_up_events
from bidcredit.demo.services import LOOPBACK, free_port
from bidcredit.events.messages import encode
from tests.support import commands, naive
from tests.support.commands import eventually, run
from tests.support.events import as_lines, bid, replayed
from tests.support.processes import listening_addresses, press_ctrl_c, read_until, started, working_in
from tests.support.shared import shared

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's list of processes")


@pytest.fixture
def env(tmp_path):
    """It names a user's own engine and database, which the demo must leave alone."""
    own = {"kafka": f"{LOOPBACK}:{free_port()}", "prefix": "real.", "db": tmp_path / "real.db"}
    return commands.environment(**own) | {"TMPDIR": str(tmp_path)}


def test_with_only_python_it_shows_phases_and_totals_and_how_to_get_kafka(env, tmp_path):
    done = run("demo", env=env | {"PATH": ""})

    assert "made up" in done.stdout
    for phase in ("dam_bid", "dam_posted", "ham_bid", "ham_closed", "completed", "settled"):
        assert f"-> {phase}" in done.stdout
    totals = naive.totals(json.loads(encode(made_up_events())))
    cents = [int(re.sub("[,.]", "", cell)) for cell in done.stdout.splitlines()[-1].split()[2:]]
    assert cents == [totals[customer]["operating_requirement"] for customer in sorted(totals)]
    for words in ("Java 17", "redis-server", "apt install", "micromamba", "throwaway database"):
        assert words in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_on_kafka_it_prints_the_same_and_leaves_nothing_behind(needs_servers, env, tmp_path):
    done = run("demo", env=env)
    assert "Started Apache Kafka" in done.stderr
    assert done.stdout == run("demo", env=env | {"PATH": ""}).stdout
    assert (working_in(tmp_path), list(tmp_path.iterdir())) == ({}, [])


def test_the_demo_gives_replays_totals_for_a_real_season(demo_env):
    log = shared("cases/autumn-2019.jsonl")
    done = run("demo", "--log", log, "--format", "json", env=demo_env)
    assert json.loads(done.stdout) == {"customers": replayed(log)}


def test_the_demo_reports_what_was_unreadable_or_contradictory(demo_env):
    log = as_lines([b"{oops", bid("wheel", (10, 7)), bid("wheel", (11, 7))])
    done = run("demo", "--log", "-", stdin=log, status=1, env=demo_env)
    assert "standard input line 1: It is not JSON" in done.stderr
    assert re.search(r"standard input line 3\b.*\[conflict\]", done.stderr)
    assert "2 events rejected" in done.stderr
    assert "70.00" in done.stdout


def test_ctrl_c_stops_it_while_it_waits_on_a_pipe(env, tmp_path):
    with started("demo", "--log", "-", env=env | {"PATH": ""}) as demo:
        read_until(demo, "Feeding")
        press_ctrl_c(demo)
        assert (demo.stdout.read().strip(), demo.wait()) == ("", 130)
    assert list(tmp_path.iterdir()) == []


@on_linux
@pytest.mark.parametrize("program", ["StorageTool", "kafka.Kafka"])
def test_ctrl_c_while_kafka_starts_leaves_nothing_behind(needs_servers, env, tmp_path, program):
    with started("demo", env=env) as demo:
        eventually(lambda: any(program in each for each in working_in(tmp_path).values()))
        press_ctrl_c(demo)
        assert "Started" not in demo.stdout.read()
        assert demo.wait() == 130
    assert (working_in(tmp_path), list(tmp_path.iterdir())) == ({}, [])


@on_linux
def test_the_servers_keep_to_loopback_and_end_even_if_the_demo_is_killed(needs_servers, env, tmp_path):
    with started("demo", "--log", "-", env=env) as demo:
        read_until(demo, "Started a worker")
        assert [listening_addresses(each) for each in working_in(tmp_path)] == [{"0100007F"}] * 3
        demo.send_signal(signal.SIGKILL)
    eventually(lambda: not working_in(tmp_path))


class TestBeforeKafkaIsFetched:
    @pytest.fixture
    def installed(self, needs_servers, env, tmp_path):
        """A copy of the package that is outside any checkout, and so has a cache of its own."""
        if not shutil.which("mvn"):
            pytest.skip("needs Maven")
        ignored = shutil.ignore_patterns("_compiled")
        shutil.copytree(Path(bidcredit.__file__).parent, tmp_path / "site/bidcredit", ignore=ignored)
        return env | {"PYTHONPATH": str(tmp_path / "site"), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def test_if_maven_fails_it_says_why_and_uses_the_database(self, installed, tmp_path):
        mirror = f"<id>away</id><mirrorOf>*</mirrorOf><url>http://{LOOPBACK}:{free_port()}</url>"
        (tmp_path / ".m2").mkdir()
        (tmp_path / ".m2/settings.xml").write_text(
            f"<settings><mirrors><mirror>{mirror}</mirror></mirrors></settings>"
        )
        done = run("demo", env=installed | {"MAVEN_OPTS": f"-Duser.home={tmp_path}"})
        assert re.search("Maven could not fetch Apache Kafka.*\n.*throwaway database", done.stderr)
        assert "Operating requirement" in done.stdout
        assert {each.name for each in (tmp_path / "cache/bidcredit").iterdir()} <= {"lock"}

    @on_linux
    def test_ctrl_c_stops_maven_and_keeps_no_half_of_kafka(self, installed, tmp_path):
        with started("demo", env=installed) as demo:
            eventually(lambda: any("classworlds" in each for each in working_in(tmp_path).values()))
            press_ctrl_c(demo)
            assert demo.wait() == 130
        assert working_in(tmp_path) == {}
        assert {each.name for each in (tmp_path / "cache/bidcredit").iterdir()} <= {"lock"}
