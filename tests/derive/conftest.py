import json
import os
import sys
from types import SimpleNamespace

import pytest

from bidcredit.cli import main
from bidcredit.events.parse import parse_event
from tests.support.events import RULES


@pytest.fixture
def derive(capsys, monkeypatch):
    """Runs `bidcredit derive` in this process, which saves importing Polars each time."""
    for name in [name for name in os.environ if name.startswith("BIDCREDIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("bidcredit.cli.set_up_logging", lambda verbose: None)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["bidcredit", "derive", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, notes = capsys.readouterr()
        assert "Traceback" not in notes, notes
        assert stopped.value.code == status, notes
        assert bool(out) == (status != 2)
        for line in out.splitlines():
            parse_event(line.encode(), RULES)
        return SimpleNamespace(events=[json.loads(line) for line in out.splitlines()], notes=notes)

    return run
