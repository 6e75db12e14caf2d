"""What brings a file of each earlier format to the next. The result must be what schema.sql makes."""

from collections.abc import Callable
from sqlite3 import Connection

from bidcredit.database.old_expiries import move_expiries

FORMAT = 2

STEPS: dict[int, tuple[str | Callable[[Connection], None], ...]] = {
    1: (
        "CREATE TABLE verdicts (customer TEXT NOT NULL, batch_id TEXT NOT NULL, value BLOB NOT NULL, "
        "PRIMARY KEY (customer, batch_id))",
        "ALTER TABLE feeds ADD COLUMN author TEXT",
        "ALTER TABLE departed ADD COLUMN credit_changes INTEGER NOT NULL DEFAULT 0",
        move_expiries,
        "DROP INDEX open_positions",
        "CREATE INDEX open_positions ON positions (customer, hour) WHERE is_open",
    ),
}
