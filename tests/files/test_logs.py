import gzip
import json

import pytest

import bidcredit
from bidcredit.files import logs
from tests.support.events import bid, rates

LINES = [json.dumps(event, ensure_ascii=False) for event in (rates(), bid("import", customer="Énergie"))]
TEXT = "\n".join(LINES) + "\n"

FORMS = {
    "plain": TEXT.encode(),
    "no last newline": TEXT.strip().encode(),
    "blank lines": TEXT.replace("\n", "\n \n\n").encode(),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "joined files with marks": b"\n".join(line.encode("utf-8-sig") for line in LINES),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(TEXT.encode()),
    "gzip in two members": b"".join(gzip.compress(f"{line}\n".encode()) for line in LINES),
    "gzipped UTF-16": gzip.compress(TEXT.encode("utf-16")),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "log").write_bytes(FORMS[form])
    result = bidcredit.replay(tmp_path / "log")
    assert (result.rejected, result.customers["Énergie"].operating_requirement) == ([], 400)


def test_a_legacy_code_page_is_rejected_rather_than_guessed(tmp_path):
    (tmp_path / "log").write_bytes(TEXT.encode("cp1252"))
    [rejected] = bidcredit.replay(tmp_path / "log").rejected
    assert (rejected.source.line, rejected.original_bytes()) == (2, LINES[1].encode("cp1252"))


@pytest.mark.parametrize("size", [4, 5, 7])
def test_lines_keep_their_numbers_wherever_a_read_ends(tmp_path, monkeypatch, size):
    monkeypatch.setattr(logs, "_CHUNK_BYTES", size)
    (tmp_path / "log").write_bytes(b"one\r\n\r\nthree\r\nfour\n\n\nseven\r")
    found = [(source.line, line) for source, line in logs.read_logs([tmp_path / "log"])]
    assert found == [(1, b"one"), (3, b"three"), (4, b"four"), (7, b"seven")]


def test_a_runaway_line_is_rejected_and_the_rest_goes_on(tmp_path):
    (tmp_path / "log").write_bytes(b"x" * 5_000_000 + b"\n" + TEXT.encode())
    result = bidcredit.replay(tmp_path / "log")
    assert [(each.code, each.truncated) for each in result.rejected] == [("too_large", True)]
    assert result.customers["Énergie"].operating_requirement == 400


@pytest.mark.parametrize(
    ("data", "advice"),
    [(FORMS["gzip"][:-20], "gzip data is damaged"), (b"PK\x03\x04...", "zip file or a workbook")],
)
def test_a_file_that_cannot_be_read_whole_gives_no_result(tmp_path, data, advice):
    (tmp_path / "log").write_bytes(data)
    with pytest.raises(bidcredit.BidcreditError, match=advice):
        bidcredit.replay(tmp_path / "log")


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_is_read_with_the_line_that_each_event_begins_on(tmp_path, indent):
    text = json.dumps([*map(json.loads, LINES), {"type": "x"}], indent=indent)
    (tmp_path / "log").write_text(text)
    result = bidcredit.replay(tmp_path / "log")
    assert result.customers["Énergie"].operating_requirement == 400
    assert [each.source.line for each in result.rejected] == [text.count("\n", 0, text.rindex("{")) + 1]


@pytest.mark.parametrize("text", ['[\n{"type": "x"},\n{"ty', json.dumps(rates(), indent=2)], ids=range(2))
def test_json_that_is_not_lines_gets_one_message(tmp_path, text):
    (tmp_path / "log").write_text(text)
    with pytest.raises(bidcredit.BidcreditError, match="array"):
        bidcredit.replay(tmp_path / "log")


def test_a_file_that_an_editor_has_renamed_is_pointed_out(tmp_path):
    (tmp_path / "credit.jsonl.txt").write_text("")
    with pytest.raises(bidcredit.BidcreditError, match=r"Did you mean .*credit\.jsonl\.txt\?"):
        list(logs.read_logs([tmp_path / "credit.jsonl"]))
