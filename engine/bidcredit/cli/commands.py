"""The list of subcommands. Each one's module is imported only when it is chosen."""

from pkgutil import resolve_name
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup


class Listing(NamedTuple):
    place: str
    """The module, and in it a function or a `Typer` of further commands."""
    summary: str
    """The first paragraph of its help, for `bidcredit --help`. A test keeps the two alike."""


COMMANDS = {
    "start": Listing(
        "start:start",
        "Open your desk in a browser. The first time, it makes the desk and leads you through the steps.",
    ),
    "demo": Listing("demo:demo", "Run a made-up market through Kafka and Redis, or else a database."),
    "examples": Listing(
        "examples:examples", "Write out the made-up sheets, logs and prices that the manual uses."
    ),
    "template": Listing("sheets:template", "Write a starter bid sheet, with made-up rows."),
    "replay": Listing(
        "replay:replay",
        "Compute each customer's totals from event logs or bid sheets, with no service running.",
    ),
    "convert": Listing("sheets:convert", "Print the events in bid sheets, as JSON Lines."),
    "check": Listing(
        "check:check",
        "Price a batch of bids against the live book or a log, and say whether it fits. It changes nothing.",
    ),
    "submit": Listing(
        "submit:submit", "Book a batch of bids if credit and limits allow it, or else refuse it."
    ),
    "limits": Listing(
        "limits:limits",
        "Show a customer's sub-accounts and the limits that `submit` enforces, or change those limits.",
    ),
    "calls": Listing(
        "calls:calls",
        "Show any call for collateral, what could be taken back, and credit that is about to end.",
    ),
    "explain": Listing(
        "explain:explain",
        "List every term of a customer's requirement, or explain how it changed between two times.",
    ),
    "reconcile": Listing(
        "reconcile:reconcile",
        "Set the figures that the ISO reported beside ours, and list the terms behind each difference.",
    ),
    "serve": Listing(
        "serve:serve",
        "Serve the desk page and the HTTP API, on a database, the live engine or a replayed log.",
    ),
    "token": Listing("tokens:token", "Make a token for `serve`, and print it. Only its hash is kept."),
    "tokens": Listing("tokens:tokens", "List the tokens in a file, with each one's role and state."),
    "revoke": Listing("tokens:revoke", "End a token. A running server refuses it from then on."),
    "compare": Listing("compare:compare", "Show, by customer and component, what a change of rules costs."),
    "guarantees": Listing(
        "guarantees:guarantees",
        "Work out Bid Production Cost Guarantee payments (section 18), or why a resource gets none.",
    ),
    "rates": Listing(
        "rates:rates", "Compute a month's support rates from NYISO's day-ahead and real-time prices."
    ),
    "backtest": Listing(
        "backtest:backtest",
        "Show how often each month's losses passed the support rates that earlier months give.",
    ),
    "worker": Listing(
        "worker:worker", "Count events from Kafka, keep the totals in Redis and publish each change."
    ),
    "feed": Listing("live:feed", "Store events in a database, or send them to their topics."),
    "watch": Listing("watch:watch", "Follow requirement changes, a line for each."),
    "notify": Listing(
        "notify:notify",
        "Send notices of alerts, calls, refusals and stale data, by e-mail, Slack, Teams and webhook.",
    ),
    "totals": Listing("live:totals", "Print the running totals, from a database or from Redis."),
    "rejected": Listing("operate:rejected", "List the events that were rejected."),
    "dismiss": Listing(
        "dismiss:dismiss",
        "List the rejections that keep `check` from saying that a batch fits, or dismiss them.",
    ),
    "undo": Listing("undo:undo", "List what was fed, or take back a wrong feed or event."),
    "doctor": Listing(
        "doctor:doctor",
        "Check Kafka, Redis and the workers, or a database, and say what to fix. It changes nothing.",
    ),
    "audit": Listing(
        "operate:audit", "Recompute every total from the stored facts, and report any difference."
    ),
    "backup": Listing("database:backup", "Copy a database, safely, while it is in use."),
    "export": Listing(
        "database:export",
        "Write a database's events as a log, which gives the same totals in `replay` and on Kafka.",
    ),
    "rebuild": Listing(
        "operate:rebuild", "Restore a lost store from the topics. Sequences begin again, in a new generation."
    ),
    "compact": Listing(
        "operate:compact",
        "Fold old settled positions into the totals. Later events for those days are rejected, for good.",
    ),
    "topics": Listing("live:topics", "Set up Kafka's topics."),
    "derive": Listing("derive:app", "Turn NYISO's files into events, for `replay -` or `feed -`."),
    "prices": Listing(
        "prices:app", "Bring a book's prices up to date, or keep an archive that serves as a price PATH."
    ),
}


class LazyGroup(TyperGroup):
    """Holds stand-ins, which are enough to list the commands and to suggest one for a misspelling."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, entry in COMMANDS.items():
            self.add_command(TyperCommand(name, help=entry.summary))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, stand_in, rest = super().resolve_command(ctx, args)
        return name, load(name) if name else stand_in, rest


def load(name: str) -> Any:
    command, holder = resolve_name(f"bidcredit.cli.{COMMANDS[name].place}"), typer.Typer()
    if isinstance(command, typer.Typer):
        holder.add_typer(command, name=name)
    else:
        holder.command(name)(command)
    return typer.main.get_group(holder).commands[name]
