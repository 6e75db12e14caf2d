"""A command imports only what it needs, and nobody can tell."""

import subprocess
import sys

import pytest

import bidcredit
from bidcredit.cli.commands import COMMANDS, load
from tests.support import commands
from tests.support.in_process import runner


def loaded_by(*arguments):
    script = (
        "import atexit, sys; from bidcredit.cli import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=commands.environment(),
        check=True,
    )
    return set(done.stderr.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_the_list_of_commands_has_each_ones_own_summary(name):
    assert COMMANDS[name].summary == load(name).help.split("\n\n")[0]


def test_help_imports_no_command():
    loaded = loaded_by("--help")
    assert "bidcredit.cli.commands" in loaded
    assert not loaded & {"bidcredit.cli.options", "bidcredit.events", "bidcredit.ledger", "asyncio"}


def test_price_commands_need_no_ledger(pytestconfig):
    archive = pytestconfig.rootpath / "tests/fixtures/made-up-price-archive-1"
    loaded = loaded_by("rates", archive, "--month", "2019-12") | loaded_by("prices", "status", archive)
    assert "bidcredit.prices.archive" in loaded
    assert not loaded & {"bidcredit.ledger", "bidcredit.events.catalog"}


def test_a_misspelt_command_gets_a_suggestion(capsys, monkeypatch):
    assert "Did you mean 'replay'?" in runner(capsys, monkeypatch)("repaly", status=2).err


def test_the_public_names_are_listed_and_can_be_imported():
    assert set(bidcredit.__all__) <= set(dir(bidcredit))
    assert [getattr(bidcredit, name).__name__ for name in bidcredit.__all__] == bidcredit.__all__
    assert not hasattr(bidcredit, "repaly")
