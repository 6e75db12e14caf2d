"""The `bidcredit` command. Each subcommand imports Kafka, Redis or numpy only when it runs."""

import gc
import sys
import traceback
from importlib.metadata import version
from typing import Annotated

import typer

from bidcredit.cli import (
    backtest,
    check,
    compare,
    demo,
    derive,
    explain,
    guarantees,
    live,
    operate,
    prices,
    rates,
    reconcile,
    replay,
    serve,
    sheets,
    worker,
)
from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.output import say
from bidcredit.cli.results import NO_RESULT
from bidcredit.errors import BidcreditError

ALLOCATIONS_PER_COLLECTION = 100_000

app = typer.Typer(
    help="Credit requirements for bids in the New York electricity market. The figures are not NYISO's own.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
topics = typer.Typer(help="Set up Kafka's topics.", no_args_is_help=True)
topics.command("create")(live.create)
app.add_typer(topics, name="topics")
app.add_typer(derive.app, name="derive")
app.add_typer(prices.app, name="prices")
for command in (
    demo.demo,
    sheets.template,
    replay.replay,
    sheets.convert,
    check.check,
    explain.explain,
    reconcile.reconcile,
    serve.serve,
    serve.token,
    compare.compare,
    guarantees.guarantees,
    rates.rates,
    backtest.backtest,
    worker.worker,
    live.feed,
    live.watch,
    live.totals,
    operate.rejected,
    operate.audit,
    operate.rebuild,
    operate.compact,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("bidcredit"))
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    set_up_logging()


def main() -> None:
    # A book is many long-lived objects with no cycles, which the collector would walk again and again.
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    try:
        app(prog_name="bidcredit")
    except (BidcreditError, OSError) as error:
        say(f"bidcredit: {error}")
        sys.exit(NO_RESULT)
    except Exception:
        # Python's own status would be 1, which here promises a result.
        traceback.print_exc()
        sys.exit(NO_RESULT)
