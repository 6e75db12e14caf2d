"""Runs events through the ledger with no server: a whole log, or a batch and what it leaves to store."""
