import os
import sys
from types import SimpleNamespace

import pytest

from bidcredit.cli import main


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs `bidcredit` in this process, which saves importing Polars each time."""
    for name in [name for name in os.environ if name.startswith("BIDCREDIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("bidcredit.cli.set_up_logging", lambda *_: None)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["bidcredit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, notes = capsys.readouterr()
        assert "Traceback" not in notes, notes
        assert stopped.value.code == status, notes
        return SimpleNamespace(out=out, notes=notes)

    return run
