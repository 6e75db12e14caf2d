"""NYISO's files, into events."""
