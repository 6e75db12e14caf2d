from types import SimpleNamespace

import pytest

from tests.support.in_process import runner


@pytest.fixture
def command(capsys, monkeypatch):
    run = runner(capsys, monkeypatch, prints_result=False)

    def command(*arguments, status=0):
        done = run(*arguments, status=status)
        return SimpleNamespace(out=done.out, notes=done.err)

    return command
