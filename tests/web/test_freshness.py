from bidcredit.events.topics import Topic
from bidcredit.stream.backlog import Backlog, Look

BIDS, FORWARDED = (Topic.BIDS, 0), (Topic.FORWARDED, 1)


def verdicts(*looks):
    """Each look is the second, the topic's end, and how far it is counted."""
    return judged(Look(second, {BIDS: counted}, set(), {BIDS: end}) for second, end, counted in looks)


def judged(looks):
    backlog = Backlog()
    return [backlog.note(look) or backlog.judge(look.at, look.counted) for look in looks]


def test_a_busy_market_that_is_seconds_behind_is_current():
    looks = [(second, 100 * second, max(0, 100 * (second - 5))) for second in range(0, 60, 3)]
    assert set(verdicts(*looks)) == {"current"}


def test_a_record_that_may_have_waited_ten_seconds_is_behind_until_it_is_counted():
    looks = [(0, 5, 5), (3, 6, 5), (10, 6, 5), (10.1, 6, 5), (16, 6, 6)]
    assert verdicts(*looks) == ["current", "current", "current", "behind", "current"]


def test_a_backlog_at_the_first_look_is_never_called_current():
    assert verdicts((0, 9, 1), (3, 9, 2), (10, 9, 3)) == ["unknown", "unknown", "behind"]


def test_an_event_that_is_forwarded_has_one_limit_for_all_its_way():
    looks = [
        Look(0, {}, set(), {BIDS: 0, FORWARDED: 0}),
        Look(1, {}, set(), {BIDS: 1, FORWARDED: 0}),
        Look(6, {BIDS: 1}, {(0, 1)}, {BIDS: 1, FORWARDED: 0}),
        Look(11, {BIDS: 1}, {(0, 1)}, {BIDS: 1, FORWARDED: 0}),
        Look(12, {BIDS: 1}, set(), {BIDS: 1, FORWARDED: 1}),
        Look(13, {BIDS: 1, FORWARDED: 1}, set(), {BIDS: 1, FORWARDED: 1}),
    ]
    assert judged(looks) == ["current", "current", "current", "behind", "behind", "current"]


def test_an_old_look_or_a_store_that_has_gone_back_is_not_current():
    backlog = Backlog()
    backlog.note(Look(0, {BIDS: 5}, set(), {BIDS: 5}))
    asked = (1, 5), (1, 4), (11, 5)
    assert [backlog.judge(now, {BIDS: counted}) for now, counted in asked] == ["current", "behind", "unknown"]


def test_a_replay_has_no_freshness(on_log):
    assert on_log.get("status")["freshness"] is None
