"""What each of the engine's messages says to a person, and how bad it is."""

from decimal import Decimal

from msgspec.structs import replace

from bidcredit.events.credit_changes import CollateralCall, CreditChange, ExpiringCredit
from bidcredit.events.messages import CreditAlert, CreditStatus
from bidcredit.events.verdicts import GateRefusal, Ground, Verdict
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.notices.damping import Change
from bidcredit.notices.notice import Notice, Severity, counted, name, when

EXPIRY = "expiry "
"""Begins a subject, and a credit's ID follows."""

_MOST_REASONS = 5
_OVERDUE_RANK = 1000
_STAGES = ("current", "replacement_near", "replacement_overdue", "ended")


def money(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def of_alert(alert: CreditAlert, identity: str) -> Change:
    is_up, level, credit = alert.direction == "up", alert.level_percent, alert.credit
    move = "reached" if is_up else "fell below"
    requirement = f"The Operating Requirement is {money(alert.operating_requirement)}"
    if alert.bidding_requirement:
        requirement += f", and the Bidding Requirement is {money(alert.bidding_requirement)}"
    cause = alert.cause.type + (f", for the bid {name(alert.cause.bid_id)}" if alert.cause.bid_id else "")
    notice = Notice(
        identity,
        "alert",
        _severity(level, is_up),
        alert.at,
        f"{name(alert.customer)} {move} {level}% of its credit, {_room(credit)}",
        (_use(credit), f"{requirement}.", f"The cause was the event {cause}."),
        alert.customer,
    )
    return _crossing("utilisation", notice, level, is_up)


def of_credit(change: CreditChange, identity: str) -> Change:
    lines = (
        (change.text, _use(change.credit))
        if change.credit and change.kind != "credit_changed"
        else (change.text,)
    )
    notice = Notice(identity, "credit", "info", change.at, "", lines, change.customer)
    whose = name(change.customer)
    if change.call and change.kind.startswith("call_"):
        return _of_call(change, change.call, notice)
    if change.expiring:
        return _of_expiry(change.expiring, notice, whose)
    if (losses := change.virtual_losses) and (level := change.level_percent) is not None:
        is_up = change.kind == "virtual_losses_up"
        move = "reached" if is_up else "fell below"
        title = f"{whose}: virtual losses of {money(losses.owed)} {move} {level:f}% of their credit"
        notice = replace(notice, title=title, severity=_severity(level, is_up))
        return _crossing("virtual losses", notice, level, is_up)
    if change.credit is None:
        return Change(
            "credit", replace(notice, title=f"{whose} has no credit on record", severity="warning"), 1
        )
    title = f"{whose} now has {money(change.credit.posted)} of credit, {_room(change.credit)}"
    return Change("credit", replace(notice, title=title))


def is_renewed(subject: str, customer: str | None, snapshots: dict[str, TotalsSnapshot]) -> bool:
    """Whether the subject's credit was extended or taken back. No message says so."""
    snapshot, credit_id = snapshots.get(customer or ""), subject.partition(EXPIRY)[2]
    expiries = snapshot.credit_state.expiries if snapshot else ()
    return not any(each.credit_id == credit_id and each.stage != "current" for each in expiries)


def _of_call(change: CreditChange, call: CollateralCall, notice: Notice) -> Change:
    whose, notice = name(change.customer), replace(notice, kind="call")
    if change.kind == "call_met":
        return Change("call", replace(notice, title=f"{whose}: the call for collateral is met"))
    due = f"{'is overdue, from' if call.overdue else 'is due by'} {when(call.due_at)}"
    title = f"{whose}: an estimated call for {money(call.amount)} of collateral {due}"
    rank = 1 + int(call.amount).bit_length() + _OVERDUE_RANK * call.overdue
    notice = replace(notice, title=title, severity="critical", at=max(notice.at, call.opened_at))
    return Change("call", notice, rank, 1, hovers=change.kind == "call_changed")


def _of_expiry(credit: ExpiringCredit, notice: Notice, whose: str) -> Change:
    fate = {
        "ended": f"ended on {credit.expires}",
        "replacement_overdue": f"had to be replaced by {credit.replace_by}",
    }.get(credit.stage, f"must be replaced by {credit.replace_by}")
    title = f"{whose}: the credit {name(credit.credit_id)} of {money(credit.amount)} {fate}"
    rank = _STAGES.index(credit.stage)
    notice = replace(notice, title=title, severity="critical" if rank > 1 else "warning")
    return Change(f"{EXPIRY}{credit.credit_id}", notice, rank, 1, is_over=credit.stage == "ended")


def _crossing(subject: str, notice: Notice, level: Decimal, is_up: bool) -> Change:
    """Just under a level is worse than at any lower one."""
    rank = int(level * 200) - (not is_up)
    return Change(subject, notice, rank, rank if is_up else None, hovers=True)


def _severity(level: Decimal, is_up: bool) -> Severity:
    return "info" if not is_up else "critical" if level >= 100 else "warning"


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
    notice = Notice(identity, "refusal", "warning", verdict.at, title, tuple(lines), verdict.customer)
    # One batch can hold any number of names that are nobody's, so they all share a subject.
    if any(each.code == Ground.UNKNOWN_CUSTOMER for each in verdict.refusals):
        notice = replace(notice, customer=None, is_confidential=True)
    return Change("refusals", notice)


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
