import pytest

from tests.support.database import Db
from tests.support.in_process import runner


@pytest.fixture
def db(tmp_path):
    return Db(tmp_path / "desk.db")


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """In the test's own process and folder."""
    monkeypatch.chdir(tmp_path)
    return runner(capsys, monkeypatch, prints_result=False)
