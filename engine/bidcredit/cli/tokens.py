"""`bidcredit token`, `tokens` and `revoke`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import say, show, show_json, show_table
from bidcredit.errors import BidcreditError
from bidcredit.events.refusal import Refusal
from bidcredit.events.values import read_time
from bidcredit.tariff.calendar import NEW_YORK, day_start, in_new_york
from bidcredit.web.roles import CHOICES, Role
from bidcredit.web.tokens import Access, Grant, add_token, digest, load_grants, revoke_tokens

_File = Annotated[Path, typer.Argument(help="The tokens file.")]
_ROLES = ", ".join(CHOICES)


def token(
    file: Annotated[Path, typer.Argument(help="The tokens file, which is made or added to.")],
    role: Annotated[str | None, typer.Option("--role", metavar="ROLE", help=f"One of {_ROLES}.")] = None,
    name: Annotated[str, typer.Option(help="Whose it is. Each of its writes records this.")] = "",
    customers: Annotated[
        list[str] | None, typer.Option("--customer", metavar="ID", help="Repeat it for more.")
    ] = None,
    all_customers: Annotated[bool, typer.Option("--all-customers", help="And the market's events.")] = False,
    sub_accounts: Annotated[
        list[str] | None,
        typer.Option("--sub-account", metavar="ID", help="Keeps a trader to it. Repeat it for more."),
    ] = None,
    expires: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="Such as 90d, 12h, its last day, or a time with its offset."),
    ] = None,
    read: Annotated[bool, typer.Option("--read", help="With no role: it may do what a viewer may.")] = False,
    write: Annotated[
        bool, typer.Option("--write", help="With no role: it may send any event, and go round the gate.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Make a token for `serve`, and print it. Only its hash is kept."""
    if bool(customers) == all_customers or bool(role) == (read or write):
        raise BidcreditError("Give --customer or --all-customers, and either --role, or --read and --write.")
    if role and role not in CHOICES:
        raise BidcreditError(f"--role: {role!r} is no role. Give one of {_ROLES}.")
    if role and not name:
        raise BidcreditError("Give --name, so that the record can say whose token made a write.")
    wanted: list[tuple[Access, bool]] = [("read", read), ("write", write)]
    powers = Role(role) if role else [access for access, given in wanted if given]
    end = None if expires is None else _end(expires)
    secret = add_token(file, name, powers, customers or [], sub_accounts or [], end)
    if output is Format.JSON:
        show_json({"token": secret, **_described(load_grants(file)[digest(secret)])})
    else:
        show(secret)
    if write:
        say("This token has no role, so it can post credit, settle bids and go round the gate. See --role.")


def tokens(file: _File, output: FormatOption = Format.TABLE) -> None:
    """List the tokens in a file, with each one's role and state."""
    _show(load_grants(file).values(), output)


def revoke(
    file: _File,
    which: Annotated[
        str, typer.Argument(metavar="NAME|ID", help="A name revokes every token that has it. An ID, one.")
    ],
    output: FormatOption = Format.TABLE,
) -> None:
    """End a token. A running server refuses it from then on."""
    _show(revoke_tokens(file, which), output)


def _end(text: str) -> datetime:
    now, end = datetime.now(UTC), None
    with suppress(Refusal, ValueError, OverflowError):
        if span := re.fullmatch(r"([0-9]{1,5})([dh])", text):
            end = now.replace(microsecond=0) + timedelta(hours=int(span[1]) * (24 if span[2] == "d" else 1))
        elif re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            end = in_new_york(day_start(date.fromisoformat(text) + timedelta(days=1)))
        else:
            end = read_time(text)
    if end is None:
        raise BidcreditError(
            f"--expires: {text!r} cannot be read. Give days or hours, as 90d or 12h, its last day, as "
            f"{now.year + 1}-03-31, or a time, as {now.year + 1}-03-31T17:00:00-04:00."
        )
    if end <= now:
        raise BidcreditError(f"--expires: {text} has passed. Give a later time.")
    return end


def _described(grant: Grant) -> dict[str, Any]:
    return {
        "id": grant.id,
        "name": grant.name,
        "role": grant.role,
        "customers": sorted(grant.customers) or None,
        "sub_accounts": sorted(grant.sub_accounts or ()) or None,
        "state": grant.state(),
        "expires": grant.expires,
        "made_by": grant.made_by,
        "revoked_at": grant.revoked.at if grant.revoked else None,
        "revoked_by": grant.revoked.by if grant.revoked else None,
    }


def _show(grants: Iterable[Grant], output: Format) -> None:
    if output is Format.JSON:
        show_json({"tokens": list(map(_described, grants))})
        return
    rows = [[each.id, each.name, each.role, _scope(each), _state(each)] for each in grants]
    show_table(["ID", "Name", "Role", "For", "State"], rows, text_columns=5)


def _scope(grant: Grant) -> str:
    customers = ", ".join(sorted(grant.customers)) or "all customers"
    return f"{customers} ({', '.join(sorted(grant.sub_accounts))})" if grant.sub_accounts else customers


def _state(grant: Grant) -> str:
    if grant.revoked:
        return f"revoked {_minute(grant.revoked.at)} by {grant.revoked.by}"
    if grant.expires is None:
        return "active"
    return f"{'active until' if grant.state() == 'active' else 'expired'} {_minute(grant.expires)}"


def _minute(time: datetime) -> str:
    return f"{time.astimezone(NEW_YORK):%Y-%m-%d %H:%M %Z}"
