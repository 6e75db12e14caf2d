import random
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from bidcredit.notices.damping import Change, take
from bidcredit.notices.notice import Notice

QUIET = 900


def run(steps, hovers=True):
    """For (seconds, rank) steps, each time, rank and ID that is told, and the rank believed after each."""
    subject, told, believed = None, [], []
    for number, (now, rank) in enumerate([*steps, (float("inf"), None)]):
        if subject and (due := subject.due_at(QUIET)) is not None and due <= now:
            told.append((due, subject.rank, subject.tell(due).id))
        if rank is not None:
            notice = Notice(str(number), "alert", "info", datetime(2024, 7, 1, tzinfo=UTC), "title")
            subject, sent = take(subject, Change("subject", notice, rank, hovers=hovers), now, QUIET)
            told += [(now, rank, sent.id)] if sent else []
            believed.append(told[-1][1])
    return told, believed


@pytest.mark.parametrize("hovers", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_nobody_believes_it_better_than_it_is_and_the_last_state_is_told(seed, hovers):
    chance, now, steps = random.Random(seed), 0, []
    for _ in range(500):
        steps.append((now := now + chance.choice([0, 1, 30, 30, 1000]), chance.randrange(4)))
    told, believed = run(steps, hovers)
    assert all(belief >= rank for belief, (_, rank) in zip(believed, steps, strict=True))
    assert told[-1][2] == "499"
    assert all(later[1] > earlier[1] or later[0] - earlier[0] >= QUIET for earlier, later in pairwise(told))


def test_a_total_that_crosses_a_level_every_second_is_told_twice_an_hour_at_most():
    told, _ = run([(second, 1 - second % 2) for second in range(8 * 3600)])
    assert 8 <= len(told) <= 2 * 8 + 1
    assert told[-1][1] == 0
