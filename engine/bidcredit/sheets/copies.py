"""Rows of several sheets that are versions of one fact, where the timetable cannot tell which is later."""

from collections.abc import Iterator

from bidcredit.events.refusal import Code
from bidcredit.events.values import read_time
from bidcredit.sheets.outcomes import RowEvent, RowRefusal
from bidcredit.sheets.sheet import BadRow
from bidcredit.tariff.calendar import instant

_NOT_CONTENT = ("at", "revision")


class Copies:
    """It is given the files' events in the order of the files."""

    def __init__(self) -> None:
        self._latest: dict[tuple[object, ...], RowEvent] = {}
        self._of_this_file: dict[tuple[object, ...], RowEvent] = {}

    def next_file(self) -> None:
        self._latest |= self._of_this_file
        self._of_this_file = {}

    def judged(self, new: RowEvent) -> Iterator[RowEvent | RowRefusal]:
        """Under a derived ID the later file's replaces the other. Sheets' own IDs may match by chance."""
        event = new.event
        if "hour" not in event or "at" not in event:
            yield new
            return
        key = tuple(map(event.get, ("type", "customer", "bid_id", "hour", "market")))
        old = self._latest.get(key)
        if old and old.at == new.at and "id_derived" in new.row.cells and not new.row.cells.get("revision"):
            revision = old.event.get("revision", 0) + (_content(old) != _content(new))
            new = new._replace(event=event | ({"revision": revision} if revision else {}))
        elif old and event["type"] == "bid_submitted" and _content(old) != _content(new):
            loser, winner = sorted((old, new), key=lambda each: each.at)
            if _is_timed(loser) and not _is_timed(winner):
                problem = (
                    f"It differs from {winner.row.named_from(loser.row)}, which has no submitted_at and so "
                    "was taken to be the later. Give both a time, or keep one."
                )
                bad = BadRow(loser.row, "submitted_at", problem, Code.CONFLICT)
                yield RowRefusal(bad, "bid_submitted", instant(read_time(event["hour"])))
        self._of_this_file[key] = new
        yield new


def _content(each: RowEvent) -> dict[str, object]:
    return {name: value for name, value in each.event.items() if name not in _NOT_CONTENT}


def _is_timed(bid: RowEvent) -> bool:
    return any(row.cells.get("submitted_at") for row in bid.blocks)
