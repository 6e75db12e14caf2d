"""What brings a file of each earlier format to the next. The result must be what schema.sql makes."""

FORMAT = 2

STEPS = {
    1: (
        "CREATE TABLE verdicts (customer TEXT NOT NULL, batch_id TEXT NOT NULL, value BLOB NOT NULL, "
        "PRIMARY KEY (customer, batch_id))",
        "ALTER TABLE feeds ADD COLUMN author TEXT",
        "DROP INDEX open_positions",
        "CREATE INDEX open_positions ON positions (customer, hour) WHERE is_open",
    ),
}
