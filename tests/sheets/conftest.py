import pytest

from tests.support.in_process import runner


@pytest.fixture
def run(capsys, monkeypatch):
    return runner(capsys, monkeypatch)
