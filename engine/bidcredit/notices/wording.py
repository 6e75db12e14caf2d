"""What each of the engine's messages says to a person, and how bad it is."""

from decimal import Decimal

from bidcredit.events.messages import CreditAlert, CreditStatus
from bidcredit.events.verdicts import GateRefusal, Verdict
from bidcredit.notices.damping import Change
from bidcredit.notices.notice import Notice, Severity, counted, name

_MOST_REASONS = 5


def money(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def of_alert(alert: CreditAlert, identity: str) -> Change:
    is_up, level, credit = alert.direction == "up", alert.level_percent, alert.credit
    move = "reached" if is_up else "fell below"
    severity: Severity = (
        "critical" if credit.headroom < 0 or (is_up and level >= 100) else "warning" if is_up else "info"
    )
    requirement = f"The Operating Requirement is {money(alert.operating_requirement)}"
    if alert.bidding_requirement:
        requirement += f", and the Bidding Requirement is {money(alert.bidding_requirement)}"
    cause = alert.cause.type + (f", for the bid {name(alert.cause.bid_id)}" if alert.cause.bid_id else "")
    notice = Notice(
        identity,
        "alert",
        severity,
        alert.at,
        f"{name(alert.customer)} {move} {level}% of its credit, {_room(credit)}",
        (_use(credit), f"{requirement}.", f"The cause was the event {cause}."),
        alert.customer,
    )
    # Just under a level is worse than at any lower one.
    rank = int(level * 200) - (not is_up)
    return Change("utilisation", notice, rank, rank if is_up else None, hovers=True)


def of_verdict(verdict: Verdict, identity: str) -> Change | None:
    if verdict.outcome == "accepted":
        return None
    refused = verdict.rows - len(verdict.booked_rows())
    part = "refused" if verdict.outcome == "refused" else "refused in part"
    title = f"{name(verdict.customer)}: the batch {name(verdict.batch_id)} was {part}"
    if verdict.refusals:
        title += f" ({name(verdict.refusals[0].code)})"
    lines = [f"It came from {name(verdict.by)}. Refused: {refused:,} of {counted(verdict.rows, 'row')}."]
    lines += map(_reason, verdict.refusals[:_MOST_REASONS])
    if (more := len(verdict.refusals) - _MOST_REASONS) > 0:
        lines.append(f"Its verdict has {counted(more, 'more reason')}.")
    return Change(
        "refusals", Notice(identity, "refusal", "warning", verdict.at, title, tuple(lines), verdict.customer)
    )


def _reason(refusal: GateRefusal) -> str:
    short = f", short by {money(refusal.shortfall)}" if refusal.shortfall else ""
    whose = f", in the sub-account {name(refusal.sub_account)}" if refusal.sub_account else ""
    return f"{refusal.code}{short}{whose}: {refusal.message}"


def _room(credit: CreditStatus) -> str:
    return (
        f"and is {money(-credit.headroom)} short"
        if credit.headroom < 0
        else f"with {money(credit.headroom)} left"
    )


def _use(credit: CreditStatus) -> str:
    if credit.utilisation_percent is None:
        return f"It has posted {money(credit.posted)}, and has a need that none of this may cover."
    return f"It has posted {money(credit.posted)}, and its utilisation is {credit.utilisation_percent:,}%."
