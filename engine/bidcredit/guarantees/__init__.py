"""Guarantee payments with their working, from resource-day records and from the ledger's imports."""
