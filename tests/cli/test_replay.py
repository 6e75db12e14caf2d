import gzip
import json
import os
import pty
import subprocess
import sys

import pytest

from tests.support import commands
from tests.support.commands import refusal, run
from tests.support.events import as_lines, bid, posted, rates, settled
from tests.support.prices import write_day

TOTALS = (
    "import export wheel external_settled virtual_bids virtual_settled energy_ancillary ucap tcc wtsc dadrp"
)
TOTALS = [*TOTALS.split(), "dsasp", "true_up", "operating_requirement", "bidding_requirement"]


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.jsonl"
    path.write_bytes(as_lines([rates(), bid("import", (100, 20)), posted(60, 42)]))
    return path


def test_json_output_is_the_totals_and_nothing_else(log):
    done = run("replay", log, "--format", "json")
    totals = dict.fromkeys(TOTALS, "0.00") | {"import": "2400.00", "operating_requirement": "2400.00"}
    assert (json.loads(done.stdout), done.stderr) == ({"customers": {"ACME": totals}}, "")


def test_the_default_is_a_table(log):
    rows = [line.split() for line in run("replay", log).stdout.splitlines()]
    assert rows[0] == ["Dollars", "ACME"]
    assert rows[2:] == [["Import", "2,400.00"], ["Operating", "requirement", "2,400.00"]]


def test_many_customers_go_down_the_page():
    table = run("replay", "-", stdin=as_lines(bid("wheel", customer=name) for name in "ABCD")).stdout
    assert table.splitlines()[-1].split() == ["D", "200.00", "200.00"]


def test_files_and_a_gzipped_pipe_are_one_log(log, tmp_path):
    changes = tmp_path / "changes.jsonl"
    run("replay", log, "-", "--changes", changes, stdin=gzip.compress(as_lines([settled(5)])))
    moves = [json.loads(line)["operating_requirement"] for line in changes.read_text().splitlines()]
    assert moves == ["4000.00", "2400.00", "5.00"]


def test_an_empty_log_is_pointed_out():
    warning, conclusion = run("replay", "-").stderr.splitlines()
    assert warning.startswith("Warning: standard input is empty")
    assert conclusion == "No customer has any events."


def test_as_of_leaves_out_later_events(log):
    assert "4,000.00" in run("replay", log, "--as-of", "2019-07-15T10:29:59-04:00").stdout


def test_a_rejected_line_is_named_and_kept_and_the_rest_counts(log, tmp_path):
    bad = as_lines([bid("import", (-1, 1))])
    log.write_bytes(bad + log.read_bytes())
    done = run("replay", log, "--rejected", tmp_path / "bad.jsonl", status=1)
    assert done.stderr.startswith(f"{log} line 1, blocks[0].mwh: -1 is out of range. Give a number from 0")
    assert "2,400.00" in done.stdout
    assert json.loads((tmp_path / "bad.jsonl").read_text())["original"] == bad.decode().strip()


def test_a_missing_rate_is_named_and_an_old_one_is_flagged():
    unpriced = run("replay", "-", stdin=as_lines([bid("import")]), status=1).stderr
    assert "ACME: 1 term UNPRICED" in unpriced
    assert "missing the 2019-07 rate for PJM IPD-3" in unpriced
    flagged = run(
        "replay", "-", stdin=as_lines([rates(month="2019-06"), bid("import"), settled(1, bid_id="X")])
    )
    assert "1 term provisional" in flagged.stderr
    assert "1 fact waiting" in flagged.stderr


def test_users_text_cannot_drive_the_terminal():
    name = "[red]A\x1b[2J\nB"
    done = run(
        "replay", "-", stdin=as_lines([bid("import", customer=name), settled(1) | {name: 1}]), status=1
    )
    assert r"[red]A\x1b[2J\nB" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr


def test_a_command_that_cannot_give_a_result_says_why(log):
    before = log.read_bytes()
    assert "absent.jsonl: No such file" in refusal("replay", log, "absent.jsonl")
    assert "Is a directory" in refusal("replay", log.parent)
    assert "no UTC offset" in refusal("replay", log, "--as-of", "2019-07-15T10:00:00")
    assert "Use nyiso-2010, nyiso-2015, nyiso-2017" in refusal("replay", log, "--tariff", "pjm")
    assert "Give logs" in refusal("replay")
    assert "already in use" in refusal("replay", log, "--changes", log)
    assert log.read_bytes() == before


def test_a_terminal_gets_a_progress_bar(log):
    screen, terminal = pty.openpty()
    command = [*commands.COMMAND, "replay", log, "--format", "json"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env=commands.environment() | {"TERM": "xterm"}
    )
    assert b"Replaying" in os.read(screen, 65536)
    assert list(json.loads(done.stdout)) == ["customers"]
    os.close(screen)
    os.close(terminal)


def test_replay_loads_no_service_library(log):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bidcredit", "replay", log], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "pydantic" in loaded
    assert not loaded & {"faust", "aiokafka", "redis", "numpy", "polars"}


def test_computed_rates_are_a_table_or_an_event_that_replay_takes(tmp_path):
    write_day(tmp_path, "damlbmp", "2019-06-04", {"PJM": [30] * 24})
    write_day(tmp_path, "rtlbmp", "2019-06-04", {"PJM": [42] * 24})
    table = run("rates", tmp_path, "--month", "2019-07")
    assert ["Summer", "HB15-18", "IPD-3", "12.00"] in [line.split() for line in table.stdout.splitlines()]
    assert "24 hours with both prices, gaps at 2019-06-05 00:00 EDT" in table.stderr

    event = run(
        "rates", tmp_path, "--month", "2019-07", "--at", "2019-07-01T00:00:00Z", "--format", "json"
    ).stdout
    log = event.encode() + as_lines([bid("import", (10, 1))])
    assert "120.00" in run("replay", "-", "--as-of", "2019-07-15T00:00:00Z", stdin=log).stdout
    assert "is not a month" in refusal("rates", tmp_path, "--month", "July")
