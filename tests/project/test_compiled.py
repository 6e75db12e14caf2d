"""The tests run on the compiled modules, which change no result and give way to an edit."""

import os
import shutil
import subprocess
import sys
from random import Random

import pytest

from bidcredit import compiled
from tests.support import commands
from tests.support.events import as_lines
from tests.support.random_logs import random_log
from tests.support.shared import ROOT

pytestmark = pytest.mark.skipif(
    bool(os.environ.get(compiled.SWITCH)) or not shutil.which("cc"), reason="nothing is compiled"
)

_WHERE = "import bidcredit.ledger.bids.bid_book as bids; print(type(bids.BidBook.record).__name__)"


def kind_of_method(**variables):
    done = subprocess.run(
        [sys.executable, "-c", _WHERE], env=os.environ | variables, capture_output=True, text=True, check=True
    )
    return done.stdout.strip()


def test_the_tests_run_on_compiled_code_unless_told_not_to():
    assert compiled.in_use(), "Run scripts/test, which compiles first."
    assert kind_of_method() == "method_descriptor"
    assert kind_of_method(BIDCREDIT_INTERPRETED="1") == "function"


def test_code_that_was_compiled_before_an_edit_is_not_used(tmp_path):
    shutil.copytree(compiled.PACKAGE, tmp_path / "bidcredit", ignore=shutil.ignore_patterns("__pycache__"))
    assert kind_of_method(PYTHONPATH=str(tmp_path)) == "method_descriptor"
    with (tmp_path / "bidcredit/tariff/units.py").open("a") as source:
        source.write("# An edit.\n")
    assert kind_of_method(PYTHONPATH=str(tmp_path)) == "function"


def test_compiled_and_interpreted_code_give_the_same_bytes(tmp_path):
    log = tmp_path / "made-up.jsonl"
    log.write_bytes(as_lines([event for seed in range(40) for event in random_log(Random(seed))]))

    def replayed(**variables):
        changes, logs = tmp_path / "changes.jsonl", [log, ROOT / "examples/full-desk.jsonl"]
        command = [*commands.COMMAND, "replay", *logs, "--format", "json", "--changes", changes]
        done = subprocess.run(command, env=commands.environment() | variables, capture_output=True)
        return done.stdout, done.stderr, changes.read_bytes()

    fast = replayed()
    assert fast[2].count(b"\n") > 100
    assert fast == replayed(BIDCREDIT_INTERPRETED="1")
