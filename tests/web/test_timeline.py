from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from bidcredit.web.timeline import Timelines
from tests.support.events import LATER, as_lines, bid
from tests.web.rig import credit, serving

START = datetime(2019, 7, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)


def change(sequence, at, amount, generation=1):
    totals = {"operating_requirement": Decimal(amount)}
    return SimpleNamespace(
        customer="ACME", generation=generation, sequence=sequence, at=at, totals=totals, credit=None
    )


def points_of(changes):
    timelines = Timelines()
    for each in changes:
        timelines.add(each)
    assert timelines.of("OTHER") == []
    return [(point.at, point.totals["operating_requirement"]) for point in timelines.of("ACME")]


def test_a_thousand_points_are_all_kept():
    assert len(points_of(change(n + 1, START + n * MINUTE, n) for n in range(1000))) == 1000


@pytest.mark.parametrize("step", [timedelta(microseconds=1), MINUTE])
def test_thinning_keeps_the_first_the_last_and_the_peaks(step):
    peaks = {1234: 900, 7777: 500, 15_001: 700}
    every = [(START + n * step, peaks.get(n, n % 7)) for n in range(20_000)]
    points = points_of(change(number, *point) for number, point in enumerate(every, 1))
    assert 250 <= len(points) <= 1000
    assert points == sorted(set(points) & set(every))
    assert {every[n] for n in (0, *peaks, -1)} <= set(points)


def test_a_late_event_moves_the_last_point():
    changes = [change(1, START, 1), change(2, START + 2 * MINUTE, 2), change(3, START + MINUTE, 3)]
    assert points_of(changes) == [(START, 1), (START + 2 * MINUTE, 3)]


def test_a_repeat_is_dropped_and_a_rebuild_is_not():
    changes = [change(1, START, 1), change(2, START + MINUTE, 2), change(1, START, 1)]
    assert points_of(changes)[-1][1] == 2
    assert points_of([*changes, change(1, START, 5, generation=2)])[-1][1] == 5


def test_the_repeated_autumn_hour_is_in_order():
    summer = datetime(2019, 11, 3, 1, 30, tzinfo=ZoneInfo("America/New_York"))
    assert len(points_of([change(1, summer, 1), change(2, summer.replace(minute=10, fold=1), 2)])) == 2


def test_thinning_leaves_recent_points_whole_and_the_last_hours_fine():
    old = [(START + n * 30 * MINUTE, n % 7) for n in range(1500)]
    today = [(old[-1][0] + (n + 1) * MINUTE / 6, n % 7) for n in range(3000)]
    points = points_of(change(number, *point) for number, point in enumerate(old + today, 1))
    assert len(points) <= 1000
    assert points[-500:] == today[-500:]
    times = [at for at, _ in points if at >= today[-1][0] - 360 * MINUTE]
    assert max(later - earlier for earlier, later in pairwise(times)) <= 20 * MINUTE


def test_credit_that_comes_last_in_a_log_is_drawn_from_its_own_date(tmp_path):
    raised = credit(2000) | {"at": "2019-07-14T09:30:00-04:00"}
    log = [bid("wheel", (1, 5)), bid("wheel", (2, 5), at=LATER), raised, credit(1000)]
    (tmp_path / "log.jsonl").write_bytes(as_lines(log))
    with serving(tmp_path, "--log", tmp_path / "log.jsonl", grants={}) as server:
        points = server.client.get("/api/timeline", params={"customer": "ACME"}).json()["points"]
    assert [(each["at"][11:16], each["totals"]["wheel"], each["credit_posted"]) for each in points] == [
        ("09:00", "5.00", "1000.00"),
        ("09:30", "5.00", "2000.00"),
        ("10:00", "10.00", "2000.00"),
    ]
