"""What brings a file of each earlier format to the next. The result must be what schema.sql makes."""

from collections.abc import Callable
from sqlite3 import Connection

from bidcredit.database.old_expiries import move_expiries
from bidcredit.database.writes import pool_name
from bidcredit.store import layout

FORMAT = 2


def _name_pools(connection: Connection) -> None:
    rows = connection.execute("SELECT rowid, value FROM positions WHERE is_open").fetchall()
    positions = ((row, layout.decode_position(value)) for row, value in rows)
    pools = ((pool_name(each.kind, each.places), row) for row, each in positions)
    connection.executemany("UPDATE positions SET pool = ? WHERE rowid = ?", pools)


STEPS: dict[int, tuple[str | Callable[[Connection], None], ...]] = {
    1: (
        "CREATE TABLE verdicts (customer TEXT NOT NULL, batch_id TEXT NOT NULL, value BLOB NOT NULL, "
        "PRIMARY KEY (customer, batch_id))",
        "ALTER TABLE feeds ADD COLUMN author TEXT",
        "ALTER TABLE departed ADD COLUMN credit_changes INTEGER NOT NULL DEFAULT 0",
        move_expiries,
        "DROP INDEX open_positions",
        "ALTER TABLE positions ADD COLUMN pool TEXT",
        _name_pools,
        "CREATE INDEX open_positions ON positions (customer, hour, pool) WHERE is_open",
    ),
}
