"""A real `bidcredit start`, and a clock that a test may set for it and for the processes that it starts."""

import os
import re
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from uuid import uuid4
from zoneinfo import ZoneInfo

from bidcredit.demo.services import running
from tests.support.commands import COMMAND


class Clock:
    """It runs on from the New York time to which it was last set."""

    def __init__(self, folder, now):
        self._file = folder / "clock-shift"
        places = [str(Path(__file__).with_name("set_clock")), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.variables = {"PYTHONPATH": os.pathsep.join(places), "SET_CLOCK_FILE": str(self._file)}
        self.set(now)

    def set(self, now):
        moment = datetime.fromisoformat(now).replace(tzinfo=ZoneInfo("America/New_York"))
        draft = self._file.with_suffix(".new")
        draft.write_text(str(int(moment.timestamp()) * 10**9 - time.time_ns()))
        draft.replace(self._file)


@contextmanager
def started(folder, *flags, clock=None, **variables):
    """In that folder, on a free port. It yields the page's address, and the file of what was printed."""
    log = folder / f"start-{uuid4().hex}.log"
    settings = {"BROWSER": "true"} | (clock.variables if clock else {}) | variables
    command = ["env", *(f"{name}={value}" for name, value in settings.items()), *COMMAND, "start"]

    def address():
        return re.search(r"The desk is at (\S+)\n", log.read_text())

    with running([*command, "--port", "0", *map(str, flags)], log, address) as process:
        yield address()[1], log
    assert process.returncode == 0
    assert "Traceback" not in log.read_text(), log.read_text()
