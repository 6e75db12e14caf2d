"""Each payment's terms, under the tariff's names. `c` is the integral of the bid curve."""

from collections.abc import Iterable
from fractions import Fraction

SECONDS_PER_HOUR = 3600
SPECIAL_CASE_HOURS = 4

_ZERO = Fraction(0)


def floored(terms: Iterable[Fraction]) -> Fraction:
    """The Max[sum, 0] around each formula."""
    return max(sum(terms, _ZERO), _ZERO)


def share(hourly: Fraction, seconds: int) -> Fraction:
    return hourly * seconds / SECONDS_PER_HOUR


def day_ahead_hour(
    c: Fraction, mgc: Fraction, mgh: Fraction, lbmp: Fraction, eh: Fraction, nasr: Fraction
) -> Fraction:
    """18.2.2.1, without the start-up term."""
    return c + mgc * mgh - lbmp * eh - nasr


def import_hour(c: Fraction, lbmp: Fraction, scheduled: Fraction) -> Fraction:
    """18.3.3. For a bid of one block, `c` is DecBid x SchImport."""
    return c - lbmp * scheduled


def real_time_energy(aei: Fraction, rtsen: Fraction, eop: Fraction) -> Fraction:
    """18.4.2: EI in real time."""
    return min(max(aei, rtsen), eop) if eop > aei else max(min(aei, rtsen), eop)


def average_injection(actual: Fraction, rtsen: Fraction, compensable: Fraction) -> Fraction:
    """18.4.2: AEI."""
    return min(actual, rtsen + compensable)


def integral_limits(ei_da: Fraction, ei_rt: Fraction, mgi_rt: Fraction) -> tuple[Fraction, Fraction]:
    """18.4.2 and 18.5.2: from the first to the second, which may be the lower."""
    return max(ei_da, mgi_rt), max(ei_rt, mgi_rt)


def real_time_interval(
    *,
    c: Fraction,
    mgc: Fraction,
    mgi_rt: Fraction,
    mgi_da: Fraction,
    lbmp: Fraction,
    ei_rt: Fraction,
    ei_da: Fraction,
    seconds: int,
    nasr_tot: Fraction,
    nasr_da: Fraction,
    rrap: Fraction,
    rrac: Fraction,
) -> Fraction:
    """18.4.2 and 18.5.2. Only what is in dollars an hour is scaled by the interval's length."""
    hourly = c + mgc * (mgi_rt - mgi_da) - lbmp * (ei_rt - ei_da)
    return share(hourly, seconds) - (nasr_tot - nasr_da) - rrap + rrac


def real_time_payment(intervals: Iterable[Fraction], starts: Iterable[Fraction]) -> Fraction:
    """18.4.2. Our copy of the formula is garbled, so the starts go inside the floor, as in 18.2.2.1."""
    return floored([*intervals, *starts])


def aborted_start(start_up: Fraction, completed_hours: Fraction, start_up_hours: Fraction) -> Fraction:
    """18.7.2."""
    return start_up * min(completed_hours, start_up_hours) / start_up_hours


def reduction_limit(actual: Fraction, scheduled: Fraction, minimum: Fraction) -> Fraction:
    """18.8.2: how far IncrCurCost is integrated, from MinCur."""
    return max(minimum, min(scheduled, actual))


def reduction_hour(
    c: Fraction, actual: Fraction, scheduled: Fraction, minimum: Fraction, bid: Fraction, lbmp: Fraction
) -> Fraction:
    """18.8.2: MinCurCost + IncrCurCost - CurRev."""
    curtailed = max(actual, _ZERO)
    return min(curtailed, minimum) * bid + c - lbmp * min(curtailed, scheduled)


def initiation_cost(cost: Fraction, delivered: Iterable[Fraction], scheduled: Fraction) -> Fraction:
    """18.8.2: CurInitCost. `delivered` is each hour's Min(ActCur, SchdCur)."""
    return sum(delivered, _ZERO) / scheduled * cost


def special_case_interval(nomination: Fraction, lbmp: Fraction, mw: Fraction, seconds: int) -> Fraction:
    """18.9.2."""
    return share((nomination - lbmp) * mw, seconds)


def service_interval(nasr_tot: Fraction, hourly_nasr_da: Fraction, seconds: int) -> Fraction:
    """18.11.2."""
    return -(nasr_tot - share(hourly_nasr_da, seconds))


def minimum_energy(metered: Fraction, minimum_mw: Fraction) -> Fraction:
    """18.12.2.2: MinOpEnergy."""
    return min(metered, minimum_mw)


def prorated_start_up(start_up: Fraction, energy: Fraction, minimum_mw: Fraction, hours: int) -> Fraction:
    """18.12.2.2. `energy` is the sum of MinOpEnergy, and `hours` is n as a count."""
    return start_up * energy / (minimum_mw * hours)
