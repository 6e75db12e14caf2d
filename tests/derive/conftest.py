import json
from types import SimpleNamespace

import pytest

from bidcredit.events.parse import parse_event
from tests.support.events import RULES
from tests.support.in_process import runner


@pytest.fixture
def derive(capsys, monkeypatch):
    command = runner(capsys, monkeypatch)

    def run(*arguments, status=0):
        done = command("derive", *arguments, status=status)
        for line in done.out.splitlines():
            parse_event(line.encode(), RULES)
        return SimpleNamespace(events=[json.loads(line) for line in done.out.splitlines()], notes=done.err)

    return run
