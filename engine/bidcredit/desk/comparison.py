"""One log through two sets of rules."""

from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path

from bidcredit.counting.replay import Replay
from bidcredit.errors import BidcreditError
from bidcredit.events.catalog import MODELS
from bidcredit.events.decode import decode_object
from bidcredit.events.lifecycle import BidSubmitted, SupportRatesPublished
from bidcredit.events.messages import RejectedEvent, Source, encode
from bidcredit.events.parse import parse_event
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import Line
from bidcredit.ledger.totals.snapshot import TotalsSnapshot
from bidcredit.tariff.calendar import Month, in_new_york, instant, market_day, month_name, month_of
from bidcredit.tariff.notes import tariff_notes
from bidcredit.tariff.rules import Rules


def compare_logs(
    lines: Iterable[Line],
    sides: tuple[Rules, Rules],
    as_of: datetime | None,
    prices: list[Path] | None,
    note: Callable[[str], None],
) -> tuple[dict[str, TotalsSnapshot], dict[str, TotalsSnapshot], int]:
    """Each side's totals, and the number of events that either rejected.

    With `prices`, the log's rate tables are passed over and each side gets tables computed by its own rules.
    """
    rejected: set[Source] = set()

    def reject(rejection: RejectedEvent) -> None:
        if rejection.source not in rejected:
            rejected.add(rejection.source)
            note(str(rejection))

    if not prices and _rate_method(sides[0]) != _rate_method(sides[1]):
        note("The two compute support rates differently, but both get the log's. Give --prices as well.")
    runs = [Replay(rules, as_of, None, reject) for rules in sides]
    months: set[Month] = set()
    for source, raw in lines:
        if prices and _is_rate_table(raw):
            continue
        for run in runs:
            try:
                event = parse_event(raw, run.rules)
            except Refusal as refusal:
                reject(RejectedEvent.of(refusal, source, raw))
                continue
            run.apply(event, source, raw)
            if isinstance(event, BidSubmitted) and event.kind != "wheel":
                months.add(month_of(market_day(instant(event.hour))))
    if prices:
        _add_rate_tables(runs, sorted(months), prices, note)
    # Naming the newer edition would tell someone who compares with it nothing.
    for text in dict.fromkeys(text for rules in sides for text in tariff_notes(rules)):
        note(text)
    return runs[0].finish(), runs[1].finish(), len(rejected)


def _rate_method(rules: Rules) -> object:
    support, charts = rules.edition.support, (rules.ipd, rules.epd, rules.vsg, rules.vlg)
    groups = [(chart.chart.percentile, chart.rows, chart.row_of) for chart in charts]
    return support.history_start, support.windows, groups


def _is_rate_table(raw: bytes) -> bool:
    try:
        return MODELS.get(str(decode_object(raw).get("type"))) is SupportRatesPublished
    except Refusal:
        return False


def _add_rate_tables(
    runs: list[Replay], months: list[Month], prices: list[Path], note: Callable[[str], None]
) -> None:
    from bidcredit.prices.history import load_history
    from bidcredit.prices.rates import compute_rates
    from bidcredit.prices.report import describe_history
    from bidcredit.prices.sources import find_files

    history = load_history(find_files(prices, note), runs[0].rules.locations, note)
    for run in runs:
        for month in months:
            try:
                rates = compute_rates(history, month, run.rules)
            except BidcreditError as error:
                note(f"{month_name(month)}: {error}")
                continue
            if month == months[-1]:
                for line in describe_history(rates, run.rules):
                    note(f"Rates for {month_name(month)} under {run.rules.name}: {line}")
            # Dated at the start of its history, so that --as-of cannot leave it out.
            run.feed([(Source("computed rates", 1), encode(rates.event(in_new_york(rates.first_hour))))])
