"""Runs `bidcredit` in the test's own process, which saves its imports each time."""

import os
import sys
from types import SimpleNamespace

import pytest

from bidcredit.cli import main


def runner(capsys, monkeypatch, *, prints_result=True):
    for name in [name for name in os.environ if name.startswith("BIDCREDIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("bidcredit.cli.set_up_logging", lambda *_: None)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["bidcredit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        done = SimpleNamespace(**capsys.readouterr()._asdict())
        assert "Traceback" not in done.err, done.err
        assert stopped.value.code == status, done.err
        assert not prints_result or bool(done.out) == (status != 2)
        return done

    return run
