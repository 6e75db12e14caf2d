from bidcredit.desk.freshness import Backlog
from bidcredit.events.topics import Topic


def verdicts(*looks):
    """Each look is the second, the topic's end, and how far it is counted."""
    backlog, place = Backlog(), (Topic.BIDS, 0)
    return [backlog.judge(second, {place: end}, {place: counted}) for second, end, counted in looks]


def test_a_busy_market_that_is_seconds_behind_is_current():
    looks = [(second, 100 * second, max(0, 100 * (second - 5))) for second in range(0, 60, 3)]
    assert set(verdicts(*looks)) == {"current"}


def test_a_record_that_waits_ten_seconds_is_behind_until_it_is_counted():
    looks = [(0, 5, 5), (3, 6, 5), (12, 6, 5), (13, 6, 5), (16, 6, 6)]
    assert verdicts(*looks) == ["current", "current", "current", "behind", "current"]


def test_a_backlog_at_the_first_look_is_never_called_current():
    assert verdicts((0, 9, 1), (3, 9, 2), (10, 9, 3)) == ["unknown", "unknown", "behind"]


def test_a_replay_has_no_freshness(on_log):
    assert on_log.get("status")["freshness"] is None
