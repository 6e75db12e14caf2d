"""Short ways to write made-up records. Hours are counted from the start of the day."""

import re
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

from bidcredit.calls.arguments import log_of
from bidcredit.guarantees.run import Guarantees
from tests.support.events import RULES

DAY, SPRING, FALL = "2019-07-16", "2019-03-10", "2019-11-03"
HOURS = {DAY: 24, SPRING: 23, FALL: 25}
NEW_YORK = ZoneInfo("America/New_York")


def time(hour, minute=0, day=DAY):
    midnight = datetime.fromisoformat(day).replace(tzinfo=NEW_YORK).astimezone(UTC)
    return (midnight + timedelta(hours=hour, minutes=minute)).astimezone(NEW_YORK).isoformat()


def record(name, day=DAY, **fields):
    head = {"type": name, "at": time(32, day=day), "customer": "ACME", "resource_id": "R1", "day": day}
    return head | fields


def offer(mode="iso_flexible", **fields):
    """50 MW at $30, then 30 MW at $40 and 20 MW at $60."""
    blocks = [{"mwh": 20, "price": 60}, {"mwh": 30, "price": 40}]
    bid = {"mode": mode, "minimum_mw": 50, "minimum_price": 30, "blocks": blocks}
    return bid | {"start_up": 1200, "minimum_run_hours": 1} | fields


def hours(given, idle, day=DAY):
    return [{"hour": time(hour, day=day), **idle, **given.get(hour, {})} for hour in range(HOURS[day])]


def intervals(given, idle, day=DAY):
    """`given` is by (hour, minute, minutes long). Idle intervals of five minutes or less fill the rest."""
    starts = {60 * hour + minute: (length, fields) for (hour, minute, length), fields in given.items()}
    made, now = [], 0
    while now < 60 * HOURS[day]:
        gap = min([5 - now % 5, *(start - now for start in starts if start > now)])
        length, fields = starts.get(now, (gap, {}))
        made.append({"start": time(0, now, day), "seconds": 60 * length, **idle, **fields})
        now += length
    return made


def scheduled(mwh, lbmp=25, **fields):
    return {"scheduled_mwh": mwh, "dam_lbmp": lbmp, "metered_mwh": mwh} | fields


def running(mw, lbmp=25, **fields):
    return {"actual_mw": mw, "base_point_mw": mw, "economic_mw": mw, "lbmp": lbmp} | fields


def generator(by_hour=None, by_interval=None, day=DAY, **fields):
    idle = {"scheduled_mwh": 0, "dam_bid": offer(), "rt_bid": offer()}
    made = record("generator_day", day, hours=hours(by_hour or {}, idle, day), **fields)
    if by_interval is not None:
        made["intervals"] = intervals(by_interval, running(0), day)
    return made


def compute(*lines):
    rejected = []
    run = Guarantees(RULES, None, rejected.append)
    run.feed(log_of(lines))
    assert rejected == []
    return run.finish()


def evaluate(formula):
    """Does a working's arithmetic as a reader would."""
    text = re.sub(r"\$| MWh| MW| h", "", formula).replace(" x ", " * ")
    return eval(re.sub(r"[\d.]+", r"F('\g<0>')", text), {"F": Fraction, "Max": max, "Min": min})


def payment(section, *lines):
    results = compute(*lines)
    assert [each for each in results.failures if each.section == section] == []
    [found] = [each for each in results.payments if each.section == section]
    for term in found.working:
        assert abs(evaluate(term.formula) - Fraction(term.amount)) <= Fraction(1, 200), term
    return found


def paid(section, *lines):
    found = payment(section, *lines)
    assert found.reason is None
    return found.amount


def refused(section, *lines):
    found = payment(section, *lines)
    assert found.amount == 0
    return found.reason


def failure(section, *lines):
    results = compute(*lines)
    assert section not in [each.section for each in results.payments]
    [found] = [each for each in results.failures if each.section == section]
    return found.message
