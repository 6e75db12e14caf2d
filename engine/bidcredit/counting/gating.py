"""What both hosts do with a request, within a commit of their own."""

from bidcredit.counting.counter import UNDATED
from bidcredit.counting.outbox import OutboxRecord
from bidcredit.events.messages import encode_plainly
from bidcredit.events.refusal import Refusal
from bidcredit.events.topics import Topic
from bidcredit.events.verdicts import Verdict
from bidcredit.gate.request import GateRequest, read_rows
from bidcredit.ledger.facts.position_update import PositionUpdate
from bidcredit.tariff.rules import Rules


def bids_in(request: GateRequest, rules: Rules) -> list[PositionUpdate]:
    """None, if one cannot be read under these rules. The gate then refuses them all."""
    try:
        return [row.update for row in read_rows(request, UNDATED, rules)]
    except Refusal:
        return []


def verdict_record(verdict: Verdict, partition: int) -> OutboxRecord:
    return OutboxRecord(Topic.VERDICTS, partition, verdict.customer.encode(), encode_plainly(verdict))
