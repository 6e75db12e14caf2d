"""The `bidcredit` command. Each subcommand imports Kafka, Redis or numpy only when it runs."""

import atexit
import gc
import os
import sys
import traceback
from typing import Annotated

import typer

from bidcredit.cli.commands import LazyGroup
from bidcredit.cli.logs import set_up_logging
from bidcredit.cli.notes import say
from bidcredit.cli.statuses import NO_RESULT
from bidcredit.errors import BidcreditError

ALLOCATIONS_PER_COLLECTION = 100_000

app = typer.Typer(
    cls=LazyGroup,
    help="Credit requirements for bids in the New York electricity market. The figures are not NYISO's own.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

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
    # Nor need it walk the libraries' objects on the way out.
    atexit.register(gc.freeze)
    # Importing numpy would start threads for linear algebra, which no command uses.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="bidcredit")
    except (BidcreditError, OSError) as error:
        say(f"bidcredit: {error}")
        sys.exit(NO_RESULT)
    except Exception:
        # Python's own status would be 1, which here promises a result.
        traceback.print_exc()
        sys.exit(NO_RESULT)
