"""What a reader of any figure should be told about the edition that it came from."""

from bidcredit.tariff.calendar import Instant, market_day
from bidcredit.tariff.rules import Rules


def tariff_notes(rules: Rules, last_hour: Instant = 0) -> list[str]:
    """`last_hour` is the latest that was priced."""
    edition = rules.edition
    notes = [edition.caveat] if edition.caveat else []
    if edition.superseded and market_day(last_hour) >= edition.superseded.on:
        notes.append(
            f"NYISO's support rates changed on {edition.superseded.on}. "
            f"For later hours, see --tariff {edition.superseded.by}."
        )
    return notes
