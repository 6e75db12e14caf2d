"""Only that a tiny run works. Its figures mean nothing."""

from contextlib import nullcontext

import pytest

from tests.bench import servers
from tests.bench.expected import Expected
from tests.bench.figures import Figure
from tests.bench.market import trading, write_log
from tests.bench.run import main
from tests.support.events import replayed

TINY = ["--events", "5000", "--open", "400", "--seconds", "0.5", "--runs", "1"]


@pytest.fixture
def on_the_tests_broker(kafka, monkeypatch):
    """Each part would start one of its own."""
    monkeypatch.setattr(servers, "broker_in", lambda _: nullcontext(kafka))


def rows(capsys):
    return capsys.readouterr().out.splitlines()[2:]


def test_the_offline_parts_run(capsys):
    main([*TINY, "--only", "replay", "shapes", "database", "year", "help", "--days", "1"])
    assert len(rows(capsys)) == 16


def test_the_large_book_the_gate_and_the_slots_run(capsys, on_the_tests_broker):
    main([*TINY, "--only", "book", "gate", "slots", "--seconds", "0.1", "--slot", "30"])
    assert len(rows(capsys)) == 4 + 5 + 4


def test_rates_agree_with_the_pandas_script(capsys):
    main(["--only", "rates", "--months", "2", "--runs", "1"])
    assert len(rows(capsys)) == 2


def test_the_worker_runs_beside_its_baselines(capsys, on_the_tests_broker):
    main([*TINY, "--only", "worker", "latency", "history"])
    assert {"Halfway", "The textbook design", "A bare aiokafka relay"} <= {
        row.split(" | ")[2] for row in rows(capsys)
    }


def test_a_run_that_is_a_cent_out_fails(tmp_path):
    log = write_log(tmp_path / "log.jsonl", trading(500, 2))
    expected, right = Expected(log), replayed(log)
    expected.check(right)
    for customer, totals in right.items():
        with pytest.raises(AssertionError):
            expected.check(right | {customer: totals | {"wheel": "0.01"}})


def test_a_row_says_whether_its_target_is_met():
    assert Figure("A", 9, "B", 3, "s", at_most=3).row().endswith("| 3 | at most 3: met |")
    assert Figure("A", 9, "B", 3, "s", at_least=4).row().endswith("| 3 | at least 4: NOT MET |")
