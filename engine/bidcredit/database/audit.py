"""Recomputes every total from the stored facts, closed positions included, and checks the file itself."""

from collections.abc import Callable

from bidcredit.database import books
from bidcredit.database.database import Database
from bidcredit.store.audit import Difference, StoredBook, differences_in


def audit(database: Database, on_customer: Callable[[int], None]) -> tuple[int, list[Difference]]:
    """Returns the number of customers too. Others may write meanwhile."""
    with database.file.reading() as connection:
        faults = [fault for (fault,) in connection.execute("PRAGMA integrity_check(10)") if fault != "ok"]
        differences = [Difference("", "file", f"damaged: {fault}", "") for fault in faults]
        market, totals = books.market_fields(connection), books.totals_fields(connection, None)
        # One pass over the index, in place of one for each customer.
        connection.execute("CREATE TEMP TABLE owners AS SELECT customer, rowid AS row FROM positions")
        connection.execute("CREATE INDEX temp.by_customer ON owners (customer)")
        select = (
            "SELECT is_open, hour, value FROM owners JOIN positions ON positions.rowid = row "
            "WHERE owners.customer = ?"
        )
        for customer in sorted({*totals, *(each for (each,) in connection.execute(_OWNERS))}):
            rows = connection.execute(select, [customer]).fetchall()
            opened, closed = ([value for is_open, _, value in rows if is_open == wanted] for wanted in (1, 0))
            facts = books.fact_fields(connection, customer)
            prices = books.price_values(connection, {hour for _, hour, _ in rows})
            book = StoredBook(market, totals.get(customer, {}), facts, None, opened, closed, None, prices)
            differences += differences_in(book, customer, database.rules)
            on_customer(1)
    return len(totals), differences


_OWNERS = "SELECT customer FROM owners UNION SELECT customer FROM facts"
