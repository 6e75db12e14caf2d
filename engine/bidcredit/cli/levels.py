"""The default of --alert-levels. It is apart from the other options because it needs the ledger."""

from bidcredit.ledger.changes.alerts import DEFAULT_LEVELS

ALERT_LEVELS = ",".join(map(str, DEFAULT_LEVELS))
