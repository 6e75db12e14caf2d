"""Users' files, into events, tables and settings."""
