"""Spreadsheets of bids, results, credit and the other inputs, into events."""
