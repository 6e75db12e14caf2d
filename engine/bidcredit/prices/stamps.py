"""What a file's times mean, where its format does not settle it."""

from datetime import timedelta

import numpy as np

from bidcredit.errors import BidcreditError
from bidcredit.prices.formats import Dataset
from bidcredit.prices.hints import Stamps
from bidcredit.prices.hourly import USUAL_INTERVAL
from bidcredit.prices.series import Ints, distinct
from bidcredit.tariff.calendar import HOUR, SECOND, Instant, day_start, in_new_york, market_day

SAY_TIME_ZONE = "Give --time-zone UTC, EST or America/New_York"
SAY_STAMPS = "Give --stamps beginning or --stamps ending"


def real_time_dataset(where: str, instants: Ints) -> Dataset:
    if not (instants % HOUR).any():
        return Dataset.HOURLY
    if not (np.diff(distinct(instants)) <= USUAL_INTERVAL).sum() > 1:
        raise BidcreditError(
            f"{where}: its times are neither all on the hour nor five minutes apart. Give one or the other."
        )
    return Dataset.FIVE_MINUTE


def usual_stamps(dataset: Dataset) -> Stamps:
    return Stamps.ENDING if dataset.stamps_end else Stamps.BEGINNING


def shift_for(dataset: Dataset, stamps: Stamps | None) -> int:
    """What to add to a time, to stamp it as NYISO does."""
    if stamps in (None, usual_stamps(dataset)):
        return 0
    return USUAL_INTERVAL if dataset.stamps_end else -HOUR


def infer_stamps(where: str, dataset: Dataset, instants: Ints, from_nyiso: bool) -> Stamps:
    """NYISO's way, if the file's days begin and end as NYISO's do, or it is NYISO's and shows no other."""
    shown = _whole_days(dataset, int(instants.min()), int(instants.max()))
    if shown is usual_stamps(dataset) or (from_nyiso and not shown):
        return usual_stamps(dataset)
    span = "interval" if dataset.stamps_end else "hour"
    raise BidcreditError(f"{where}: it does not say whether a time begins or ends its {span}. {SAY_STAMPS}.")


def refuse_if_like_utc(where: str, dataset: Dataset, instants: Ints) -> None:
    """For times that were taken for New York's, with nothing to say so."""
    first, last = (_as_utc(int(each)) for each in (instants.min(), instants.max()))
    if _whole_days(dataset, first, last):
        raise BidcreditError(f"{where}: its days begin and end as New York's do in UTC. {SAY_TIME_ZONE}.")


def _as_utc(moment: Instant) -> Instant:
    return moment + (in_new_york(moment).utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND


def _whole_days(dataset: Dataset, first: Instant, last: Instant) -> Stamps | None:
    """The reading under which the times run from one of New York's midnights to another."""
    step = USUAL_INTERVAL if dataset.stamps_end else HOUR
    for stamps, edges in ((Stamps.BEGINNING, (first, last + step)), (Stamps.ENDING, (first - step, last))):
        if all(edge == day_start(market_day(edge)) for edge in edges):
            return stamps
    return None
