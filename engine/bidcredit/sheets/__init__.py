"""Spreadsheets of bids and schedules, into events."""
