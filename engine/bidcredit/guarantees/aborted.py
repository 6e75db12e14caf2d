"""18.7: long starts that the ISO aborts."""

from fractions import Fraction

from bidcredit.guarantees.records import AbortedStart
from bidcredit.guarantees.working import Incomputable, NotEligible, WorkedAmount, WorkingLine
from bidcredit.ledger.totals.notation import plain, usd
from bidcredit.tariff.guarantees import formulas


def aborted_start(record: AbortedStart) -> list[WorkingLine]:
    if not record.long_start:
        raise NotEligible("18.7.1: it is not a long start-up time Generator.")
    if not record.sre:
        raise NotEligible("18.7.1: it was not committed for reliability by an SRE.")
    if not record.aborted_by_iso:
        raise NotEligible("18.7.1: the ISO did not abort the start.")
    if not record.start_up_hours:
        raise Incomputable("start_up_hours is 0. Give the length of the whole start-up sequence.")
    done, whole = Fraction(record.completed_hours), Fraction(record.start_up_hours)
    formula = f"{usd(record.start_up)} x Min({plain(done)} h, {plain(whole)} h) / {plain(whole)} h"
    return [
        WorkingLine(
            "Payment", WorkedAmount(formulas.aborted_start(Fraction(record.start_up), done, whole), formula)
        )
    ]
