"""A desk's first steps: estimates are turned on, and the edition may be chosen while nothing rests on it."""

from datetime import UTC, datetime
from sqlite3 import Connection

from msgspec import Struct

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import read_settings
from bidcredit.editions import EDITIONS
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.tariff.calendar import market_day, month_of

SUGGESTED = "nyiso-2023"

_SETTING = "first_steps"
_BEGUN, _CHOSEN = "begun", "edition chosen"
_ESTIMATES = "estimates turned on"
# Dated early, so that it covers every bid, and a setting that someone sends outranks it.
_SINCE = datetime(1999, 1, 2, tzinfo=UTC)


class FirstSteps(Struct):
    is_guided: bool
    """Whether the desk is empty, or began on the page."""
    may_choose_edition: bool
    has_edition: bool
    has_credit: bool
    has_prices: bool
    has_bids: bool
    estimates: bool


def begin(database: Database, *, has_edition: bool = False) -> None:
    """A database that has been fed anything else is left as it is."""
    with database.file.reading() as connection:
        if not _is_empty(connection):
            return
        estimates = _market(database, connection).default_estimates
    if estimates is None:
        event = {"type": "default_estimates_set", "at": _SINCE, "lifecycle": True, "payments": True}
        Feed(database, [_ESTIMATES]).add([(Source(_ESTIMATES, 1), encode(event))])
    with database.changing_settings() as connection:
        how = "REPLACE" if has_edition else "INSERT OR IGNORE"
        connection.execute(
            f"{how} INTO settings VALUES (?, ?)", (_SETTING, _CHOSEN if has_edition else _BEGUN)
        )


def choose_edition(database: Database, name: str) -> None:
    if name not in EDITIONS:
        raise BidcreditError(f"There is no such edition. Choose one of {', '.join(EDITIONS)}.")
    with database.changing_settings() as connection:
        if (current := read_settings(connection)["tariff"]) == name:
            pass
        elif _is_empty(connection):
            connection.execute("DELETE FROM settings WHERE name = 'tariff_file'")
            connection.execute("REPLACE INTO settings VALUES ('tariff', ?)", [name])
        else:
            raise BidcreditError(
                f"The desk already holds figures that were worked out under {current}, so its edition is "
                "fixed. Start a new desk to use another."
            )
    begin(database, has_edition=True)


def first_steps(database: Database) -> FirstSteps:
    with database.reading() as connection:
        stage, is_empty = read_settings(connection).get(_SETTING), _is_empty(connection)
        snapshots, market = books.snapshots(connection).values(), _market(database, connection)
        [(has_positions, has_prices)] = connection.execute(
            "SELECT EXISTS (SELECT 1 FROM positions), EXISTS (SELECT 1 FROM prices)"
        )
    return FirstSteps(
        is_guided=is_empty or stage is not None,
        may_choose_edition=is_empty,
        has_edition=stage == _CHOSEN or not is_empty,
        has_credit=any(each.posted_credit for each in snapshots),
        has_prices=bool(has_prices) or market.table_month(month_of(market_day(database.now()))) is not None,
        has_bids=bool(has_positions) or any(each.cents for each in snapshots),
        estimates=bool(market.default_estimates and market.default_estimates.lifecycle),
    )


def _is_empty(connection: Connection) -> bool:
    others = "SELECT 1 FROM feeds WHERE what != ? LIMIT 1"
    return connection.execute(others, [encode([_ESTIMATES]).decode()]).fetchone() is None


def _market(database: Database, connection: Connection) -> MarketData:
    return books.read_partial_book(connection, database.rules, "", [], all_open=False).market
