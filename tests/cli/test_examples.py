import json

import pytest

from tests.support.in_process import runner
from tests.support.shared import ROOT


@pytest.fixture
def examples(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    command = runner(capsys, monkeypatch)
    return lambda *arguments, status=0: command("examples", *arguments, status=status)


def test_they_are_written_once_and_a_lost_one_again(examples, tmp_path):
    first = json.loads(examples("a/b", "--format", "json").out)
    assert "a/b/prices/made-up-damlbmp.csv" in first["written"]
    assert (tmp_path / "a/b/bids.csv").read_bytes() == (ROOT / "examples/bids.csv").read_bytes()
    (tmp_path / "a/b/bids.csv").unlink()
    again = json.loads(examples("a/b", "--format", "json").out)
    assert (again["written"], len(again["already_there"])) == (["a/b/bids.csv"], len(first["written"]) - 1)


def test_a_users_own_file_is_never_replaced(examples, tmp_path):
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples/supplier.jsonl").write_text("mine")
    assert "examples/supplier.jsonl is there already" in examples(status=2).err
    assert [path.read_text() for path in (tmp_path / "examples").iterdir()] == ["mine"]


def test_a_folder_that_cannot_be_made_is_named(examples, tmp_path):
    (tmp_path / "file").write_text("")
    assert "file: cannot make it" in examples("file", status=2).err
