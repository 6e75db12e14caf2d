"""`bidcredit doctor`."""

import asyncio
from typing import Annotated

import typer

from bidcredit.cli.options import DbOption, Format, FormatOption, connects_to
from bidcredit.cli.output import show, show_json
from bidcredit.cli.statuses import INCOMPLETE, NO_RESULT
from bidcredit.editions import load_rules
from bidcredit.findings import Level, at_level
from bidcredit.settings import Settings

# Worst first. What is known to be unsafe matters more than what is not known.
_OUTCOMES = {
    Level.UNSAFE: (INCOMPLETE, "Do not rely on the totals until what is unsafe has been put right."),
    Level.UNCHECKED: (NO_RESULT, "Not everything could be checked."),
    Level.WARNING: (0, "Nothing unsafe was found, but read the warnings."),
    Level.OK: (0, "All is well."),
}


@connects_to("kafka", "redis")
def doctor(
    settings: Settings,
    tariff: Annotated[
        str | None,
        typer.Option(
            envvar="BIDCREDIT_TARIFF", metavar="EDITION", help="The rules that the store should have."
        ),
    ] = None,
    patience: Annotated[
        float,
        typer.Option(min=0, max=3600, metavar="SECONDS", help="How long an event may wait to be counted."),
    ] = 10,
    db: DbOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Check Kafka, Redis and the workers, or a database, and say what to fix. It changes nothing."""
    if db:
        from bidcredit.database.doctor import examine as examine_database

        findings = examine_database(db)
    else:
        from bidcredit.worker.doctor import examine

        findings = asyncio.run(examine(settings, load_rules(tariff).name if tariff else None, patience))
    worst = next(level for level in _OUTCOMES if at_level(level, findings))
    status, summary = _OUTCOMES[worst]
    if output is Format.JSON:
        show_json({"status": worst, "findings": [each._asdict() for each in findings]})
    else:
        width = max(len(each.check) for each in findings)
        for each in findings:
            show(f"{each.level:9}  {each.check:{width}}  {each.message}")
        show(summary)
    raise typer.Exit(status)
